"""What an agent expects of tomorrow's prices, from the public history alone."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from agents.knowledge.forecasting import ForecastSettings, PriceForecast, forecast_prices
from agents.knowledge.observation import Observation
from market.core.arrays import NEGLIGIBLE_MW, Array, read_only
from market.core.parameters import Parameters
from market.core.time_axis import HOURS_A_DAY
from market.settlement import IMBALANCE_RULES

PRIOR_PRICE = 40.0
_PRIOR_SWING = 0.25
"""Before any price is seen, afternoons are this much dearer than the mean, and nights cheaper."""
_PRIOR_PEAK_HOUR = 15
_PRIOR_SPREAD = 0.1
"""Before any is seen, the real-time price is this share above or below the day-ahead price."""


class Forecasting(Parameters):
    """The settings of any strategy that forecasts prices."""

    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    """How it forecasts prices."""


class PriceScenarios(NamedTuple):
    """Each is (scenarios, periods). A row of one belongs with the same row of the others."""

    day_ahead: Array
    surplus: Array
    deficit: Array


class Expectations:
    """Prices at one bus. Arrays cover the day and its look-ahead, over which the day repeats."""

    def __init__(
        self, observation: Observation[Any], bus: str, settings: ForecastSettings | None = None
    ) -> None:
        self._observation, self._bus = observation, bus
        self._settings = ForecastSettings() if settings is None else settings
        self._history, self._rules = observation.history, observation.rules
        self._axis = observation.axis

    @cached_property
    def price(self) -> Array:
        """The forecast of the day-ahead price."""
        return read_only(self._extended(self._forecast.price))

    def imbalance_prices(self, errors_mw: Array | None = None) -> tuple[Array, Array]:
        """The expected price paid for a surplus, and that charged for a deficit.

        A wind farm tends to be long when prices are low. So given its `errors_mw` (actual less
        forecast, a row for each of the latest days), the first comes from the periods in which it
        was long, and the second from those in which it was short.
        """
        if errors_mw is None:
            return self._expected(self._spreads.ravel())
        spreads, errors_mw = self._paired(errors_mw)
        surplus = self._expected(spreads[errors_mw > -NEGLIGIBLE_MW])[0]
        return surplus, self._expected(spreads[errors_mw < NEGLIGIBLE_MW])[1]

    def reserve_price(self, product: str) -> Array:
        """The mean price of the latest week in each period, and zero before any is seen."""
        past = self._past(product)[-7:]
        return self._extended(past.mean(axis=0)) if len(past) else np.zeros(self._axis.periods)

    def scenarios(self, count: int, errors_mw: Array | None = None) -> PriceScenarios:
        """Equally likely scenarios, drawn from the agent's own stream.

        Given `errors_mw`, imbalance prices move by what those change in `imbalance_prices`.
        """
        day_ahead = self._forecast.scenarios(count, self._observation.rng)
        drawn = self._settled(day_ahead, self._drawn(self._spreads, count))
        if errors_mw is None:
            return drawn
        shifts = np.subtract(self.imbalance_prices(errors_mw), self.imbalance_prices())
        surplus, deficit = drawn.surplus + shifts[0], drawn.deficit + shifts[1]
        middle = (surplus + deficit) / 2
        return drawn._replace(
            surplus=np.minimum(surplus, middle), deficit=np.maximum(deficit, middle)
        )

    def scenarios_given_wind(self, wind_mw: Array, errors_mw: Array) -> PriceScenarios:
        """One for each published scenario of `wind_mw`, moving with it as prices have moved with
        its past `errors_mw`."""
        chances, wind_mw = self._observation.scenarios.probabilities, self._axis.in_day(wind_mw)
        past, errors_mw = self._paired(errors_mw)
        rng = self._observation.rng
        day_ahead = self._forecast.scenarios_given_wind(wind_mw, chances, errors_mw, rng)
        size = float(np.vdot(errors_mw, errors_mw))
        slope = float(np.vdot(errors_mw, past)) / size if size > NEGLIGIBLE_MW else 0.0
        slope *= min(len(errors_mw) / self._settings.prior_days, 1.0)
        spreads = self._drawn(past - slope * errors_mw, len(chances))
        return self._settled(day_ahead, spreads + slope * (wind_mw - chances @ wind_mw))

    @cached_property
    def _forecast(self) -> PriceForecast:
        def make() -> PriceForecast:
            past, rules = self._past("day_ahead"), self._rules
            prior, per_hour = self._prior(past), self._axis.per_hour
            return forecast_prices(
                past, prior, self._settings, floor=rules.floor, cap=rules.cap, per_hour=per_hour
            )

        return self._history.derived(("forecast", self._bus, *self._settings), make)

    def _prior(self, past: Array) -> Array:
        level = self._settings.prior_price
        if level is None:
            # The case's money may be of any size, so one day seen outweighs the default.
            level = float(np.median(past[:3])) if len(past) else PRIOR_PRICE
        angle = 2 * np.pi * (np.arange(self._axis.day_h) - _PRIOR_PEAK_HOUR) / HOURS_A_DAY
        return self._axis.held(level + _PRIOR_SWING * abs(level) * np.cos(angle))

    def _past(self, price: str) -> Array:
        def make() -> Array:
            return read_only(self._history.prices(self._bus, price))

        return self._history.derived((price, self._bus), make)[-self._settings.history_days :]

    def _paired(self, errors_mw: Array) -> tuple[Array, Array]:
        """The spreads and errors of the days that have both."""
        days = min(len(errors_mw), len(self._spreads))
        return self._spreads[len(self._spreads) - days :], errors_mw[len(errors_mw) - days :]

    @cached_property
    def _spreads(self) -> Array:
        """(days, periods): the real-time price less the day-ahead price."""
        return self._past("real_time") - self._past("day_ahead")

    @cached_property
    def _prior_spreads(self) -> Array:
        return np.outer([-_PRIOR_SPREAD, _PRIOR_SPREAD], np.abs(self._forecast.price))

    def _expected(self, spreads: Array) -> tuple[Array, Array]:
        """The rule's mean prices over these spreads, pooled over the day, and the prior's."""
        values, counts = np.unique(spreads, return_counts=True)
        seen = min(len(self._spreads) / self._settings.prior_days, 1.0) if len(values) else 0.0
        weights = np.append(seen * counts / max(len(spreads), 1), [(1 - seen) / 2] * 2)
        rows = np.vstack([values[:, None].repeat(self._axis.day_periods, 1), self._prior_spreads])
        surplus, deficit = self._by_rule(np.broadcast_to(self._forecast.price, rows.shape), rows)
        return self._extended(weights @ surplus), self._extended(weights @ deficit)

    def _drawn(self, spreads: Array, count: int) -> Array:
        missing = max(self._settings.prior_days - len(spreads), 0)
        pool = np.vstack([spreads, self._prior_spreads.repeat((missing + 1) // 2, axis=0)])
        # Days are taken evenly from cheap to dear, so that a few of them show no false bias.
        rng, order = self._observation.rng, np.argsort(pool.sum(axis=1), kind="stable")
        ranks = (rng.permutation(count) + rng.random()) * len(pool) / count
        return np.asarray(pool[order[ranks.astype(int)]])

    def _by_rule(self, day_ahead: Array, spreads: Array) -> tuple[Array, Array]:
        rules = self._rules
        real_time = np.clip(day_ahead + spreads, rules.floor, rules.cap)
        return IMBALANCE_RULES[rules.imbalance.rule](day_ahead, real_time, rules.imbalance)

    def _settled(self, day_ahead: Array, spreads: Array) -> PriceScenarios:
        return PriceScenarios(*map(self._extended, (day_ahead, *self._by_rule(day_ahead, spreads))))

    def _extended(self, values: Array) -> Array:
        return values[..., np.arange(self._axis.periods) % self._axis.day_periods]
