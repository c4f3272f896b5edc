"""Ranking a portfolio of demand-response programs: Hajibandeh 2019, chapters 4 and 5."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import Any, Unpack

import pandas as pd

from market.core.errors import InputError, suggest
from market.core.time_axis import HOURS_A_DAY
from scenarios.case.schema import Case
from scenarios.demand_response.programs import Program
from simulation.cases import CaseLike, load_case
from simulation.results.study import Study, plain_rows
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.jobs import Job
from simulation.studies.measures.one_day import check_day
from simulation.studies.programs.days import clear_each_program, responding_loads
from simulation.studies.programs.ranking import rank
from simulation.studies.programs.sensitivity import (
    Sensitivity,
    changes_at,
    factor_values,
    program_at,
)
from simulation.studies.programs.tables import CRITERIA, NO_PROGRAM, Level, portfolio_tables

GROUP = 7
"""The programs in one run, which share a compiled model."""


def programs(
    case: CaseLike,
    weights: Sequence[float] | Mapping[str, float] | None = None,
    *,
    only: Sequence[str] | None = None,
    sensitivity: Sensitivity | None = None,
    so2: float = 0.2,
    nox: float = 0.5,
    **execution: Unpack[Execution],
) -> Study:
    """Clear the first day under each of the case's `programs`, and rank them by TOPSIS.

    `weights` are for cost, emission and ramp need; entropy sets them if left out. `sensitivity`
    gives values, or None for the usual ones, of `elasticity`, `participation`, `wind` or `lines`.
    `so2` and `nox` are pounds for each unit of money that thermal units spend on running.
    """
    loaded, notes = _prepared(load_case(case, {"days": 1}))
    chosen, factors = _chosen(loaded, only), factor_values(sensitivity or {}, loaded)
    rank(pd.DataFrame([[1] * len(CRITERIA)], columns=CRITERIA), weights)  # refuse before the work
    if not all(isfinite(factor) and factor >= 0 for factor in (so2, nox)):
        raise InputError(f"so2 and nox: must be at least 0; they are {so2} and {nox}")
    # Weights and emission factors need no clearing, so a finished folder can be ranked anew.
    question = {"programs": [program.name for program in chosen], "sensitivity": factors}
    with Engine("programs", loaded, question, "exact", **execution) as engine:
        notes += check_day(engine.world, "programs", two_stage=False)
        levels = [Level(), *(Level(name, value) for name in factors for value in factors[name])]
        days = _run(engine, levels, [Program(name=NO_PROGRAM), *chosen])
        notes += _notes(days)
        tables = portfolio_tables(days, so2, nox, engine.world.axis)
        tables["rows"], used, told = _ranked(tables["rows"], weights)
        summary = {"criteria": CRITERIA, "weights": used, "so2": so2, "nox": nox}
        summary |= {name: plain_rows(tables[name]) for name in ("rows", "sensitivity", "spread")}
        summary["baseline"] = next(iter(plain_rows(tables["baseline"])), None)
        return engine.finish(tables, summary, [*notes, *told])


def _prepared(case: Case) -> tuple[Case, list[str]]:
    """The case as the thesis has it: true costs, one day, and no other program."""
    if not (taking := responding_loads(case)):
        raise InputError(f"{case.source}: loads: no load without a band or bids can take part")
    if case.day_h() != HOURS_A_DAY:
        raise InputError(f"{case.source}: programs need a day of 24 hours, not {case.day_h()}")
    aside = [
        ("agents", {}, case.agents, "every asset offers its true costs"),
        ("market.look_ahead_h", 0, case.market.look_ahead_h, "only the day itself is cleared"),
        ("loads.*.program", None, any(d.program for d in taking), "each program is tried alone"),
    ]
    notes = [f"{path} is set aside: {why}" for path, _, given, why in aside if given]
    if len(taking) < len(case.loads) or case.aggregators or case.industries:
        notes.append("aggregators, industries and loads with a band or bids take no part")
    changes = {path: value for path, value, given, _ in aside if given}
    return (load_case(case, changes) if changes else case), notes


def _chosen(case: Case, only: Sequence[str] | None) -> list[Program]:
    known = {program.name: program for program in case.programs}
    if not known:
        raise InputError(
            f"{case.source}: programs: the case has none; list some, or borrow the thesis's with"
            " --portfolio rts24-programs"
        )
    if NO_PROGRAM in known:
        raise InputError(f"{case.source}: programs.{NO_PROGRAM}.name: is kept for the baseline")
    if unknown := [name for name in only or () if name not in known]:
        raise InputError(*(f"only: no program '{n}'; {suggest(n, known)}" for n in unknown))
    return [program for name, program in known.items() if not only or name in only]


def _run(engine: Engine, levels: list[Level], listed: list[Program]) -> dict[Level, dict[str, Any]]:
    """Each level's answers by program. Levels that come to the same thing share their runs."""
    jobs: dict[str, Job] = {}
    users = defaultdict(list)
    for level in levels:
        changes = changes_at(engine.case, *level)
        for first in range(0, len(listed), GROUP):
            group = [program_at(program, *level) for program in listed[first : first + GROUP]]
            arguments = {"programs": [program.model_dump(mode="json") for program in group]}
            label: dict[str, Any] = {"programs": ", ".join(program.name for program in group)}
            label |= {level.factor: level.value} if level.factor else {}
            work = Job({}, clear_each_program, changes, arguments).key
            job = jobs.setdefault(work, Job(label, clear_each_program, changes, arguments))
            users[job.key].append(level)
    days: dict[Level, dict[str, Any]] = {level: {} for level in levels}
    for job, answers in engine.run(jobs.values()):
        for program, answer in zip(job.arguments["programs"], answers, strict=True):
            for level in users[job.key]:
                days[level][program["name"]] = answer | {"share": program["participation"]}
    return days


def _ranked(rows: Any, weights: Any) -> tuple[Any, list[float], Sequence[str]]:
    if rows.empty:
        return rows.assign(score=float("nan"), rank=0), [], ()
    ranked = rank(rows.set_index("name")[CRITERIA], weights)
    return rows.merge(ranked.ranking, on="name"), list(ranked.weights.values()), ranked.notes


def _notes(days: Mapping[Level, Mapping[str, Any]]) -> Iterator[str]:
    """Each thing is said once, with the programs or the factors that it concerns."""
    names = defaultdict(list)
    for name, day in days[Level()].items():
        yield from day["day_notes"]
        for note in day["notes"]:
            names[note.removeprefix(f"{name}: ")].append(name)
    yield from (f"{', '.join(concerned)}: {note}" for note, concerned in names.items())
    usual = {note for day in days[Level()].values() for note in day["day_notes"]}
    for level, by_name in days.items():
        for day in by_name.values() if level.factor else ():
            unusual = (note for note in day["day_notes"] if note not in usual)
            yield from (f"{level.factor} {level.value:g}: {note}" for note in unusual)
            if any("the response stops" in note for note in day["notes"]):
                yield f"at some values of {level.factor}, a response stops at its limit"
