"""Strategies of wind producers. Each farm's imbalance is settled alone, so each offers alone."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from agents.knowledge.expectations import Expectations
from agents.knowledge.forecasting import ForecastSettings
from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.learning import RothErev, RothErevSettings
from agents.strategy import Strategy, strategy
from agents.wind.errors import ForecastErrors, available_mw
from agents.wind.quantity import best_quantile, cvar_offer, weighted_quantile
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.parameters import Parameters
from market.offers import WindOffer


@strategy("scheduled")
class Scheduled(Strategy):
    """Lets the operator schedule the wind, and is paid for what it delivers."""

    role = "wind"


@strategy("forecast")
class Forecast(Strategy):
    """Sells its forecast, and answers for its imbalance."""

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
        offers, day_h = [], observation.scenarios.day_h
        for farm in observation.truthful:
            mw = np.clip(self.quantity_mw(farm, observation), 0, farm.capacity_mw)
            self._offered_mwh += mw[:day_h].sum()
            self._forecast_mwh += farm.forecast_mw[:day_h].sum()
            offers.append(farm.changed(quantity_mw=mw))
        return offers

    def record(self) -> Mapping[str, float]:
        means = {name: sum(values) / len(values) for name, values in self._believed.items()}
        return {"offered_mwh": self._offered_mwh, "forecast_mwh": self._forecast_mwh} | means

    def _believe(self, day_h: int, **hourly: Array) -> None:
        for name, values in hourly.items():
            self._believed.setdefault(name, []).append(float(values[:day_h].mean()))


class _Expecting(Forecast):
    """Remembers its errors, to tell how imbalance prices move with them."""

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._errors = ForecastErrors()

    def learn(self, statement: Statement) -> None:
        self._errors.add(statement)

    def state(self) -> Any:
        return self._errors.state()

    def restore(self, state: Any) -> None:
        self._errors.restore(state)

    def _believe_prices(self, day_h: int, price: Array, surplus: Array, deficit: Array) -> None:
        self._believe(
            day_h,
            expected_price=price,
            expected_surplus_price=surplus,
            expected_deficit_price=deficit,
        )


@strategy("quantile")
class Quantile(_Expecting):
    """Sells the quantile of its wind that earns most at the prices that it expects."""

    class Settings(Parameters):
        quantile: float | None = Field(None, ge=0, le=1)
        """A quantile to sell every hour, instead of the best one (0 to 1)."""
        forecast: ForecastSettings = Field(default_factory=ForecastSettings)
        """How it forecasts prices."""

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        scenarios = observation.scenarios
        if self.settings.quantile is None:
            expected = Expectations(observation, farm.bus, self.settings.forecast)
            errors_mw = self._errors.of(farm.name, scenarios.day_h)
            prices = (expected.price, *expected.imbalance_prices(errors_mw))
            self._believe_prices(scenarios.day_h, *prices)
            level = best_quantile(*prices)
        else:
            level = np.full(scenarios.hours, self.settings.quantile)
        self._believe(scenarios.day_h, quantile=level)
        return weighted_quantile(scenarios.paths_mw[farm.name], scenarios.probabilities, level)


@strategy("cvar")
class Cvar(_Expecting):
    """Sells what maximises a mix of expected profit and its CVaR (Asensio and Contreras 2017)."""

    class Settings(Parameters):
        alpha: float = Field(0.95, ge=0, lt=1)
        """Confidence level: CVaR is the mean profit of the worst 1 - alpha of outcomes."""
        beta: float = Field(0.5, ge=0, le=1)
        """Weight of CVaR (0 to 1)."""
        price_scenarios: int = Field(10, ge=1, le=1000)
        """Price scenarios that each wind scenario meets, unless `dependent` (count)."""
        dependent: bool = False
        """Give each wind scenario one price scenario, which moves with it as prices have."""
        forecast: ForecastSettings = Field(default_factory=ForecastSettings)
        """How it forecasts prices."""

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        settings, scenarios = self.settings, observation.scenarios
        day_h, chances = scenarios.day_h, scenarios.probabilities
        wind_mw = scenarios.paths_mw[farm.name][:, :day_h]
        expected = Expectations(observation, farm.bus, settings.forecast)
        errors_mw = self._errors.of(farm.name, day_h)
        if settings.dependent:
            drawn = expected.scenarios_given_wind(wind_mw, errors_mw)
        else:
            drawn = expected.scenarios(settings.price_scenarios, errors_mw)
        weights = chances if settings.dependent else None
        self._believe_prices(day_h, *(np.average(rows, 0, weights) for rows in drawn))
        price, surplus, deficit = (rows[:, :day_h] - farm.price for rows in drawn)
        risk = (farm.capacity_mw, settings.alpha, settings.beta)
        mw = cvar_offer(wind_mw, chances, price, surplus, deficit, *risk, joint=settings.dependent)
        # Under one imbalance price, an offer beyond the scenarios would only bet on that price.
        mw = np.clip(mw, wind_mw.min(axis=0), wind_mw.max(axis=0))
        return np.append(mw, farm.forecast_mw[day_h:])


@strategy("learning")
class Learning(Forecast):
    """Learns its quantile from what each one would have earned at the day's prices."""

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
        pace = RothErevSettings(
            recency=settings.recency, temperature=settings.temperature, reference_rate=0.02
        )
        self._learner = RothErev(settings.steps, pace)
        self._options_mw: dict[str, Array] = {}

    def quantity_mw(self, farm: WindOffer, observation: Observation[WindOffer]) -> Array:
        scenarios = observation.scenarios
        wind = (scenarios.paths_mw[farm.name], scenarios.probabilities)
        self._options_mw[farm.name] = np.array([weighted_quantile(*wind, q) for q in self._levels])
        # It sees what every quantile earns, so it has no need to explore by drawing one.
        weights = self._learner.beliefs()
        self._believe(1, quantile=np.array([weights @ self._levels]))
        return np.asarray(weights @ self._options_mw[farm.name])

    def learn(self, statement: Statement) -> None:
        rewards = np.zeros(len(self._levels))
        for farm in statement.offers:
            assert isinstance(farm, WindOffer) and farm.quantity_mw is not None
            price, surplus, deficit = (
                statement.prices.at(farm.bus, name) for name in ("day_ahead", "surplus", "deficit")
            )
            wind_mw = available_mw(statement.deliveries[farm.name])
            long_mw = wind_mw - self._options_mw[farm.name][:, : len(price)]
            earned = long_mw * (np.where(long_mw > 0, surplus, deficit) - price)
            # An hour in which the system refused some of the offer tells nothing of a larger one.
            taken = statement.awards[farm.name].mw >= farm.quantity_mw[: len(price)] - NEGLIGIBLE_MW
            rewards += earned @ taken
        self._learner.update_all(rewards.round(6))

    def record(self) -> Mapping[str, float]:
        return {**super().record(), "best_quantile": self._levels[self._learner.beliefs().argmax()]}

    def state(self) -> Any:
        return self._learner.state()

    def restore(self, state: Any) -> None:
        self._learner.restore(state)
