"""Strategies of wind producers. Each farm's imbalance is settled alone, so each offers alone."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from agents.knowledge.expectations import Expectations, Forecasting
from agents.knowledge.history import KEPT_DAYS
from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.learning import RothErev, RothErevSettings
from agents.strategy import PriceTaker, strategy
from agents.wind.quantity import best_quantile, cvar_offer, weighted_quantile
from market.core.arrays import NEGLIGIBLE_MW, Array, decode, encode
from market.core.parameters import Parameters
from market.offers import WindOffer


@strategy("scheduled")
class Scheduled(PriceTaker):
    """Lets the operator schedule the wind. Unless it is exempt, it answers for its imbalance."""

    role = "wind"


@strategy("forecast")
class Forecast(PriceTaker):
    """Sells its forecast."""

    role = "wind"

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._offered_mwh = self._forecast_mwh = 0.0
        self._believed: dict[str, list[float]] = {}

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        """What to sell of one farm, over the day and its look-ahead."""
        return farm.forecast_mw

    def offer(self, observation: Observation[WindOffer]) -> Sequence[WindOffer]:
        self._offered_mwh = self._forecast_mwh = 0.0
        self._believed = {}
        offers, axis = [], observation.axis
        for farm in observation.truthful:
            mw = np.clip(self.quantity_mw(farm, observation), 0, farm.capacity_mw)
            self._offered_mwh += axis.energy_mwh(axis.in_day(mw))
            self._forecast_mwh += axis.energy_mwh(axis.in_day(farm.forecast_mw))
            offers.append(farm.changed(quantity_mw=mw))
        return offers

    def record(self) -> Mapping[str, float]:
        means = {name: sum(values) / len(values) for name, values in self._believed.items()}
        return {"offered_mwh": self._offered_mwh, "forecast_mwh": self._forecast_mwh} | means

    def _believe(self, farm: WindOffer, name: str, values: Array) -> None:
        self._believed.setdefault(name, []).append(float(farm.axis.in_day(values).mean()))


class _Expecting(Forecast):
    """Remembers its errors, to tell how imbalance prices move with them."""

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._errors_mw: dict[str, Array] = {}

    def errors_mw(self, farm: WindOffer) -> Array:
        """Actual less forecast, with a row for each day of the public history."""
        return self._errors_mw.get(farm.name, np.zeros(0)).reshape(-1, farm.axis.day_periods)

    def learn(self, statement: Statement[WindOffer]) -> None:
        for farm in statement.offers:
            today_mw = _available_mw(statement, farm) - farm.axis.in_day(farm.forecast_mw)
            self._errors_mw[farm.name] = np.vstack([self.errors_mw(farm), today_mw])[-KEPT_DAYS:]

    def freeze(self) -> None:
        """Its errors are read beside the public history, so it goes on noting them."""

    def state(self) -> Any:
        return {farm: encode(mw) for farm, mw in self._errors_mw.items()}

    def restore(self, state: Any) -> None:
        self._errors_mw = {farm: decode(text) for farm, text in state.items()}

    def _believe_prices(self, farm: WindOffer, prices: Iterable[Array]) -> None:
        for name, price in zip(("price", "surplus_price", "deficit_price"), prices, strict=True):
            self._believe(farm, f"expected_{name}", price)


def _available_mw(statement: Statement, farm: WindOffer) -> Array:
    delivery = statement.deliveries[farm.name]
    return delivery.mw + delivery.spilled_mw


@strategy("quantile")
class Quantile(_Expecting):
    """Sells the quantile of its wind that earns most at the prices that it expects."""

    class Settings(Forecasting):
        quantile: float | None = Field(None, ge=0, le=1)
        """A quantile to sell in every period, instead of the best one (0 to 1)."""

    @property
    def allows_for_contracts(self) -> bool:
        """If this is true of a wind strategy, demand response under contract moves its offer."""
        return self.settings.quantile is None

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        scenarios = observation.scenarios
        if self.settings.quantile is None:
            expected = Expectations(observation, farm.bus, self.settings.forecast)
            prices = (expected.price, *expected.imbalance_prices(self.errors_mw(farm)))
            self._believe_prices(farm, prices)
            level = best_quantile(*prices)
        else:
            level = np.full(farm.axis.periods, self.settings.quantile)
        self._believe(farm, "quantile", level)
        return weighted_quantile(scenarios.paths_mw[farm.name], scenarios.probabilities, level)


@strategy("cvar")
class CvarProducer(_Expecting):
    """Sells what maximises a mix of expected profit and its CVaR (Asensio and Contreras 2017)."""

    allows_for_contracts = True

    class Settings(Forecasting):
        alpha: float = Field(0.95, ge=0, lt=1)
        """Confidence level: CVaR is the mean profit of the worst 1 - alpha of outcomes."""
        beta: float = Field(0.5, ge=0, le=1)
        """Weight of CVaR (0 to 1)."""
        price_scenarios: int = Field(10, ge=1, le=1000)
        """Price scenarios that each wind scenario meets, unless `dependent` (count)."""
        dependent: bool = False
        """Give each wind scenario one price scenario, which moves with it as prices have."""

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        settings, scenarios = self.settings, observation.scenarios
        axis, chances = scenarios.axis, scenarios.probabilities
        wind_mw = axis.in_day(scenarios.paths_mw[farm.name])
        expected = Expectations(observation, farm.bus, settings.forecast)
        if settings.dependent:
            drawn = expected.scenarios_given_wind(wind_mw, self.errors_mw(farm))
        else:
            drawn = expected.scenarios(settings.price_scenarios, self.errors_mw(farm))
        weights = chances if settings.dependent else None
        self._believe_prices(farm, (np.average(rows, 0, weights) for rows in drawn))
        price, surplus, deficit = (axis.in_day(rows) - farm.price for rows in drawn)
        risk = (farm.capacity_mw, settings.alpha, settings.beta)
        mw = cvar_offer(wind_mw, chances, price, surplus, deficit, *risk, joint=settings.dependent)
        # Under one imbalance price, an offer beyond the scenarios would only bet on that price.
        mw = np.clip(mw, wind_mw.min(axis=0), wind_mw.max(axis=0))
        return np.append(mw, farm.forecast_mw[axis.day_periods :])


@strategy("learning")
class Learning(Forecast):
    """Learns its quantile from what each one would have earned at the day's prices."""

    learns = True
    allows_for_contracts = True

    class Settings(Parameters):
        steps: int = Field(20, ge=2, le=200)
        """How many evenly spaced quantiles it weighs (count)."""
        recency: float = Field(0.005, ge=0, lt=1)
        """Share of its experience that is forgotten (per day)."""
        temperature: float = Field(2.0, gt=0)
        """Lead that gives a quantile e times the weight (typical daily differences)."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._levels = (np.arange(settings.steps) + 0.5) / settings.steps
        learning = RothErevSettings(
            recency=settings.recency, temperature=settings.temperature, reference_rate=0.02
        )
        self._learner = RothErev(settings.steps, learning)
        self._options_mw: dict[str, Array] = {}

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        scenarios = observation.scenarios
        wind = (scenarios.paths_mw[farm.name], scenarios.probabilities)
        self._options_mw[farm.name] = np.array([weighted_quantile(*wind, q) for q in self._levels])
        # It sees what every quantile earns, so it has no need to explore by drawing one.
        weights = self._learner.beliefs()
        self._believe(farm, "quantile", np.array([weights @ self._levels]))
        return np.asarray(weights @ self._options_mw[farm.name])

    def learn(self, statement: Statement[WindOffer]) -> None:
        rewards = np.zeros(len(self._levels))
        for farm in statement.offers:
            assert farm.quantity_mw is not None
            price, surplus, deficit = (
                statement.prices.at(farm.bus, name) for name in ("day_ahead", "surplus", "deficit")
            )
            long_mw = _available_mw(statement, farm) - farm.axis.in_day(self._options_mw[farm.name])
            earned = (
                farm.axis.period_h * long_mw * (np.where(long_mw > 0, surplus, deficit) - price)
            )
            # A period in which the system refused some of the offer tells nothing of a larger one.
            taken = statement.awards[farm.name].mw >= farm.quantity_mw[: len(price)] - NEGLIGIBLE_MW
            rewards += earned @ taken
        self._learner.update_all(rewards.round(6))

    def record(self) -> Mapping[str, float]:
        return {**super().record(), "best_quantile": self._levels[self._learner.beliefs().argmax()]}

    def state(self) -> Any:
        return self._learner.state()

    def restore(self, state: Any) -> None:
        self._learner.restore(state)
