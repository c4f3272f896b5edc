"""The operator's trade-off between expected cost and CVaR, for one case or several variants."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from market.core.errors import InputError, suggest
from simulation.cases import CaseLike, load_case
from simulation.results.study import Study, plain_rows
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.jobs import Job
from simulation.studies.engine.options import as_text, combinations, listed_values
from simulation.studies.frontier.pareto import trace_frontier
from simulation.studies.measures.one_day import check_day

METHODS = ("augmecon", "weighted")


def frontier(
    case: CaseLike,
    points: int = 11,
    method: str = "augmecon",
    vary: Mapping[str, Iterable[Any]] | None = None,
    **execution: Unpack[Execution],
) -> Study:
    """The first day's efficient schedules, from least expected cost to least CVaR.

    `vary` gives values of case fields by path. Each combination gets a frontier, and the distance
    of its centroid from the first one's.
    """
    varied = listed_values(vary or {})
    _check(points, method, varied)
    loaded = load_case(case, {"days": 1})
    variants = combinations(varied)
    question = {"method": method, "points_asked": points, "vary": varied}
    with Engine("frontier", loaded, question, "exact", **execution) as engine:
        jobs, notes = [], list[str]()
        for number, changes in enumerate(variants):
            world = engine.check(changes)
            notes += check_day(world, "frontier", two_stage=True)
            if world.case.operator.risk.cvar_cap is not None:
                notes.append("operator.risk.cvar_cap is ignored: the frontier sets its own caps")
            label = ", ".join(f"{path}={as_text(value)}" for path, value in changes.items())
            who = {"frontier": number, "label": label or loaded.name}
            jobs.append(Job(who, trace_frontier, changes, {"points": points, "method": method}))
        answers = list(engine.run(jobs))
        for job, answer in answers:
            notes += [f"{job.label['label']}: {n}" if varied else n for n in answer["notes"]]
        listed = [
            {**job.label, "point": number, **point}
            for job, answer in answers
            for number, point in enumerate(answer["points"])
        ]
        tables = _tables(listed, answers)
        summary = question | {"alpha": loaded.operator.risk.alpha, "points": listed}
        summary |= {name: plain_rows(tables[name]) for name in ("payoff", "frontiers")}
        return engine.finish(tables, summary, notes)


def _check(points: int, method: str, vary: Iterable[str]) -> None:
    faults = []
    if not 2 <= points <= 1000:
        faults.append(f"points: must be from 2, the two ends, to 1000; it is {points}")
    if method not in METHODS:
        faults.append(f"method: unknown, '{method}'; {suggest(method, METHODS)}")
    for path in vary:
        if path in ("operator.risk.beta", "operator.risk.cvar_cap"):
            faults.append(f"{path}: cannot be varied, because each frontier runs through it")
    if faults:
        raise InputError(*faults)


def _tables(listed: list[dict[str, Any]], answers: list[tuple[Job, Any]]) -> dict[str, Any]:
    points = pd.DataFrame(listed).drop(columns="scenario_costs").astype({"cvar_cap": float})
    chances = {job.label["frontier"]: answer["probabilities"] for job, answer in answers}
    costs = [
        (point["frontier"], point["point"], scenario, chances[point["frontier"]][scenario], cost)
        for point in listed
        for scenario, cost in enumerate(point["scenario_costs"])
    ]
    frontiers = points.groupby(["frontier", "label"], as_index=False).agg(
        points=("point", "size"),
        expected_cost=("expected_cost", "mean"),
        cvar=("cvar", "mean"),
        gap=("gap", "max"),
    )
    centroids = frontiers[["expected_cost", "cvar"]].to_numpy()
    frontiers["distance"] = np.hypot(*(centroids - centroids[0]).T) if 0 in chances else np.nan
    return {
        "points": points,
        "scenario_costs": pd.DataFrame(
            costs, columns=["frontier", "point", "scenario", "probability", "cost"]
        ),
        "payoff": pd.DataFrame(
            [{**job.label, **end} for job, answer in answers for end in answer["payoff"]]
        ),
        "frontiers": frontiers,
    }
