"""Scenarios of tomorrow's wind and load, from the forecast and past forecast errors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from market.core.arrays import Array
from market.core.errors import InputError, suggest
from market.core.notes import tell
from market.core.parameters import Parameters
from market.core.registry import Registry
from market.core.time_axis import HOURS_A_DAY
from scenarios.uncertainty.arima import from_arima
from scenarios.uncertainty.error_model import ErrorModel, fit_errors
from scenarios.uncertainty.reduction import REDUCTIONS


class ScenarioSettings(Parameters):
    """How scenarios of wind and load are made."""

    method: str = "errors"
    """How samples are drawn: errors, arima or roulette."""
    reduction: str = "tails"
    """How samples become scenarios: tails, kmeans, or draws for no reduction."""
    samples: int = Field(default=300, ge=10, le=100_000)
    """Paths drawn before reduction; at least four are drawn for each scenario (count)."""
    history_days: int = Field(default=60, ge=0)
    """How far back errors are remembered (days)."""
    tail_probability: float = Field(default=0.05, gt=0, le=0.25)
    """Probability of the low and of the high scenario of `tails`, at most 1 / scenarios."""
    prior_days: int = Field(default=10, ge=1)
    """History at which the prior has faded out (days)."""
    prior_wind_error: float = Field(default=0.25, ge=0, le=0.35)
    """Prior standard deviation of a wind forecast of half capacity (share of capacity)."""
    prior_load_error: float = Field(default=0.02, ge=0, le=0.35)
    """Prior standard deviation of a load forecast (share of peak)."""
    ar_order: int = Field(default=1, ge=0, le=6)
    """Autoregressive terms of `arima` (count)."""
    ma_order: int = Field(default=1, ge=0, le=6)
    """Moving-average terms of `arima` (count)."""
    roulette_intervals: int = Field(default=7, ge=3)
    """Slots on the wheel of `roulette`, which spans 3.5 standard deviations each way (count)."""

    @field_validator("method", "reduction")
    @classmethod
    def _registered(cls, name: str, info: ValidationInfo) -> str:
        known = (SAMPLERS if info.field_name == "method" else REDUCTIONS).names()
        if name not in known:
            raise ValueError(f"unknown {info.field_name} '{name}'; {suggest(name, known)}")
        return name


Sampler = Callable[[ErrorModel, int, ScenarioSettings, np.random.Generator], Array]
"""Draws equally likely paths (count, rows, periods), as shares of capacity."""

SAMPLERS: Registry[Sampler] = Registry("scenario method")


def make_scenarios(
    forecast_mw: Array,
    past_forecast_mw: Array,
    past_actual_mw: Array,
    capacity_mw: Array,
    count: int,
    settings: ScenarioSettings,
    rng: np.random.Generator,
    sign: Array | None = None,
    per_hour: int = 1,
) -> tuple[Array, Array]:
    """Exactly `count` paths (count, rows, periods) within [0, capacity], and their probabilities.

    The forecast is (rows, periods), with `per_hour` periods in an hour. The past is (days, rows,
    periods of 24 hours), oldest first, and may be empty.
    `sign` is +1 for a row of wind (the default) and -1 for a row of load.
    """
    sign = np.ones(len(capacity_mw)) if sign is None else np.asarray(sign, dtype=float)
    recent = slice(max(len(past_actual_mw) - settings.history_days, 0), None)
    past_forecast_mw, past_actual_mw = past_forecast_mw[recent], past_actual_mw[recent]
    _check(forecast_mw, past_forecast_mw, past_actual_mw, capacity_mw, count, sign, per_hour)
    if forecast_mw.size == 0:
        return np.zeros((count, *forecast_mw.shape)), np.full(count, 1 / count)
    limit_mw = capacity_mw[:, None]
    # Errors are modelled at the data's own step, so that held data give the same scenarios.
    held = _periods_held(per_hour, forecast_mw, past_forecast_mw, past_actual_mw)

    def share(*days_mw: Array) -> Array:
        joined = np.concatenate([np.empty((len(limit_mw), 0)), *days_mw], axis=1)[:, ::held]
        return np.asarray(np.clip(joined / np.where(limit_mw > 0, limit_mw, np.inf), 0, 1))

    model = fit_errors(
        share(forecast_mw),
        share(*past_forecast_mw),
        share(*past_actual_mw),
        is_load=sign < 0,
        prior_error=np.where(sign < 0, settings.prior_load_error, settings.prior_wind_error),
        trust=min(len(past_actual_mw) / settings.prior_days, 1.0),
        period_h=held / per_hour,
    )
    samples = SAMPLERS[settings.method](model, max(settings.samples, 4 * count), settings, rng)
    reduce = REDUCTIONS[settings.reduction]
    paths_mw, probabilities = reduce(samples * limit_mw, count, sign, settings.tail_probability)
    return np.clip(paths_mw, 0, limit_mw).repeat(held, axis=-1), probabilities


def _periods_held(per_hour: int, *series: Array) -> int:
    """The most periods, up to an hour, over which every series keeps each of its values."""
    for count in range(per_hour, 1, -1):
        whole = not any(n % count for n in (per_hour, series[0].shape[-1]))
        if whole and not any(np.diff(mw.reshape(-1, count)).any() for mw in series):
            return count
    return 1


def _check(
    forecast: Array,
    past_forecast: Array,
    past_actual: Array,
    capacity: Array,
    count: int,
    sign: Array,
    per_hour: int,
) -> None:
    rows = len(capacity)
    faults = []
    if count < 1:
        faults.append(f"the number of scenarios must be at least 1, not {count}")
    if forecast.ndim != 2 or len(forecast) != rows:
        faults.append(f"forecast_mw must have shape ({rows}, periods), not {forecast.shape}")
    if sign.shape != (rows,) or (np.abs(sign) != 1).any():
        faults.append(f"sign must be +1 or -1 for each of the {rows} rows")
    if (capacity < 0).any():
        faults.append("capacity_mw must not be negative")
    past = {"past_forecast_mw": past_forecast, "past_actual_mw": past_actual}
    shape = (len(past_actual), rows, HOURS_A_DAY * per_hour)
    for name, values in past.items():
        if values.shape != shape and (len(values) or len(past_actual)):
            faults.append(f"{name} must have shape {shape}, not {values.shape}")
    for name, values in {"forecast_mw": forecast, "capacity_mw": capacity, **past}.items():
        if not np.isfinite(values).all():
            faults.append(f"{name} holds NaN or infinity")
    if faults:
        raise InputError(*faults)


@SAMPLERS.register("errors")
def errors(
    model: ErrorModel, count: int, settings: ScenarioSettings, rng: np.random.Generator
) -> Array:
    """Errors like past ones at this forecast level, with their correlation over time and rows."""
    return model.outcomes(model.draw_scores(model.past_autocorrelation(), count, rng))


@SAMPLERS.register("roulette")
def roulette(
    model: ErrorModel, count: int, settings: ScenarioSettings, rng: np.random.Generator
) -> Array:
    """Roulette-wheel sampling from a few intervals of error, with correlated spins."""
    slots = settings.roulette_intervals
    spins = model.draw_scores(model.past_autocorrelation(), count, rng)
    slot = np.clip(np.floor((spins / 7 + 0.5) * slots), 0, slots - 1)
    return model.outcomes(7 * ((slot + 0.5) / slots - 0.5))


@SAMPLERS.register("arima")
def arima(
    model: ErrorModel, count: int, settings: ScenarioSettings, rng: np.random.Generator
) -> Array:
    """Errors that follow an ARIMA(p, 0, q) model fitted to each row's past, by statsmodels."""
    from statsmodels.tsa.arima_process import arma_acf

    def fitted(fit: Any) -> Array:
        return np.asarray(arma_acf(fit.polynomial_ar, fit.polynomial_ma, len(autocorrelation.T)))

    autocorrelation = model.past_autocorrelation()
    order = (settings.ar_order, 0, settings.ma_order)
    for row, scores in enumerate(model.past_scores):
        if not scores.any():
            continue
        if (found := from_arima(scores, order, fitted, "forecast errors")) is None:
            tell("ARIMA could not be fitted to forecast errors, so the method 'errors' was used")
        else:
            autocorrelation[row] = found
    return model.outcomes(model.draw_scores(autocorrelation, count, rng))
