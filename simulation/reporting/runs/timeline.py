"""The time axes of a run."""

from typing import Any

import numpy as np

from market.core.arrays import Array
from simulation.reporting.drawing import axis, count_axis
from simulation.reporting.run_data import RunData

PERIODS_UP_TO_DAYS = 14


def shows_periods(run: RunData) -> bool:
    return run.days <= PERIODS_UP_TO_DAYS


def whole_run(run: RunData, values: Array) -> tuple[Array, Array]:
    """Times in days, and values: by period in a short run, and daily means in a long one."""
    if shows_periods(run):
        return (np.arange(values.size) + 0.5) / len(run.hours), values.ravel()
    return np.arange(run.days, dtype=float), values.mean(axis=1)


def day_axis(run: RunData) -> dict[str, Any]:
    return count_axis("Day", run.days)


def whole_run_axis(run: RunData) -> dict[str, Any]:
    """Where values are by period, a grid line marks each midnight."""
    midnights = {"range": [0, run.days], "showgrid": True, "dtick": 1, "hoverformat": ".2f"}
    return day_axis(run) | (midnights if shows_periods(run) else {})


def hour_axis(run: RunData) -> dict[str, Any]:
    """A period is drawn around the time at which it starts."""
    day_h, half_h = run.axis.day_h, run.axis.period_h / 2
    ticks = {"dtick": 3 if day_h > 12 else 1, "range": [-half_h, day_h - half_h]}
    return axis("Hour of the day", showgrid=False, zeroline=False, **ticks)
