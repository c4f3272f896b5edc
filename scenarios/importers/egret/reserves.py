"""Egret's reserve requirements, of the system and of its areas and zones."""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from market.core.arrays import Array
from scenarios.importers.common.draft import Item
from scenarios.importers.common.parts import capacity_mw, ramp_hours
from scenarios.importers.egret.elements import Element, ModelData
from scenarios.importers.egret.generators import Thermal


class Service(NamedTuple):
    direction: str
    minutes: float
    """The time within which a unit must be able to ramp to it."""


SERVICES = {
    "reserve_requirement": Service("up", inf),
    "spinning_reserve_requirement": Service("up", 10),
    "regulation_up_requirement": Service("up", 5),
    "regulation_down_requirement": Service("down", 5),
    "flexible_ramp_up_requirement": Service("up", 20),
    "flexible_ramp_down_requirement": Service("down", 20),
}


def add_reserves(data: ModelData, units: list[Thermal]) -> None:
    """A MW serves one product, and what an area or a zone holds counts for the system too."""
    draft, groups = data.draft, [data.elements(kind) for kind in ("area", "zone")]
    regions = [region for group in groups for region in group]
    used = [k for k in SERVICES if any(_need(each, k).any() for each in (data.system, *regions))]
    rules: list[Item] = []
    for direction in ("up", "down"):
        keys = [key for key in used if SERVICES[key].direction == direction]
        for region in regions:
            label, mw = f"{region.kind} {region.name}", sum(_need(region, key) for key in keys)
            if np.any(mw) and (inside := _providers(region, units)):
                rule = _rule(region, f"{label} {direction}", direction, mw)
                rules.append(rule | {"assets": inside})
            elif np.any(mw):
                draft.left_out("the reserve of regions that no thermal generator is in", label)
        if keys:
            mw = sum(_system_need(data.system, groups, key) for key in keys)
            rules.append(_rule(data.system, f"system {direction}", direction, mw))
    if not rules:
        return
    minutes = max(SERVICES[key].minutes for key in used)
    draft.market["reserve"] = rules
    draft.market["spinning_minutes"] = _ample_minutes(units) if minutes == inf else minutes
    for unit, item in units:
        item["reserve_price"] = dict.fromkeys((rule["product"] for rule in rules), 0.0)
        if "spinning_reserve_requirement" in used:
            item["reserve_price"]["up"] = unit.number("spinning_cost", 0)
    draft.assumed("reserve is held wherever that is possible, and is never short to save money")
    if used not in (["reserve_requirement"], ["spinning_reserve_requirement"]):
        draft.approximated(
            "reserve products are summed by direction and region, from any thermal unit, within "
            "the time of the slowest",
            *used,
        )


def _need(region: Element, key: str) -> Array:
    return region.by_period(key, 0)


def _system_need(system: Element, groups: list[list[Element]], key: str) -> Array:
    own_mw = _need(system, key)
    parts_mw = [sum((_need(region, key) for region in group), 0 * own_mw) for group in groups]
    return np.asarray(np.max([own_mw, *parts_mw], axis=0))


def _rule(region: Element, name: str, direction: str, mw: Array | int) -> Item:
    series = region.draft.stated("reserves", name, np.asarray(mw))
    return {"name": name, "product": direction, "mw": series}


def _providers(region: Element, units: list[Thermal]) -> list[str]:
    return [
        item["name"]
        for unit, item in units
        if unit.row.has(region.kind) and unit.row.identifier(region.kind) == region.name
    ]


def _ample_minutes(units: list[Thermal]) -> int:
    """Only the ramp from the period before limits Egret's plain reserve, so this must not."""
    hours = [1.0]
    for _, item in units:
        if rise := float(item.get("ramp_mw_per_min", 0)):
            ramps_mw = 60 * rise, 60 * item.get("ramp_down_mw_per_min", rise)
            hours.append(ramp_hours(item.get("min_mw", 0), capacity_mw(item), *ramps_mw))
    return 60 * ceil(max(hours))
