"""What an outside learner may set for each role, and the strategies that carry that out."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from agents.strategy import STRATEGIES, Strategy
from market.core.arrays import Array
from market.core.errors import InputError, suggest
from scenarios.case.faults import validated
from simulation.environment.steering import Steered

Ranges = Mapping[str, tuple[float, float]]


class Lever(NamedTuple):
    role: str
    least: float = -inf
    most: float = inf
    daily: bool = True
    """Whether it can be set for a whole day."""
    by_period: bool = True
    """Whether it can be set for each period."""


LEVERS = {
    "markup": Lever("thermal"),
    "adder": Lever("thermal"),
    "withholding": Lever("thermal", 0, 1),
    "reserve_markup": Lever("thermal"),
    "reserve_adder": Lever("thermal"),
    "reserve_withholding": Lever("thermal", 0, 1, by_period=False),
    "quantile": Lever("wind", 0, 1),
    "wind_adder": Lever("wind", daily=False),
    "storage_power": Lever("storage", -1, 1, daily=False),
    "pool_cut": Lever("aggregator", -1, 1, daily=False),
    "pool_reserve_adder": Lever("aggregator", daily=False),
    "process_priority": Lever("industry", daily=False),
    "process_adder": Lever("industry", by_period=False),
    "load_share": Lever("consumer", 0, daily=False),
}
_USUAL: Ranges = {"markup": (0, 1), "withholding": (0, 1), "quantile": (0, 1)}
_USUAL_BY_PERIOD: Ranges = {
    **_USUAL,
    **{"storage_power": (-1, 1), "pool_cut": (-1, 1)},
    **{"process_priority": (0, 1), "load_share": (0.5, 1.5)},
}
_DAILY_STRATEGIES = {"thermal": "markup", "wind": "quantile", "industry": "flexible"}


def checked_ranges(ranges: Ranges | None, by_period: bool) -> Ranges:
    if ranges is None:
        return _USUAL_BY_PERIOD if by_period else _USUAL
    for name, ends in ranges.items():
        if name not in LEVERS:
            raise InputError(f"levers.{name}: unknown lever; {suggest(name, LEVERS)}")
        lever = LEVERS[name]
        if not (by_period or lever.daily):
            raise InputError(f"levers.{name}: is set period by period; pass by_period=True")
        if not (np.shape(ends) == (2,) and _finite(ends) and ends[0] <= ends[1]):
            raise InputError(f"levers.{name}: must be its least and greatest value, not {ends}")
        if ends[0] < lever.least or ends[1] > lever.most:
            cause = f"must lie between {lever.least:g} and {lever.most:g}, not {ends}"
            raise InputError(f"levers.{name}: {cause}")
    if {"process_priority", "process_adder"} <= ranges.keys():
        raise InputError(
            "levers.process_adder: a factory that plans by process_priority sells no reserve"
        )
    return ranges


def _finite(values: Any) -> bool:
    return np.asarray(values).dtype.kind in "iuf" and bool(np.isfinite(values).all())


def strategy_for(role: str, chosen: Mapping[str, Array], by_period: bool) -> Strategy:
    """`chosen` has a value for the day, or one for each period, of each of the owner's levers."""
    own = {name: values for name, values in chosen.items() if LEVERS[name].role == role}
    if by_period and "process_adder" not in own:
        return Steered(role, own)
    given = {name.removeprefix("process_"): float(values[0]) for name, values in own.items()}
    kind = STRATEGIES[f"{role}.{_DAILY_STRATEGIES[role]}"]
    return kind(validated(kind.Settings, given, "levers."))
