"""Tomorrow's prices: a forecast, and scenarios made from that forecaster's past errors."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agents.knowledge.forecasting.forecasters import FORECASTERS, ForecastSettings, smoothed
from market.core.arrays import Array, Ints
from market.core.errors import InputError, RunError

_PRIOR_PERSISTENCE = 0.9
"""Before errors are seen, the correlation of one hour's with the next's."""


@dataclass(frozen=True)
class PriceForecast:
    """What `forecast_prices` returns."""

    price: Array
    """The forecast, by period."""
    errors: Array
    """(days, periods): price less forecast on the latest days, oldest first."""
    settings: ForecastSettings
    floor: float
    cap: float
    per_hour: int = 1

    def scenarios(self, count: int, rng: np.random.Generator) -> Array:
        """Equally likely rows. Their mean is the forecast, unless floor or cap cuts in."""
        noise = self._draw(self.errors, count, rng)
        return self._around(noise - noise.mean(axis=0))

    def scenarios_given_wind(
        self,
        wind_mw: Array,
        probabilities: Array,
        past_wind_error_mw: Array,
        rng: np.random.Generator,
    ) -> Array:
        """One price scenario for each row of `wind_mw`, with the same probability.

        Past wind errors are actual less forecast, and end on the same day as the prices.
        """
        _check_days("wind_mw", wind_mw, len(self.price))
        _check_days("past_wind_error_mw", past_wind_error_mw, len(self.price))
        surprise_mw = wind_mw - probabilities @ wind_mw
        correlation = self.settings.wind_correlation
        slope, residuals = 0.0, self.errors
        if correlation is None:
            slope, residuals = self._regress(past_wind_error_mw)
        noise = self._draw(residuals, len(wind_mw), rng)
        noise -= probabilities @ noise
        if correlation is None:
            return self._around(slope * surprise_mw + noise)
        spread_mw = np.sqrt(probabilities @ surprise_mw**2)
        varies = spread_mw > 1e-9
        linked = np.sqrt(probabilities @ noise**2) * surprise_mw / np.where(varies, spread_mw, 1.0)
        share = correlation * varies
        return self._around(share * linked + np.sqrt(1 - share**2) * noise)

    def _regress(self, wind_error_mw: Array) -> tuple[float, Array]:
        """The change in price for a megawatt of unexpected wind, and the errors it leaves."""
        days = min(len(wind_error_mw), len(self.errors))
        if days == 0 or np.ptp(wind_error_mw[-days:]) < 1e-9:
            return 0.0, self.errors
        wind_mw = wind_error_mw[-days:] - wind_error_mw[-days:].mean()
        slope = float((wind_mw * self.errors[-days:]).sum() / (wind_mw**2).sum())
        slope *= min(days / self.settings.prior_days, 1.0)
        return slope, self.errors[-days:] - slope * wind_mw

    def _draw(self, errors: Array, count: int, rng: np.random.Generator) -> Array:
        """Whole days of past error, and errors from the prior while those days are few."""
        if count < 1:
            raise InputError(f"the number of price scenarios must be at least 1, not {count}")
        pool = max(len(errors), self.settings.prior_days)
        # Every day is used once before any is used twice.
        picks: Ints = rng.permutation(np.resize(rng.permutation(pool), count))
        known = picks < len(errors)
        noise = np.empty((count, len(self.price)))
        noise[known] = errors[picks[known]]
        if not known.all():
            hours = np.arange(len(self.price) // self.per_hour)
            factor = np.linalg.cholesky(_PRIOR_PERSISTENCE ** np.abs(hours[:, None] - hours))
            size = self.settings.prior_error * np.abs(self.price).mean()
            hourly = size * rng.standard_normal(((~known).sum(), len(hours))) @ factor.T
            noise[~known] = hourly.repeat(self.per_hour, axis=1)
        return noise

    def _around(self, noise: Array) -> Array:
        return np.clip(self.price + noise, self.floor, self.cap)


def forecast_prices(
    past: Array,
    prior: Array,
    settings: ForecastSettings | None = None,
    *,
    floor: float = -np.inf,
    cap: float = np.inf,
    per_hour: int = 1,
) -> PriceForecast:
    """Forecast the day after `past` (days, periods), oldest first. With no past it is `prior`.

    With `per_hour` periods in an hour, it adds their smoothed shape to the hour's forecast.
    """
    settings = ForecastSettings() if settings is None else settings
    prices = np.asarray(past[-settings.history_days :], dtype=float)
    prior = np.asarray(prior, dtype=float)
    if prior.ndim != 1 or len(prior) % per_hour or not np.isfinite(prior).all():
        raise InputError(f"the prior must be a finite price for each period, not {prior}")
    if prices.ndim == 2 and len(prices) and prices.shape[1] != len(prior):
        raise InputError(f"the prior has {len(prior)} periods, and past prices {prices.shape[1]}")
    _check_days("past prices", prices, len(prior))
    if len(prices) == 0:
        no_errors = np.empty((0, len(prior)))
        return PriceForecast(np.clip(prior, floor, cap), no_errors, settings, floor, cap, per_hour)
    if settings.spike_limit is not None:
        prices = _limit_spikes(prices, prior, settings.spike_limit)
    hourly = prices.reshape(len(prices), -1, per_hour).mean(axis=2)
    within_hour = smoothed(prices - hourly.repeat(per_hour, axis=1), settings)
    forecasts = FORECASTERS[settings.method](hourly, settings)
    if forecasts.shape != hourly.shape or not np.isfinite(forecasts).all():
        raise RunError(
            f"the forecaster '{settings.method}' must return finite prices of shape {hourly.shape}"
        )
    forecasts = np.clip(forecasts.repeat(per_hour, axis=1) + within_hour, floor, cap)
    return PriceForecast(forecasts[-1], prices[1:] - forecasts[:-1], settings, floor, cap, per_hour)


def _limit_spikes(prices: Array, prior: Array, limit: float) -> Array:
    """Hold each price near its period's five-day median, so the third day of a rise counts."""
    days = len(prices)
    if days < 3:
        # Too few days to tell a spike from a level: only the prior can.
        centre = np.broadcast_to(prior, prices.shape)
        typical = 0.5 * (float(np.abs(prior).mean()) or _median(np.abs(prices)))
    else:
        start = np.sort(prices[:5], axis=0)[(min(days, 5) - 1) // 2]
        padded = np.vstack([start, start, start, start, prices])
        centre = np.sort(sliding_window_view(padded, 5, axis=0))[..., 2]
        # Prices from a merit order often repeat exactly, so the typical change needs a floor.
        level = _median(np.abs(prices)) or float(np.abs(centre).mean())
        # One wild day makes two wild changes, which in a short history would be most of them.
        change = min(_median(np.abs(np.diff(prices, axis=0))), 2 * _median(np.abs(prices - centre)))
        typical = max(1.5 * change, 0.15 * level)
    return np.clip(prices, centre - limit * typical, centre + limit * typical)


def _median(values: Array) -> float:
    return float(np.sort(values, axis=None)[values.size // 2])


def _check_days(name: str, values: Array, periods: int) -> None:
    if len(values) and values.shape[1:] != (periods,):
        raise InputError(f"{name} must have shape (rows, {periods}), not {values.shape}")
    if not np.isfinite(values).all():
        raise InputError(f"{name} must not hold NaN or infinity")
