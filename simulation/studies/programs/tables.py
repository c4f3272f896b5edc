"""The tables of a portfolio of programs, from its cleared days."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from market.core.arrays import Array
from market.core.time_axis import TimeAxis

CRITERIA = ["operation_cost", "emission", "ramp_need"]
CURVES = ["name", "hour", "period", "load_mw", "tariff", "cost"]
NO_PROGRAM = "(none)"


class Level(NamedTuple):
    """A value of a factor. The case as it is has no factor."""

    factor: str = ""
    value: float = 1.0


COLUMNS = [
    *("name", *CRITERIA, "so2", "nox", "spilled_mwh", "shed_mwh", "load_mwh", "peak_mw"),
    *("drpb", "drsw", "utility_forgone", "bill_change", "gap"),
]


def _rows(days: Mapping[str, Any], so2: float, nox: float, axis: TimeAxis) -> list[Any]:
    rows, pounds = [], {"so2": so2, "nox": nox, "emission": so2 + nox}
    for name, day in days.items():
        load_mw, spent = np.array(day["load_mw"]), max(day["figures"]["running_cost"], 0)
        row = {"name": name, "load_mwh": axis.energy_mwh(load_mw), "peak_mw": load_mw.max()}
        row |= day["figures"] | {gas: factor * spent for gas, factor in pounds.items()}
        if NO_PROGRAM in days:
            gain = np.subtract(days[NO_PROGRAM]["hourly_cost"], day["hourly_cost"])
            responsive_mw = day["share"] * np.array(day["enrolled_mw"])
            row |= benefit_indices(gain, responsive_mw, np.array(day["wind_mw"]), axis)
        rows.append(row)
    return rows


def benefit_indices(gain: Array, responsive_mw: Array, wind_mw: Array, axis: TimeAxis) -> Any:
    """Hajibandeh's DRPB (4.23) and DRSW (4.24), from what a program saves in each period.

    Each is NaN where it would divide by zero. The printed divisor of DRSW has an hour's index
    outside the sum over hours. It is read as the mean hour's wind, so one calm hour cannot swamp
    the index.
    """
    responsive_mwh, wind_mwh = axis.period_h * responsive_mw, axis.energy_mwh(wind_mw)
    return {
        "drpb": float(np.mean(gain / responsive_mwh)) if (responsive_mwh > 0).all() else np.nan,
        "drsw": float(gain.sum()) / wind_mwh if wind_mwh > 0 else np.nan,
    }


def portfolio_tables(
    levels: Mapping[Level, Mapping[str, Any]], so2: float, nox: float, axis: TimeAxis
) -> dict[str, Any]:
    rows = {level: _rows(days, so2, nox, axis) for level, days in levels.items()}
    days, every = levels[Level()], pd.DataFrame(rows.pop(Level()), columns=COLUMNS)
    terms = [(name, *term) for name, day in days.items() for term in day["terms"].items()]
    curves = [
        (name, t // axis.per_hour, t, day["load_mw"][t], day["tariff"][t], day["hourly_cost"][t])
        for name, day in days.items()
        for t in range(axis.day_periods)
    ]
    return {
        "cost_terms": pd.DataFrame(terms, columns=["name", "term", "cost"]),
        "load_curves": pd.DataFrame(curves, columns=CURVES),
        "baseline": every[every["name"] == NO_PROGRAM],
        "rows": every[every["name"] != NO_PROGRAM],
        **_sensitivity_tables(rows),
    }


def _sensitivity_tables(rows: Mapping[Level, list[dict[str, Any]]]) -> dict[str, Any]:
    """Every level's figures, and the programs from the least sensitive to the most."""
    listed = [level._asdict() | row for level, some in rows.items() for row in some]
    table = pd.DataFrame(listed, columns=[*Level._fields, *COLUMNS])
    costs = table[table["name"] != NO_PROGRAM].astype({"operation_cost": float})
    by_program = costs.groupby(["factor", "name"], sort=False)["operation_cost"]
    spread = by_program.std(ddof=0).rename("cost_std").reset_index()
    places = spread["cost_std"].round(6).groupby(spread["factor"]).rank(method="min")
    spread = spread.assign(rank=places.astype(int)).sort_values(["factor", "rank"], kind="stable")
    return {"sensitivity": table, "spread": spread.reset_index(drop=True)}
