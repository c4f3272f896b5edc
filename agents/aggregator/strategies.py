"""Aggregators' strategies: which outlets get the pool, and at what price."""

from collections.abc import Sequence

from pydantic import Field

from agents.aggregator import adaptive  # noqa: F401 (it registers itself)
from agents.aggregator.base import Forecasting, PoolStrategy, Seen
from agents.aggregator.planner import CAUTION, Planner
from agents.strategy import Strategy, strategy
from market.core.parameters import Parameters
from market.offers import AggregatorOffer


@strategy("passive")
class Passive(Strategy):
    """Buys its customers' baseline and uses no flexibility, so it earns nothing."""

    role = "aggregator"

    def offer(self, observation: Seen) -> Sequence[AggregatorOffer]:
        return [truth.changed(reserve=None) for truth in observation.truthful]


@strategy("tariff")
class Tariff(PoolStrategy):
    """Sets the best time-of-use tariff that is fair to its customers, and sells the response."""

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        return self.planner(observation, truth).set_tariff()


class IncentiveSettings(Forecasting):
    scenarios: int = Field(20, ge=1, le=1000)
    """How many scenarios of its customers' response it weighs."""


@strategy("incentive")
class Incentive(PoolStrategy):
    """Calls the steps of the reward curves that pay, and sells the expected cut day-ahead."""

    Settings = IncentiveSettings

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        return self.planner(observation, truth).call_steps(count=self.settings.scenarios)


class CvarSettings(IncentiveSettings):
    alpha: float = Field(0.95, ge=0, lt=1)
    """CVaR is the mean profit of the worst 1 - alpha of outcomes."""
    beta: float = Field(0.5, ge=0)
    """It maximises expected profit plus beta times CVaR (no unit)."""
    as_printed: bool = False
    """Plan as the paper does, as if the gap between sold and delivered were never settled."""


@strategy("cvar")
class Cvar(PoolStrategy):
    """Uses both tariff and rewards, for expected profit plus beta times its CVaR."""

    Settings = CvarSettings

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        risk = {key: getattr(self.settings, key) for key in ("alpha", "beta", "as_printed")}
        return self.tariff_and_steps(observation, truth, count=self.settings.scenarios, **risk)


class ReserveSettings(Parameters):
    markup: float = Field(0.0, ge=0)
    """Added to the true cost of standing by, per MW and hour."""
    caution: float = CAUTION
    """It offers mean participation less this many standard deviations of it (no unit)."""


@strategy("reserve")
class Reserve(PoolStrategy):
    """Offers the operator the part of its pool that it can count on."""

    Settings = ReserveSettings

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        return Planner(observation, truth).hold_reserve(self.settings.markup, self.settings.caution)


class PairedSettings(Forecasting):
    share: float = Field(1.0, ge=0, le=1)
    """The share of its firm pool that it puts up for contracts (0 to 1)."""


@strategy("paired")
class Paired(PoolStrategy):
    """Contracts with wind producers. The rest is cut day-ahead or is reserve, as pays more."""

    Settings = PairedSettings

    def contract_share(self, observation: Seen) -> float:
        """Any aggregator's strategy with this method takes part in the negotiation."""
        return float(self.settings.share)

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        planner = self.planner(observation, truth)
        return planner.call_steps(forgone=planner.reserve_margin()).hold_reserve()


class BidSettings(Forecasting):
    blocks: int = Field(4, ge=1, le=100)
    """The number of equal blocks in which it bids."""
    markup: float = Field(0.0, ge=0)
    """Added to each block's cost of rewards and recovery, per MWh."""


@strategy("demand_bid")
class DemandBid(PoolStrategy):
    """Bids cuts into the day-ahead market, at the price that covers rewards and recovery."""

    Settings = BidSettings

    def plan(self, observation: Seen, truth: AggregatorOffer) -> Planner:
        return self.planner(observation, truth).bid(self.settings.blocks, self.settings.markup)
