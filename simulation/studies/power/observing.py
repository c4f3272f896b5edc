"""One run of a market-power study, as a worker makes it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from agents.strategy import Strategy
from market.core.errors import RunError
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from simulation.model import MarketModel
from simulation.results.trained import Trained, start_trained
from simulation.studies.measures.counted import CountedRun
from simulation.studies.measures.runs import by_key, system_figures
from simulation.studies.power.conduct import capacities, other_balances, owner_rows, true_indices
from simulation.studies.power.regret.referee import Referee


def run_for_effect(
    case: Case,
    files: DataFiles,
    warm_up: int | None,
    trained: Trained | None,
    competitive: bool = False,
    boldness: float | None = None,
) -> dict[str, Any]:
    """Each day's figures and each party's gains."""
    run = CountedRun(case, files, warm_up, competitive, partial(_prepare, trained, boldness))
    days = [(system_figures(result), other_balances(result)) for result in run.results()]
    return _effect(run, days)


def observe_run(
    case: Case,
    files: DataFiles,
    warm_up: int | None,
    trained: Trained | None,
    sampled: Sequence[int],
    steps: int,
    hourly: bool,
) -> dict[str, Any]:
    """The same, with each seller's structure and conduct by day, its gains from deviations on the
    `sampled` days, and with `hourly` its indices by period."""
    run = CountedRun(case, files, warm_up, False, partial(_prepare, trained, None))
    model, spare = run.model, MarketModel(case, files=files)
    _prepare(trained, None, spare)
    sellers = {truth.owner for truth in capacities(model, model.forecast().truths)}
    referee = Referee(model, spare, sorted(sellers), sampled, steps)
    days, capacity_mw = [], dict[tuple[str, str], float]()
    found: dict[str, Any] = {"owners": [], "rsi": [], "capacity_mw": {}}
    for _ in range(case.days):
        referee.morning()
        truths = model.forecast().truths  # before contracts and the design take any of them
        referee.evening(result := run.step())
        if result.day < run.first:
            continue
        days.append((system_figures(result), other_balances(result)))
        indices = true_indices(result.market_day, truths)
        found["owners"] += owner_rows(model, result, truths, indices)
        found["rsi"] += [(result.day, *residual) for residual in indices if hourly]
        for truth, mw in capacities(model, truths).items():
            key = truth.owner, truth.name
            capacity_mw[key] = max(mw, capacity_mw.get(key, 0.0))
    for owner in case.owners():
        if sizes := [mw for (own, _), mw in capacity_mw.items() if own == owner]:
            found["capacity_mw"][owner] = sum(sizes)
    found["deviations"] = referee.gains()
    run.run_notes += referee.notes.values()
    return found | _effect(run, days)


def _effect(run: CountedRun, days: Sequence[tuple[Mapping[str, float], ...]]) -> dict[str, Any]:
    figures, gains = (by_key(each) for each in zip(*days, strict=True))
    return {"figures": figures, "gains": gains, "ends": run.ends()} | run.told()


def _prepare(trained: Trained | None, boldness: float | None, model: MarketModel) -> None:
    if trained is not None:
        start_trained(model, trained)
    if boldness is not None:
        for owner in model.owners.values():
            for division in owner.divisions.values():
                with owner.answerable():
                    division.strategy = _started(division.strategy, boldness)


def _started(strategy: Strategy, boldness: float) -> Strategy:
    started: Any = strategy.starting_from(boldness)
    if not isinstance(started, Strategy):
        raise RunError(f"starting_from must return a Strategy, not {started!r}")
    return started


def other_starts(model: MarketModel, levels: Sequence[float]) -> list[float]:
    """The levels of boldness at which some strategy starts otherwise than the case has it."""
    differing: set[float] = set()
    for owner in model.owners.values():
        for own in (division.strategy for division in owner.divisions.values()):
            with owner.answerable():
                others = {b: new for b in levels if (new := _started(own, b)) is not own}
            # Where its settings hold the start, they also show which level is the case's own.
            by_settings = {b for b, new in others.items() if new.settings != own.settings}
            differing |= by_settings or others.keys()
    return sorted(differing)
