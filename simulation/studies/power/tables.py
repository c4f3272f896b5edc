"""The tables of a market-power study, from its runs' answers."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from market.core.time_axis import TimeAxis
from simulation.results.end_of_run import END_OF_RUN
from simulation.studies.engine.jobs import Job
from simulation.studies.measures.intervals import interval
from simulation.studies.measures.runs import add, effect, end_figures
from simulation.studies.power.conduct import CONDUCT

CENT = 0.005
RSI = ["day", "hour", "period", "owner", "market", "line", "rsi"]


class PairedRuns:
    """Each seed's run beside its competitive twin, which follows it among the answers."""

    def __init__(self, answers: Iterable[tuple[Job, Any]], warm_up: int, axis: TimeAxis) -> None:
        self.states: list[tuple[Mapping[str, Any], Any]] = []
        self.capacity_mw: dict[str, float] = {}
        self._parts = defaultdict[str, list[Any]](list)
        for (job, made), (twin, competitive) in pairwise(answers):
            if job.label["seed"] != twin.label["seed"]:
                continue
            for name, table in _seed_tables(made, competitive, warm_up, axis).items():
                table.insert(0, "seed", job.label["seed"])
                self._parts[name].append(table)
            self.states += [(job.changes, state) for state in made["states"]]
            for owner, mw in made["capacity_mw"].items():
                self.capacity_mw[owner] = max(mw, self.capacity_mw.get(owner, 0.0))

    def tables(self) -> dict[str, Any]:
        return {
            name: pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
            for name, parts in self._parts.items()
        }


def _seed_tables(made: Any, competitive: Any, warm_up: int, axis: TimeAxis) -> dict[str, Any]:
    pairs = enumerate(zip(made["figures"], competitive["figures"], strict=True), warm_up)
    totals = [pd.DataFrame(run["figures"]).sum().to_dict() for run in (made, competitive)]
    for total, run in zip(totals, (made, competitive), strict=True):
        add(total, end_figures(run[END_OF_RUN]))
        add(run["gains"], run[END_OF_RUN])
    ends = {END_OF_RUN: totals[0][END_OF_RUN], f"truthful_{END_OF_RUN}": totals[1][END_OF_RUN]}
    parties = sorted({*made["gains"], *competitive["gains"], *made["capacity_mw"]})
    gains = [(p, made["gains"].get(p, 0.0) - competitive["gains"].get(p, 0.0)) for p in parties]
    kept = [
        (party, gain, made[END_OF_RUN].get(party, 0.0))
        for party, gain in gains
        if abs(gain) > 1e-6 or party in made["capacity_mw"]
    ]
    indices = (
        (day, period // axis.per_hour, period, owner, market, line, value)
        for day, market, line, by_owner in made["rsi"]
        for owner, values in by_owner.items()
        for period, value in enumerate(values)
        if value == value  # NaN in a period with no need
    )
    return {
        "days": pd.DataFrame([{"day": day} | _against(*pair) for day, pair in pairs]),
        "owner_days": pd.DataFrame(made["owners"]),
        "gains": pd.DataFrame(kept, columns=["party", "gain", END_OF_RUN]),
        "rsi": pd.DataFrame(indices, columns=RSI),
        "runs": pd.DataFrame([_against(*totals) | ends]),
    }


def _against(made: Mapping[str, float], competitive: Mapping[str, float]) -> dict[str, float]:
    return effect(made, competitive) | {
        "system_cost": made["system_cost"],
        "truthful_system_cost": competitive["system_cost"],
        "gap_cost": max(made["gap_cost"], competitive["gap_cost"]),
        "interventions": made["interventions"],
    }


def deviations_table(answers: Iterable[tuple[Job, Any]], owner_days: Any) -> tuple[Any, list[str]]:
    rows, notes = [], {}
    recorded = owner_days.set_index(["seed", "day", "owner"])["profit"]
    for job, answer in answers:
        seed, day, owner = key = job.label["seed"], job.label["day"], job.label["regret of"]
        rows += [(seed, day, owner, name, gain) for name, gain in answer["gains"].items()]
        for name, cause in answer["failed"].items():
            notes[owner] = f"regret of {owner} leaves out deviations such as '{name}': {cause}"
        if abs(answer["profit"] - recorded[key]) > CENT + 1e-6 * abs(recorded[key]):
            notes[""] = (
                "a day that was run again for regret came out differently: a strategy keeps"
                " something outside its state(), or the search has a time limit"
            )
    table = pd.DataFrame(rows, columns=["seed", "day", "owner", "deviation", "gain"])
    return table.astype({"gain": float}), list(notes.values())


def owners_table(tables: Mapping[str, Any], capacity_mw: Mapping[str, float]) -> Any:
    rows, seeds, total_mw = [], len(tables["runs"]), sum(capacity_mw.values())
    for owner, mw in capacity_mw.items():
        days = tables["owner_days"][tables["owner_days"]["owner"] == owner]
        sums = days[["profit", *CONDUCT]].sum() / seeds
        own = tables["gains"][tables["gains"]["party"] == owner]
        gain, settled = interval(own["gain"]), own[END_OF_RUN].sum() / seeds
        rows.append(
            {"owner": owner, "capacity_mw": mw, "share": _ratio(mw, total_mw)}
            | days.filter(like="rsi").min().to_dict()
            | (days.filter(like="pivotal").sum() / seeds).to_dict()
            | {
                "markup": _ratio(sums["offered_excess"], sums["offered_cost"]),
                "margin": _ratio(sums["offered_excess"], sums["offered_mwh"]),
                "reserve_margin": _ratio(
                    sums["reserve_offered_excess"], sums["reserve_offered_mwh"]
                ),
                **sums[["withheld_mwh", "priced_out_mwh"]].to_dict(),
                **{"profit": sums["profit"] + settled, END_OF_RUN: settled},
                **{"gain": gain.mean, "gain_ci_low": gain.low, "gain_ci_high": gain.high},
            }
            | _regret(tables["deviations"][tables["deviations"]["owner"] == owner])
        )
    return pd.DataFrame(rows)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan


def _regret(tried: Any) -> dict[str, Any]:
    """One deviation must serve for all sampled days, since no owner knows a day's outcome."""
    if tried.empty:
        return {"regret": np.nan, "hindsight_regret": np.nan, "best_deviation": None}
    means = tried.groupby("deviation", sort=False)["gain"].mean()
    daily = tried.groupby(["seed", "day"])["gain"].max()
    gains = means.max() > 1e-6
    return {
        "regret": means.max() if gains else 0.0,
        "hindsight_regret": daily.where(daily > 1e-6, 0.0).mean(),
        "best_deviation": means.idxmax() if gains else None,
    }
