"""The ways to forecast tomorrow's hourly prices, and their settings."""

from functools import lru_cache
from typing import Protocol

import numpy as np
from pydantic import Field, field_validator

from market.core.arrays import Array
from market.core.errors import suggest
from market.core.notes import tell
from market.core.parameters import Parameters
from market.core.registry import Registry
from scenarios.uncertainty.arima import from_arima

_WEEK_DAYS = 7
_MIN_ARIMA_DAYS = 14
_FADING_AN_HOUR = 0.95


class ForecastSettings(Parameters):
    """How an agent forecasts prices."""

    method: str = "smoothing"
    """The forecaster: smoothing, or arima, which smooths until it has 14 days of prices."""
    history_days: int = Field(default=56, ge=1)
    """How far back prices are remembered (days)."""
    level_rate: float = Field(default=0.4, gt=0, le=1)
    """Weight of the latest day in the level of prices (0 to 1)."""
    shape_rate: float = Field(default=0.2, gt=0, le=1)
    """Weight of the latest day in the shape over the hours (0 to 1)."""
    weekday_rate: float = Field(default=0.25, ge=0, le=1)
    """Weight of the latest week in each weekday's offset (0 to 1)."""
    spike_limit: float | None = Field(default=4.0, gt=0)
    """Furthest a price counts from its five-day median (typical daily changes), or null."""
    prior_price: float | None = None
    """The mean price expected on the first day; 40 if left out (money per MWh)."""
    prior_days: int = Field(default=7, ge=1)
    """Number of past errors at which the prior has faded out of scenarios (days)."""
    prior_error: float = Field(default=0.2, ge=0)
    """Prior standard deviation of the forecast's error (share of its mean absolute price)."""
    wind_correlation: float | None = Field(default=None, ge=-1, le=1)
    """Correlation of price with wind in joint scenarios (-1 to 1); null estimates the link."""
    ar_order: int = Field(default=1, ge=0, le=7)
    """Autoregressive terms of `arima` (count)."""
    differences: int = Field(default=0, ge=0, le=1)
    """Times that `arima` differences the daily mean price (count)."""
    ma_order: int = Field(default=1, ge=0, le=7)
    """Moving-average terms of `arima` (count)."""

    @field_validator("method")
    @classmethod
    def _registered(cls, name: str) -> str:
        if name not in FORECASTERS:
            raise ValueError(f"unknown forecaster '{name}'; {suggest(name, FORECASTERS.names())}")
        return name


class Forecaster(Protocol):
    """Maps past prices (days, hours), at least one day of them, to forecasts of the same shape.

    Row d is the forecast made after day d for the day that follows, so the last is tomorrow's.
    Where periods are shorter, it is given each hour's mean.
    """

    def __call__(self, prices: Array, settings: ForecastSettings, /) -> Array: ...


FORECASTERS: Registry[Forecaster] = Registry("forecaster")


@FORECASTERS.register("smoothing")
def smoothing(prices: Array, settings: ForecastSettings) -> Array:
    """Exponential smoothing of the price level, the weekdays and the shape over the hours."""
    means = prices.mean(axis=1).tolist()
    level, offsets, levels = means[0], [0.0] * _WEEK_DAYS, []
    for day, mean in enumerate(means):
        surprise = mean - offsets[day % _WEEK_DAYS] - level
        rate = max(settings.level_rate, 1 / (day + 1))
        level += rate * surprise
        offsets[day % _WEEK_DAYS] += settings.weekday_rate * (1 - rate) * surprise
        levels.append(level + offsets[(day + 1) % _WEEK_DAYS])
    return _hourly(np.array(levels), prices, settings)


@FORECASTERS.register("arima")
def arima(prices: Array, settings: ForecastSettings) -> Array:
    """An ARIMA model of the daily mean price, by statsmodels, with a smoothed hourly shape."""
    means = prices.mean(axis=1)
    if len(means) < _MIN_ARIMA_DAYS or np.ptp(means) <= 1e-9 * np.abs(means).max():
        return smoothing(prices, settings)
    order = (settings.ar_order, settings.differences, settings.ma_order)
    centre, spread = means.mean(), means.std()
    scores = (means - centre) / spread
    ahead = from_arima(scores, order, lambda fit: fit.predict(start=1, end=len(means)), "prices")
    if ahead is None:
        tell("ARIMA could not be fitted to prices, so they were forecast by smoothing")
        return smoothing(prices, settings)
    return _hourly(centre + spread * ahead, prices, settings)


def _hourly(levels: Array, prices: Array, settings: ForecastSettings) -> Array:
    """Add the shape over the hours, and whatever share of a late surprise outlasts midnight."""
    forecasts = levels[:, None] + smoothed(prices - prices.mean(axis=1, keepdims=True), settings)
    if len(prices) < _WEEK_DAYS:
        return forecasts
    late = prices[:, -1:] - forecasts[:, -1:]
    usual = 2 * np.abs(late).mean()  # The rest of a larger surprise is taken for a spike.
    carried = np.clip(late, -usual, usual) * _FADING_AN_HOUR ** np.arange(prices.shape[1])
    size = (carried[:-1] ** 2).sum()
    share = (carried[:-1] * (prices[1:] - forecasts[:-1])).sum() / size if size > 0 else 0.0
    forecasts += np.clip(share, 0, 1) * carried
    return forecasts


def smoothed(shapes: Array, settings: ForecastSettings) -> Array:
    """Row d is a mean of the days up to d, each weighing less than the next."""
    return _smoothing_weights(len(shapes), settings.shape_rate) @ shapes


@lru_cache(maxsize=16)
def _smoothing_weights(days: int, rate: float) -> Array:
    age = np.arange(days)[:, None] - np.arange(days)
    weights = np.tril((1 - rate) ** np.abs(age))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
