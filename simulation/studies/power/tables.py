"""The tables of a market-power study, from its runs' answers."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from market.core.time_axis import TimeAxis
from simulation.results.end_of_run import END_OF_RUN
from simulation.results.settling.verdict import judge
from simulation.studies.engine.jobs import Job
from simulation.studies.measures.intervals import interval
from simulation.studies.measures.names import EFFECTS
from simulation.studies.measures.runs import add, effect, end_figures, sums_from
from simulation.studies.power.conduct import CONDUCT
from simulation.studies.power.regret.scores import owners_regret, regrets_table

CENT = 0.005
MADE, COMPETITIVE = "as made", "competitive"
OUTCOMES = ("price", *EFFECTS)
"""The figures whose range over seeds and starting beliefs is given."""
RSI = ["day", "hour", "period", "owner", "market", "line", "rsi"]


class PairedRuns:
    """Each seed's runs beside its competitive one. Answers begin on day `first`, and count from
    day `warm_up`."""

    def __init__(
        self, answers: Sequence[tuple[Job, Any]], first: int, warm_up: int, axis: TimeAxis
    ) -> None:
        self.capacity_mw: dict[str, float] = {}
        self._parts, self._skipped = defaultdict[str, list[Any]](list), warm_up - first
        twins = {job.label["seed"]: a for job, a in answers if job.label["offers"] == COMPETITIVE}
        for job, made in answers:
            if job.label["offers"] == COMPETITIVE or (seed := job.label["seed"]) not in twins:
                continue
            totals = [self._totals(run) for run in (made, twins[seed])]
            found = {"outcomes": _outcome(made, job.label.get("boldness", np.nan), *totals)}
            if "boldness" not in job.label:
                found |= self._effect(made, twins[seed], totals, warm_up)
                found |= _conduct(made, warm_up, axis)
                for owner, mw in made["capacity_mw"].items():
                    self.capacity_mw[owner] = max(mw, self.capacity_mw.get(owner, 0.0))
            for name, table in found.items():
                table.insert(0, "seed", seed)
                self._parts[name].append(table)

    def tables(self) -> dict[str, Any]:
        """There are none unless some seed ran both as the case has it and competitively."""
        if "runs" not in self._parts:
            return {}
        tables = {
            name: pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
            for name, parts in self._parts.items()
        }
        tables["regrets"] = regrets_table(tables["deviations"], tables["owner_days"])
        return tables | {"owners": _owners_table(tables, self.capacity_mw)}

    def _totals(self, run: Mapping[str, Any]) -> dict[str, float]:
        totals = sums_from(run["figures"], self._skipped)
        add(totals, end_figures(run["ends"][self._skipped]))
        return totals

    def _effect(self, made: Any, twin: Any, totals: Sequence[Any], warm_up: int) -> dict[str, Any]:
        gains, ends = sums_from(made["gains"], self._skipped), made["ends"][self._skipped]
        add(gains, ends)
        for part in (sums_from(twin["gains"], self._skipped), twin["ends"][self._skipped]):
            add(gains, {party: -amount for party, amount in part.items()})
        kept = [
            (party, gains.get(party, 0.0), ends.get(party, 0.0))
            for party in sorted({*gains, *made["capacity_mw"]})
            if party in made["capacity_mw"] or abs(gains[party]) > 1e-6
        ]
        days = (
            pd.DataFrame(r["figures"])[self._skipped :].to_dict("records") for r in (made, twin)
        )
        pairs = enumerate(zip(*days, strict=True), warm_up)
        both = {END_OF_RUN: totals[0][END_OF_RUN], f"truthful_{END_OF_RUN}": totals[1][END_OF_RUN]}
        return {
            "days": pd.DataFrame([{"day": day} | _against(*pair) for day, pair in pairs]),
            "gains": pd.DataFrame(kept, columns=["party", "gain", END_OF_RUN]),
            "runs": pd.DataFrame([_against(*totals) | both]),
        }


def _outcome(run: Any, boldness: float, made: Any, competitive: Any) -> Any:
    verdict = judge(run["behaviour"]).verdict if run["behaviour"] else None
    return pd.DataFrame([{"boldness": boldness} | effect(made, competitive) | {"verdict": verdict}])


def _conduct(made: Any, warm_up: int, axis: TimeAxis) -> dict[str, Any]:
    indices = (
        (day, period // axis.per_hour, period, owner, market, line, value)
        for day, market, line, by_owner in made["rsi"]
        for owner, values in by_owner.items()
        for period, value in enumerate(values)
        if value == value and day >= warm_up  # NaN in a period with no need
    )
    tried = [row for row in made["deviations"] if row[0] >= warm_up]
    deviations = pd.DataFrame(tried, columns=["day", "owner", "deviation", "gain"])
    return {
        "owner_days": pd.DataFrame([row for row in made["owners"] if row["day"] >= warm_up]),
        "rsi": pd.DataFrame(indices, columns=RSI),
        "deviations": deviations.astype({"gain": float}),
    }


def _against(made: Mapping[str, float], competitive: Mapping[str, float]) -> dict[str, float]:
    return effect(made, competitive) | {
        "system_cost": made["system_cost"],
        "truthful_system_cost": competitive["system_cost"],
        "gap_cost": max(made["gap_cost"], competitive["gap_cost"]),
        "interventions": round(made["interventions"]),
    }


def _owners_table(tables: Mapping[str, Any], capacity_mw: Mapping[str, float]) -> Any:
    rows, seeds, total_mw = [], len(tables["runs"]), sum(capacity_mw.values())
    for owner, mw in capacity_mw.items():
        days = tables["owner_days"][tables["owner_days"]["owner"] == owner]
        sums = days[["profit", "cover_mwh", *CONDUCT]].sum() / seeds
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
                **sums[["withheld_mwh", "priced_out_mwh", "cover_mwh"]].to_dict(),
                **{"profit": sums["profit"] + settled, END_OF_RUN: settled},
                **{"gain": gain.mean, "gain_ci_low": gain.low, "gain_ci_high": gain.high},
            }
            | owners_regret(tables["regrets"][tables["regrets"]["owner"] == owner])
        )
    return pd.DataFrame(rows)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else np.nan
