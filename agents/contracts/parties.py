"""What an owner brings to any bargain: how it forecasts prices, and its attitude to risk."""

from agents.aggregator.strategies import CvarSettings
from agents.knowledge.forecasting import ForecastSettings
from agents.owner import Owner
from agents.wind.strategies import CvarProducer
from market.core.arrays import Array
from market.core.risk import tail_weights
from scenarios.case.contracts import Contracts, RiskAttitude


def forecast_of(owner: Owner, role: str) -> ForecastSettings | None:
    """It forecasts prices as its strategy does."""
    settings = getattr(owner.divisions[role].strategy.settings, "forecast", None)
    return settings if isinstance(settings, ForecastSettings) else None


def risk_of(settings: Contracts, owner: Owner, role: str) -> RiskAttitude:
    """What the case says of it, or else what its `cvar` strategy does."""
    if owner.name in settings.risk:
        return settings.risk[owner.name]
    own = owner.divisions[role].strategy.settings
    if isinstance(own, CvarProducer.Settings):
        return RiskAttitude(alpha=own.alpha, beta=own.beta)
    if isinstance(own, CvarSettings):  # the aggregator's paper adds beta * CVaR to the whole mean
        return RiskAttitude(alpha=own.alpha, beta=own.beta / (1 + own.beta))
    return RiskAttitude()


def risk_weights(risk: RiskAttitude, profits: Array, probabilities: Array) -> Array:
    """The weights under which the mean of these profits is what they are worth to their owner."""
    if not risk.beta:
        return probabilities
    tail = tail_weights(-profits, probabilities, risk.alpha)
    return (1 - risk.beta) * probabilities + risk.beta * tail


def worth(risk: RiskAttitude, profits: Array, probabilities: Array) -> float:
    """(1 - beta) times their mean, plus beta times their CVaR."""
    return float(risk_weights(risk, profits, probabilities) @ profits)
