"""Notes on the fields that a case sets and that have no effect in it.

The `idle_*` modules say when each field is idle. A field at its default counts as not set.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any

from agents.industry.strategies import BestResponseFactory, Fixed, SelfScheduledFactory
from market.core.errors import some
from market.core.parameters import Parameters
from scenarios.assets.industry import Industry
from scenarios.demand_response.customers import CustomerClass
from scenarios.readers.settings import SeriesFile
from simulation.notes import idle_assets, idle_market, idle_strategies
from simulation.notes.facts import CaseFacts, Conditions

_Found = Iterator[tuple[str, str]]
"""Paths of fields, each with the reason why it is idle."""


def idle_notes(facts: CaseFacts) -> Iterator[str]:
    """One note for each reason, with the fields and the assets that it concerns."""
    paths, holders = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
    for prefix, holder, settings, conditions in _parts(facts):
        for path, reason in _idle(settings, _reasons(conditions)):
            paths[reason].append(prefix + path)
            holders[reason] += [holder] if holder else []
    for reason, found in paths.items():
        names = list(dict.fromkeys(holders[reason]))
        whose = f" ({some(names)})" if names else ""
        yield f"{', '.join(dict.fromkeys(found))}: ignored{whose}, because {reason}"


def _parts(facts: CaseFacts) -> Iterator[tuple[str, str, Parameters, Conditions]]:
    """Each group of settings: the start of its paths, who holds it, itself and its conditions."""
    case = facts.case
    yield "", "", case, idle_market.of_case(facts)
    for rule in case.market.reserve if facts.design == "deterministic" else ():
        yield "market.reserve.", rule.name, rule, idle_market.of_requirement(rule, facts)
    for place, field, (series, *_) in case.series():
        if isinstance(series, SeriesFile):
            yield f"{place}.{field}.", "", series, idle_market.of_file(series)
    for line in case.lines:
        name = line.name or f"{line.start}-{line.end}"
        yield "lines.", name, line, idle_market.of_line(line, facts)
    for section, asset in case.placed_assets():
        if not asset.is_empty:
            yield f"{section}.", asset.name, asset, idle_assets.of_asset(asset, facts)
    for kind in case.technologies:
        yield "technologies.", kind.name, kind, idle_assets.of_technology(kind, facts)
    for plant in facts.of(Industry):
        plans = facts.may_follow(plant, Fixed, SelfScheduledFactory, BestResponseFactory)
        earliest = facts.design == "auction" and not plans
        for chain in plant.work():
            for process in chain:
                conditions = idle_assets.of_process(process, process is chain[0], earliest)
                yield "industries.groups.", process.name, process, conditions
    yield from idle_strategies.parts(facts)


def _reasons(conditions: Conditions) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for fields, when, because in conditions:
        for path in fields.split() if when else ():
            if not any(path.startswith(f"{whole}.") for whole in reasons):
                reasons.setdefault(path, because)
    return reasons


def _idle(settings: Parameters, reasons: Mapping[str, str]) -> _Found:
    for path, reason in reasons.items():
        for found in _set_at(settings, path.split(".")):
            yield found, reason


def _set_at(settings: Any, path: list[str]) -> Iterator[str]:
    """The fields at or under this path that are not at their defaults. It leads through lists."""
    if isinstance(settings, list):
        for item in settings:
            yield from _set_at(item, path)
    elif isinstance(settings, Parameters):
        for name in path[:1] or type(settings).model_fields:
            value = getattr(settings, name)
            if _plain(value) == _default(settings)(name):
                continue
            key = type(settings).model_fields[name].alias or name
            descend = path[1:] or isinstance(value, Parameters)
            inner = list(_set_at(value, path[1:])) if descend else []
            yield from (f"{key}.{each}" for each in inner) if inner or path[1:] else [key]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.model_dump() if isinstance(value, Parameters) else value


def _default(settings: Parameters) -> Callable[[str], Any]:
    if isinstance(settings, CustomerClass):  # its defaults follow its name
        return CustomerClass(name=settings.name).model_dump().get
    kind: type = type(settings)
    return _defaults(kind).get


@cache
def _defaults(kind: type[Parameters]) -> dict[str, Any]:
    fields = kind.model_fields.items()
    return {name: _plain(field.get_default(call_default_factory=True)) for name, field in fields}
