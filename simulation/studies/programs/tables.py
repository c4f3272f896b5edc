"""The tables of a portfolio of programs, from its cleared days."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from market.core.time_axis import HOURS_A_DAY
from simulation.studies.programs.indices import benefit_per_responsive_mwh, benefit_per_wind_mwh
from simulation.studies.programs.ranking import rank

CRITERIA = ["operation_cost", "emission", "ramp_need"]
NO_PROGRAM = "(none)"


class Level(NamedTuple):
    """A value of a factor. The case as it is has no factor."""

    factor: str = ""
    value: float = 1.0


COLUMNS = [
    *("name", *CRITERIA, "so2", "nox", "spilled_mwh", "shed_mwh", "load_mwh", "peak_mw"),
    *("drpb", "drsw", "utility_forgone", "bill_change", "gap"),
]


def program_rows(days: Mapping[str, Any], so2: float, nox: float) -> list[dict[str, Any]]:
    rows = []
    for name, day in days.items():
        figures, spent = day["figures"], max(day["figures"]["running_cost"], 0)
        row = {
            "name": name,
            "so2": so2 * spent,
            "nox": nox * spent,
            "emission": (so2 + nox) * spent,
        }
        row |= figures | {"load_mwh": sum(day["load_mw"]), "peak_mw": max(day["load_mw"])}
        if NO_PROGRAM in days:
            gain = np.subtract(days[NO_PROGRAM]["hourly_cost"], day["hourly_cost"])
            drpb = benefit_per_responsive_mwh(gain, np.array(day["enrolled_mw"]), day["share"])
            indices = {"drpb": drpb, "drsw": benefit_per_wind_mwh(gain, np.array(day["wind_mw"]))}
            row |= {key: value for key, value in indices.items() if value is not None}
        rows.append(row)
    return rows


def ranked_rows(rows: Any, weights: Any) -> tuple[Any, list[float], Sequence[str]]:
    if rows.empty:
        return rows.assign(score=np.nan, rank=0), [], ()
    ranked = rank(rows.set_index("name")[CRITERIA], weights)
    return rows.merge(ranked.ranking, on="name"), list(ranked.weights.values()), ranked.notes


def day_tables(days: Mapping[str, Any]) -> dict[str, Any]:
    terms = [(name, *term) for name, day in days.items() for term in day["terms"].items()]
    curves = [
        (name, hour, day["load_mw"][hour], day["tariff"][hour], day["hourly_cost"][hour])
        for name, day in days.items()
        for hour in range(HOURS_A_DAY)
    ]
    return {
        "cost_terms": pd.DataFrame(terms, columns=["name", "term", "cost"]),
        "load_curves": pd.DataFrame(curves, columns=["name", "hour", "load_mw", "tariff", "cost"]),
    }


def sensitivity_tables(rows: Mapping[Level, list[dict[str, Any]]]) -> dict[str, Any]:
    """Every level's figures, and the programs from the least sensitive to the most."""
    listed = [level._asdict() | row for level, some in rows.items() for row in some]
    table = pd.DataFrame(listed, columns=[*Level._fields, *COLUMNS])
    costs = table[table["name"] != NO_PROGRAM].astype({"operation_cost": float})
    by_program = costs.groupby(["factor", "name"], sort=False)["operation_cost"]
    spread = by_program.std(ddof=0).rename("cost_std").reset_index()
    places = spread["cost_std"].round(6).groupby(spread["factor"]).rank(method="min")
    spread = spread.assign(rank=places.astype(int)).sort_values(["factor", "rank"], kind="stable")
    return {"sensitivity": table, "spread": spread.reset_index(drop=True)}
