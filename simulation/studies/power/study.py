"""Measuring market power: structure, conduct, effect and regret."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from market.core.errors import InputError, RunError
from simulation.cases import CaseLike, days_and_seed, load_case
from simulation.results.study import Study, plain_rows
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.jobs import Job
from simulation.studies.engine.seeds import check_counts, draw_seeds
from simulation.studies.measures.counted import DailyNotes
from simulation.studies.measures.intervals import ONE_SEED, interval
from simulation.studies.measures.names import EFFECTS
from simulation.studies.power.conduct import hhi, observe_run
from simulation.studies.power.regret import measure_regret
from simulation.studies.power.tables import CENT, PairedRuns, deviations_table, owners_table

AUCTION_EFFORT, SOLVER_EFFORT = (5, 10), (1, 2)
"""The days sampled for regret and the steps of its grid, unless the user sets them."""


def power(
    case: CaseLike,
    days: int | None = None,
    seeds: int = 1,
    *,
    seed: int | None = None,
    warm_up: int = 0,
    regret_days: int | None = None,
    grid: int | None = None,
    **execution: Unpack[Execution],
) -> Study:
    """Run the case as it is and with its agents as price-takers, then try each owner's deviations.

    Money is a total over the counted days, apart from regret, which is for a day. Figures are
    means over the seeds. `regret_days=0` leaves regret out.
    """
    loaded = load_case(case, days_and_seed(days, seed))
    check_counts(seeds, warm_up, loaded.days)
    if loaded.market.clearing == "replay":
        raise InputError(
            f"{loaded.source}: no offer moves a replayed price, so none has market power"
        )
    usual = AUCTION_EFFORT if loaded.market.clearing == "auction" else SOLVER_EFFORT
    count = usual[0] if regret_days is None else regret_days
    steps = usual[1] if grid is None else grid
    if count < 0 or steps < 1:
        raise InputError("regret_days must be at least 0, and grid at least 1")
    sampled = sampled_days(warm_up, loaded.days, count)
    question = {"days": loaded.days, "seeds": seeds, "warm_up": warm_up}
    asked = question | {"regret_days": sampled, "grid": steps}
    with Engine("power", loaded, asked, **execution) as engine:
        (draws, told, windows), daily = draw_seeds(engine.world, seeds), DailyNotes()
        answers = daily.gather(engine.run(_runs(draws, warm_up, sampled)))
        runs = PairedRuns(answers, warm_up, engine.world.axis)
        if not (tables := runs.tables()):
            first = engine.failures[0]
            raise RunError(f"no seed ran in both ways. {first['run']}: {first['cause']}")
        jobs = (
            Job(
                {"regret of": owner, "day": state["day"], "seed": draw["seed"]},
                measure_regret,
                draw,
                {"state": state, "owner": owner, "steps": steps},
            )
            for draw, state in runs.states
            for owner in runs.capacity_mw
        )
        tables["deviations"], cautions = deviations_table(engine.run(jobs), tables["owner_days"])
        tables["owners"] = owners_table(tables, runs.capacity_mw)
        summary = asked | _summary(tables, runs.capacity_mw)
        notes = [*_cautions(summary, bool(loaded.agents)), *cautions, *told, *daily]
        return engine.finish(tables | windows, summary, notes)


def sampled_days(warm_up: int, days: int, count: int) -> list[int]:
    """Spread over the later half of the counted days, when learners have learned most."""
    count = min(count, days - warm_up)
    first = min((warm_up + days) // 2, days - count)
    return sorted({round(day) for day in np.linspace(days - 1, first, count).tolist()})


def _runs(draws: Sequence[dict[str, Any]], warm_up: int, sampled: list[int]) -> Iterator[Job]:
    plain = {"warm_up": warm_up, "sampled": [], "competitive": True, "hourly": False}
    for draw in draws:
        full = plain | {"sampled": sampled, "competitive": False, "hourly": draw is draws[0]}
        yield Job({"offers": "as made", "seed": draw["seed"]}, observe_run, draw, full)
        yield Job({"offers": "competitive", "seed": draw["seed"]}, observe_run, draw, plain)


def _summary(tables: Mapping[str, Any], capacity_mw: Mapping[str, float]) -> dict[str, Any]:
    found = {name: interval(values) for name, values in tables["runs"].drop(columns="seed").items()}
    gains = tables["gains"].groupby("party")["gain"].sum() / len(tables["runs"])
    return {
        "hhi": hhi(capacity_mw.values()),
        **{name: each.mean for name, each in found.items()},
        "intervals": {
            key: {"ci_low": found[key].low, "ci_high": found[key].high} for key in EFFECTS
        },
        "gains": gains.to_dict(),
        "owners": {row.pop("owner"): row for row in plain_rows(tables["owners"])},
    }


def _cautions(summary: Mapping[str, Any], strategic: bool) -> Iterator[str]:
    loss, gap = summary["deadweight_loss"], summary["gap_cost"]
    if summary["seeds"] == 1:
        yield ONE_SEED
    if not strategic:
        yield "the case gives no agent a strategy, so its offers are truthful and have no effect"
    if CENT < abs(loss) < gap:
        yield f"the deadweight loss is smaller than the solver's proven gap, {gap:,.2f}"
    elif loss < -CENT:
        yield (
            "the deadweight loss is negative: the offers as made cost less than the price-takers',"
            " who plan on forecasts and can be wrong"
        )
    if days := len(summary["regret_days"]):
        yield (
            f"regret is the best of a {summary['grid']}-step grid on {days} sampled"
            f" day{'s' * (days > 1)}, so a better offer may exist; see --grid and --regret-days"
        )
    if days and gap > CENT:
        yield "the search stops at a gap, so small regrets can be differences between schedules"
