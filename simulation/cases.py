"""Loading a case with the checks of every floor."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from agents.choices import choice_faults
from agents.contracts.rules import CONTRACT_RULES
from market.clearing import CLEARING_MODELS
from market.core.errors import InputError
from market.settlement import IMBALANCE_RULES
from scenarios.case.faults import validated
from scenarios.case.loading import parse_case, read_case
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.world import World, series_faults
from simulation.plugins import load_entry_points

CaseLike = Case | Mapping[str, Any] | str | Path


def load_case(case: CaseLike, changes: Mapping[str, Any] | None = None) -> Case:
    """A checked case from a path, a built-in name, plain data or another case.

    `changes` sets fields by path, as `--set` does. Series files are read when a run starts.
    """
    load_entry_points()
    if isinstance(case, Case):
        loaded = parse_case(case.to_dict(), case.source, case.folder, changes, _all_faults)
        loaded._notes = case.reading_notes + loaded.reading_notes
    elif isinstance(case, Mapping):
        loaded = parse_case(case, changes=changes, more=_all_faults)
    else:
        loaded = read_case(case, changes, _all_faults)
    if any(_name_faults(loaded)):
        raise InputError(*(f"{loaded.source}: {fault}" for fault in _all_faults(loaded)))
    return loaded


def days_and_seed(days: int | None, seed: int | None) -> dict[str, Any]:
    """The changes to a case that these arguments of a run or study ask for."""
    return {key: value for key, value in (("days", days), ("seed", seed)) if value is not None}


def open_world(
    case: CaseLike, effort: Literal["exact", "fast"] = "fast", files: DataFiles | None = None
) -> World:
    """The case is checked again, since a script may have changed it since it was loaded."""
    return World(load_case(case), effort, files)


def _all_faults(case: Case) -> Iterator[str]:
    """Used once a case is known to be faulty, so that one message lists everything."""
    yield from _name_faults(case)
    yield from series_faults(case)


def _name_faults(case: Case) -> Iterator[str]:
    """Names that registries must know."""
    yield from choice_faults(case)
    market = case.market
    for place, registry, name in (
        ("contracts.rule", CONTRACT_RULES, case.contracts.rule),
        ("market.imbalance.rule", IMBALANCE_RULES, market.imbalance.rule),
        ("market.clearing", CLEARING_MODELS, market.clearing),
    ):
        try:
            registry[name]
        except InputError as error:
            yield f"{place}: {error}"
    try:
        if market.clearing in CLEARING_MODELS:
            validated(
                CLEARING_MODELS[market.clearing].Settings, market.settings, "market.settings."
            )
        if market.solver != "highs":
            from market.optimisation.solver.external import find_solver

            find_solver(market.solver)
    except InputError as error:
        yield from error.faults
