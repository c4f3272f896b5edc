"""The days that a study leaves out while its learners settle, which are the same in every run."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

from simulation.results.settling.verdict import Behaviour, Settling, judge, mean_behaviour
from simulation.studies.engine.jobs import Job

_TYPES = {"seed": "Int64", "since_day": "Int64", "price_drift": float, "price_drift_reach": float}


class SettledDays(NamedTuple):
    """What a study adds to its own summary, tables and notes."""

    warm_up: int
    summary: dict[str, Any]
    tables: dict[str, Any]
    notes: list[str]


def variant_of(job: Job) -> str:
    """The same for runs that differ only in their seed."""
    label = {key: value for key, value in job.label.items() if key != "seed"}
    return ", ".join(f"{key} {value}" for key, value in label.items())


def settled_days(
    answers: Iterable[tuple[Job, Any]],
    warm_up: int | None,
    variant: Callable[[Job], str] = variant_of,
) -> SettledDays:
    """Judge each variant by its mean over seeds, since that is what a study reports.

    The answers hold `CountedRun.told()`. Unless a warm-up is given, the slowest variant sets it.
    """
    runs, days = defaultdict[str, list[tuple[Any, Behaviour]]](list), []
    for job, answer in answers:
        days.append(answer["days"])
        if answer["behaviour"]:
            runs[variant(job)].append((job.label.get("seed"), answer["behaviour"]))
    if not runs:
        return SettledDays(warm_up or 0, {"warm_up": warm_up or 0, "settling": None}, {}, [])
    verdicts, rows = {}, []
    for name, own in runs.items():
        verdicts[name] = judge(mean_behaviour([run for _, run in own]), among=len(runs))
        each = [(seed, judge(run)) for seed, run in own if len(own) > 1]
        rows += [
            {"runs": name, "seed": s} | v.summary() for s, v in [(None, verdicts[name]), *each]
        ]
    needed = max(verdict.warm_up for verdict in verdicts.values())
    used = min(needed, min(days) // 2) if warm_up is None else warm_up
    doubted = [name for name, verdict in verdicts.items() if not verdict.settled]
    worst = min(verdicts.values(), key=lambda v: (v.settled, v.verdict != "moving", -v.warm_up))
    summary = {"warm_up": used, "settling": worst.summary() | {"unsettled": doubted}}
    notes = list(_notes(verdicts, worst, used, chosen=warm_up is None))
    return SettledDays(used, summary, {"settling": pd.DataFrame(rows).astype(_TYPES)}, notes)


def _notes(
    verdicts: Mapping[str, Settling], worst: Settling, used: int, chosen: bool
) -> Iterator[str]:
    left_out = f"the first {used} days are left out of every run" if used else "every day counts"
    if worst.settled and used >= worst.warm_up:
        yield f"the learners' behaviour has settled since day {worst.since_day}, and {left_out}"
    elif worst.settled:
        yield (
            f"the learners' behaviour has settled only since day {worst.since_day}, but {left_out},"
            " so the figures include days of learning"
        ) + "; leave out --warm-up to count from that day" * (not chosen)
    else:
        doubted = [name for name, verdict in verdicts.items() if not verdict.settled]
        name = next(name for name in doubted if verdicts[name] is worst)
        more = f" and in {len(doubted) - 1} more" * (len(doubted) > 1)
        where = f" in the runs with {name}{more}" * (len(verdicts) > 1 and used > 0)
        yield (
            f"{worst.warning(where)}. The figures may show a passing state, so run more days;"
            f" {left_out}"
        )
