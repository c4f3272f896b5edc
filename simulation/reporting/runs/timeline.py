"""The time axes of a run."""

from typing import Any

import numpy as np

from market.core.arrays import Array
from simulation.reporting.drawing import axis, count_axis
from simulation.reporting.run_data import RunData

HOURLY_UP_TO_DAYS = 14


def is_hourly(run: RunData) -> bool:
    return run.days <= HOURLY_UP_TO_DAYS


def whole_run(run: RunData, values: Array) -> tuple[Array, Array]:
    """Times in days, and values: hourly in a short run, and daily means in a long one."""
    if is_hourly(run):
        return (np.arange(values.size) + 0.5) / run.hours, values.ravel()
    return np.arange(run.days, dtype=float), values.mean(axis=1)


def day_axis(run: RunData) -> dict[str, Any]:
    return count_axis("Day", run.days)


def whole_run_axis(run: RunData) -> dict[str, Any]:
    """Where values are hourly, a grid line marks each midnight."""
    hourly = {"range": [0, run.days], "showgrid": True, "dtick": 1, "hoverformat": ".2f"}
    return day_axis(run) | (hourly if is_hourly(run) else {})


def hour_axis(run: RunData) -> dict[str, Any]:
    ticks = {"dtick": 3 if run.hours > 12 else 1, "range": [-0.5, run.hours - 0.5]}
    return axis("Hour of the day", showgrid=False, zeroline=False, **ticks)
