"""Measuring market power: structure, conduct, effect and regret."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from market.core.errors import InputError, RunError, some
from scenarios.case.schema import Case
from simulation.cases import CaseLike, days_and_seed, load_case
from simulation.model import MarketModel
from simulation.results.manifest import AGENTS_FROM, MANIFEST, read_manifest
from simulation.results.study import Study, plain_rows
from simulation.results.trained import RunLike, Trained, check_trained, origin, read_trained
from simulation.studies.engine.engine import Engine, Execution
from simulation.studies.engine.jobs import Job
from simulation.studies.engine.seeds import check_counts, draw_seeds
from simulation.studies.measures.counted import DailyNotes
from simulation.studies.measures.intervals import ONE_SEED, interval
from simulation.studies.measures.names import EFFECTS
from simulation.studies.measures.warm_up import settled_days
from simulation.studies.power.conduct import hhi
from simulation.studies.power.observing import observe_run, other_starts, run_for_effect
from simulation.studies.power.tables import CENT, COMPETITIVE, MADE, OUTCOMES, PairedRuns

AUCTION_EFFORT, SOLVER_EFFORT = (10, 10), (2, 2)
"""The days sampled for regret and the steps of its grid, unless the user sets them."""
STARTS = 3
LARGE_REGRET = 0.05


def power(
    case: CaseLike,
    days: int | None = None,
    seeds: int = 1,
    *,
    seed: int | None = None,
    warm_up: int | None = None,
    regret_days: int | None = None,
    grid: int | None = None,
    starts: int | None = None,
    agents_from: RunLike | None = None,
    freeze: bool = False,
    **execution: Unpack[Execution],
) -> Study:
    """Run the case as it is and with its agents as price-takers, and try each owner's deviations.

    Money is a total over the counted days, apart from regret, which is for a day. Figures are
    means over the seeds. Without a `warm_up`, the days before learners have settled are left out.
    `regret_days=0` leaves regret out, and `starts=0` the runs from other starting beliefs.
    `agents_from` and `freeze` are as in `simulate`.
    """
    loaded = load_case(case, days_and_seed(days, seed))
    check_counts(seeds, warm_up or 0, loaded.days)
    if loaded.market.clearing == "replay":
        raise InputError(
            f"{loaded.source}: no offer moves a replayed price, so none has market power"
        )
    count, steps = _effort(loaded, regret_days, grid, execution)
    trained = read_trained(agents_from, freeze)
    levels = _levels(starts, trained)
    sampled = sampled_days(warm_up or 0, loaded.days, count)
    asked = {"days": loaded.days, "seeds": seeds, "warm_up": warm_up or 0}
    question: dict[str, Any] = asked | {"regret_days": sampled, "grid": steps}
    question |= {"starts": starts, AGENTS_FROM: origin(trained) if trained else None}
    with Engine("power", loaded, question, **execution) as engine:
        (draws, told, windows), daily = draw_seeds(engine.world, seeds), DailyNotes()
        levels, on_starts = _check_starts(engine, draws, trained, levels, starts)
        common = {"warm_up": warm_up, "trained": trained}
        answers = list(daily.gather(engine.run(_runs(draws, common, sampled, steps, levels))))
        settled = settled_days(answers, warm_up)
        runs = PairedRuns(answers, warm_up or 0, settled.warm_up, engine.world.axis)
        if not (tables := runs.tables()):
            first = engine.failures[0]
            raise RunError(f"no seed ran in both ways. {first['run']}: {first['cause']}")
        summary = question | settled.summary | _summary(tables, runs.capacity_mw)
        summary |= {"starts": levels, "regret_days": [d for d in sampled if d >= settled.warm_up]}
        cautions = [*_cautions(summary, bool(loaded.agents)), *_on_regret(summary, loaded)]
        notes = [*settled.notes, *on_starts, *cautions, *told, *daily]
        return engine.finish(tables | windows | settled.tables, summary, notes)


def _effort(case: Case, count: int | None, steps: int | None, how: Execution) -> tuple[int, int]:
    """A study that goes on keeps its sampled days, of which the first release took fewer."""
    usual = AUCTION_EFFORT if case.market.clearing == "auction" else SOLVER_EFFORT
    out = None if how.get("overwrite") else how.get("out")
    if count is None and out is not None and Path(out, MANIFEST).is_file():
        count = len(read_manifest(Path(out)).get("question", {}).get("regret_days", ())) or None
    count, steps = usual[0] if count is None else count, usual[1] if steps is None else steps
    if count < 0 or steps < 1:
        raise InputError("regret_days must be at least 0, and grid at least 1")
    return count, steps


def _levels(starts: int | None, trained: Trained | None) -> list[float]:
    if starts is not None and (starts < 0 or starts == 1):
        raise InputError(f"starts: must be 0, or at least 2 to span a range, not {starts}")
    if trained and starts:
        raise InputError("--starts cannot go with --agents-from, which says how the agents start")
    count = 0 if trained else STARTS if starts is None else starts
    return [round(level, 4) for level in np.linspace(0, 1, count).tolist()]


def _check_starts(
    engine: Engine,
    draws: Sequence[Mapping[str, Any]],
    trained: Trained | None,
    levels: Sequence[float],
    starts: int | None,
) -> tuple[list[float], list[str]]:
    """The levels of boldness that are worth a run, and notes on how the agents start."""
    taught_on = trained["case"].get("seed", 0) if trained else None
    draw = next((each for each in draws if each["seed"] == taught_on), draws[0])
    model = MarketModel(engine.case.changed(draw), files=engine.files)
    if trained:
        return [], check_trained(model, trained)
    found = other_starts(model, levels)
    idle = "--starts has no effect, as no strategy of this case has other starting beliefs"
    return found, [idle] * bool(starts and not found)


def sampled_days(warm_up: int, days: int, count: int) -> list[int]:
    """Spread over the later half of the counted days, when learners have learned most."""
    count = min(count, days - warm_up)
    first = min((warm_up + days) // 2, days - count)
    return sorted({round(day) for day in np.linspace(days - 1, first, count).tolist()})


def _runs(
    draws: Sequence[dict[str, Any]],
    common: dict[str, Any],
    sampled: list[int],
    steps: int,
    levels: Sequence[float],
) -> Iterator[Job]:
    for draw in draws:
        seed = {"seed": draw["seed"]}
        more = {"sampled": sampled, "steps": steps, "hourly": draw is draws[0]}
        yield Job({"offers": MADE} | seed, observe_run, draw, common | more)
        more = {"competitive": True}
        yield Job({"offers": COMPETITIVE} | seed, run_for_effect, draw, common | more)
        for level in levels:
            more = {"boldness": level}
            yield Job({"offers": MADE} | more | seed, run_for_effect, draw, common | more)


def _summary(tables: Mapping[str, Any], capacity_mw: Mapping[str, float]) -> dict[str, Any]:
    found = {name: interval(values) for name, values in tables["runs"].drop(columns="seed").items()}
    gains, outcomes = tables["gains"].groupby("party")["gain"].sum(), tables["outcomes"]
    return {
        "hhi": hhi(capacity_mw.values()),
        **{name: each.mean for name, each in found.items()},
        "intervals": {
            key: {"ci_low": found[key].low, "ci_high": found[key].high} for key in EFFECTS
        },
        "ranges": {k: {"low": outcomes[k].min(), "high": outcomes[k].max()} for k in OUTCOMES},
        "gains": (gains / len(tables["runs"])).to_dict(),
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


def _on_regret(summary: Mapping[str, Any], case: Case) -> Iterator[str]:
    if not (days := len(summary["regret_days"])):
        return
    if sorry := [
        name
        for name, owner in summary["owners"].items()
        if name in case.agents
        and (owner["regret"] or 0) > CENT
        and (owner["regret_share"] or np.inf) > LARGE_REGRET
    ]:
        yield (
            f"these offers are no equilibrium: other offers would add over {LARGE_REGRET:.0%} to"
            f" the profit of {some(sorry)}"
        )
    if days == 1:
        yield "regret is chosen and scored on one day, so luck can pass for it; see --regret-days"
    else:
        yield (
            f"regret is chosen on some of {days} sampled days and scored on the others, with a"
            f" {summary['grid']}-step grid, so a better offer may exist; see --grid"
        )
    if summary["gap_cost"] > CENT:
        yield "the search stops at a gap, so small regrets can be differences between schedules"
