"""Errors of simulated prices. Periods in which either price is NaN do not count."""

import numpy as np

from market.core.arrays import Array, Bools

HALF_A_CENT = 0.005
"""Markets publish prices to the cent, so a solver's -1e-9 is no negative price."""


def score(simulated: Array, real: Array, period_h: float = 1.0) -> dict[str, float]:
    """`bias` is simulated less real. A figure that does not exist is NaN."""
    simulated, real = _paired(simulated, real)
    if not real.size:
        return {"hours": 0} | dict.fromkeys(("mae", "rmse", "correlation", "bias"), np.nan)
    errors = simulated - real
    both_vary = min(np.ptp(simulated), np.ptp(real)) > 1e-9
    return {
        "hours": _hours(real.size, period_h),
        "mae": float(np.abs(errors).mean()),
        "rmse": float(np.sqrt(np.square(errors).mean())),
        "correlation": float(np.corrcoef(simulated, real)[0, 1]) if both_vary else np.nan,
        "bias": float(errors.mean()),
    }


def negative_hours(simulated: Array, real: Array, period_h: float = 1.0) -> dict[str, float]:
    """The hours below zero in each, in both (`matched`), and only in the simulation (`false`)."""
    ours, theirs = map(is_negative, _paired(simulated, real))
    hours = {"real": theirs, "simulated": ours, "matched": ours & theirs, "false": ours & ~theirs}
    return {name: _hours(int(which.sum()), period_h) for name, which in hours.items()}


def is_negative(prices: Array) -> Bools:
    return np.asarray(prices < -HALF_A_CENT)


def _paired(simulated: Array, real: Array) -> tuple[Array, Array]:
    simulated, real = np.ravel(simulated), np.ravel(real)
    known = ~np.isnan(simulated) & ~np.isnan(real)
    return simulated[known], real[known]


def _hours(periods: int, period_h: float) -> float:
    hours = periods * period_h
    return hours if hours % 1 else int(hours)
