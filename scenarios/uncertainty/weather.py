"""Synthetic wind: correlated ARMA speeds with a Weibull distribution, through a power curve."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr

from market.core.arrays import Array
from market.core.parameters import Parameters
from market.core.time_axis import HOURS_A_DAY
from scenarios.uncertainty.streams import stream

# Weather is made in fixed blocks, each from its own shocks and those of the block before. So no
# value depends on where a run starts or ends, and the series has no seams.
_BLOCK_DAYS = 64
_BLOCK_H = _BLOCK_DAYS * HOURS_A_DAY
_SCORES = np.linspace(-7.0, 7.0, 701)
_DENSITY = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Weather(Parameters):
    """The synthetic weather and turbines of one wind farm."""

    weibull_shape: float = Field(default=2.0, ge=0.5)
    """Shape of the Weibull distribution of wind speed (no unit)."""
    weibull_scale: float = Field(default=8.5, gt=0)
    """Scale of the Weibull distribution of wind speed at hub height (m/s)."""
    ar: list[float] = Field(default=[0.96], max_length=48)
    """Autoregressive terms of the hourly speed's normal score, lag 1 first (no unit)."""
    ma: list[float] = Field(default=[0.2], max_length=48)
    """Moving-average terms of the hourly speed's normal score, lag 1 first (no unit)."""
    correlation: float = Field(default=0.6, ge=0, le=1)
    """Correlation of the speed's normal score between two farms with this value (0 to 1)."""
    daily_cycle: float = Field(default=0.0, ge=0, le=0.3)
    """Share of the score's variance that follows the clock (0 to 0.3)."""
    windiest_hour: float = Field(default=2.0, ge=0, le=24)
    """When the daily cycle peaks (hours after midnight)."""
    cut_in_speed: float = Field(default=3.0, ge=0)
    """Speed at which output starts (m/s)."""
    rated_speed: float = Field(default=12.0, gt=0)
    """Speed at which output reaches capacity (m/s)."""
    cut_out_speed: float = Field(default=25.0, gt=0)
    """Speed above which the turbines stop (m/s)."""
    forecast_error: float = Field(default=0.13, ge=0, lt=0.5)
    """Root mean square error of the day-ahead forecast (share of capacity)."""
    error_persistence: float = Field(default=0.88, ge=0, le=0.99)
    """Correlation of the forecast's noise from one hour to the next (0 to 0.99)."""
    error_correlation: float = Field(default=0.4, ge=0, le=1)
    """Correlation of the forecast's noise between two farms with this value (0 to 1)."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not self.cut_in_speed < self.rated_speed <= self.cut_out_speed:
            raise ValueError("speeds must rise from cut_in_speed to rated_speed to cut_out_speed")
        roots = np.roots([1.0, *(-term for term in self.ar)])
        if np.abs(roots).max(initial=0) > 0.995:
            raise ValueError(
                f"ar {self.ar} is not stationary, or too nearly so: keep its roots within 0.995"
            )
        blind = _forecast_rmse(_output(self, _SCORES), skill=0.0)
        if self.forecast_error > blind:
            raise ValueError(
                f"forecast_error {self.forecast_error:g} is more than the error of always "
                f"forecasting this farm's mean output ({blind:.3f}); lower it"
            )
        return self


def synthetic_wind(
    farms: Mapping[str, tuple[float, Weather]], seed: int, first_day: int, days: int
) -> dict[str, tuple[Array, Array]]:
    """Hourly (forecast_mw, actual_mw) of each farm, given its (capacity_mw, weather).

    A day's values depend only on the seed, the day's number, and the farm's name and settings.
    """
    first_block, skipped_days = divmod(first_day, _BLOCK_DAYS)
    blocks = range(first_block - 1, first_block + (skipped_days + days) // _BLOCK_DAYS + 1)
    wanted = slice(skipped_days * HOURS_A_DAY, (skipped_days + days) * HOURS_A_DAY)

    def shocks(purpose: str, name: str = "") -> Array:
        streams = [stream(seed, purpose, name, block) for block in blocks]
        return np.stack([rng.standard_normal(2 * _BLOCK_H).reshape(2, -1) for rng in streams], 1)

    common = shocks("regional weather")
    series = {}
    for name, (capacity_mw, weather) in farms.items():
        shared = np.array([weather.correlation, weather.error_correlation])[:, None, None]
        mixed = np.sqrt(shared) * common + np.sqrt(1 - shared) * shocks("local weather", name)
        forecast, actual = _farm(weather, mixed[0], mixed[1])
        series[name] = (capacity_mw * forecast[wanted], capacity_mw * actual[wanted])
    return series


def _farm(weather: Weather, speed_shocks: Array, noise_shocks: Array) -> tuple[Array, Array]:
    """Forecast and actual output as shares of capacity.

    The forecaster sees the speed through noise and publishes the output expected from what it
    sees, so the forecast is unbiased at every level.
    """
    score = _arma(speed_shocks, tuple(weather.ar), tuple(weather.ma))
    noise = _arma(noise_shocks, (weather.error_persistence,), ())
    angle = 2 * np.pi * (np.arange(HOURS_A_DAY) - weather.windiest_hour) / HOURS_A_DAY
    cycle = np.resize(np.sqrt(2 * weather.daily_cycle) * np.cos(angle), len(score))
    random_part = np.sqrt(1 - weather.daily_cycle)
    actual = _output(weather, cycle + random_part * score)
    if weather.forecast_error == 0:
        return actual, actual
    curve = _output(weather, _SCORES)
    # The cycle is known in advance, so all of the error must come from the random part.
    unknown = min(np.sqrt(1 - _skill(curve, weather.forecast_error) ** 2) / random_part, 1.0)
    skill = np.sqrt(1 - unknown**2)
    expected_score = cycle + random_part * skill * (skill * score + unknown * noise)
    forecast = np.interp(expected_score, _SCORES, _blur(curve, random_part * unknown))
    return np.clip(forecast, 0, 1), actual


def _output(weather: Weather, scores: Array) -> Array:
    """Output as a share of capacity, at the speeds that have these normal scores."""
    speeds = weather.weibull_scale * (-np.log(ndtr(-_SCORES))) ** (1 / weather.weibull_shape)
    speed = np.interp(scores, _SCORES, speeds)
    start = weather.cut_in_speed**3
    share = np.clip((speed * speed * speed - start) / (weather.rated_speed**3 - start), 0, 1)
    return np.where(speed > weather.cut_out_speed, 0.0, share)


def _blur(curve: Array, spread: float) -> Array:
    """The curve's mean when normal noise of this spread is added to each score."""
    kernel = np.exp(-((_SCORES / max(spread, 1e-6)) ** 2) / 2)
    padded = np.pad(curve, len(curve) // 2, mode="edge")
    return np.asarray(np.convolve(padded, kernel / kernel.sum(), mode="valid"))


def _forecast_rmse(curve: Array, skill: float) -> float:
    """The error of a forecaster whose view has this correlation with the true score."""
    forecast = np.interp(skill * _SCORES, _SCORES, _blur(curve, np.sqrt(1 - skill**2)))
    return float(np.sqrt(max(_DENSITY @ (curve**2 - forecast**2), 0.0)))


def _skill(curve: Array, rmse: float) -> float:
    from scipy.optimize import bisect

    return float(bisect(lambda skill: _forecast_rmse(curve, skill) - rmse, 0, 1, xtol=1e-5))


def _arma(shocks: Array, ar: tuple[float, ...], ma: tuple[float, ...]) -> Array:
    """A series of unit variance for every block of shocks but the first.

    It filters by Fourier transform, as `scipy.signal` takes far longer to import than this to run.
    """
    response = _frequency_response(ar, ma)
    pairs = (shocks[block : block + 2].ravel() for block in range(len(shocks) - 1))
    return np.concatenate([np.fft.irfft(np.fft.rfft(two) * response)[_BLOCK_H:] for two in pairs])


@lru_cache(maxsize=64)
def _frequency_response(
    ar: tuple[float, ...], ma: tuple[float, ...]
) -> np.typing.NDArray[np.complex128]:
    size = 2 * _BLOCK_H
    ratio = np.fft.rfft([1.0, *ma], size) / np.fft.rfft([1.0, *(-term for term in ar)], size)
    impulse = np.fft.irfft(ratio)[:_BLOCK_H]
    return np.fft.rfft(impulse / np.linalg.norm(impulse), size)
