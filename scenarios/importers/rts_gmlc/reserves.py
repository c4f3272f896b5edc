"""RTS-GMLC's reserve products, as requirements by direction and zone."""

from collections import defaultdict
from typing import Any

import numpy as np

from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.common.rows import Row
from scenarios.importers.rts_gmlc.pointers import AHEAD, Pointers


def _members(row: Row, key: str) -> list[str]:
    """The items of a cell such as (1,2,3)."""
    return [item.strip() for item in row.text(key, "").strip("()").split(",") if item.strip()]


def scheduled_reserves(draft: Draft, reserves: list[Row], settings: dict[str, Row]) -> list[Row]:
    if "Reserve_Products" not in settings:
        return reserves
    wanted = tuple(_members(settings["Reserve_Products"], AHEAD))
    kept = [row for row in reserves if row.text("Reserve Product").startswith(wanted)]
    if others := [row.text("Reserve Product") for row in reserves if row not in kept]:
        draft.left_out("reserves that simulation_objects.csv does not schedule", *others)
    return kept


def products_of(plant: Row, reserves: list[Row]) -> list[str]:
    kind, key = plant.text("Category", ""), "Eligible Device SubCategories"
    open_to = [row for row in reserves if not row.has(key) or kind in _members(row, key)]
    return sorted({row.text("Direction").lower() for row in open_to}, reverse=True)


def add_reserves(
    draft: Draft, reserves: list[Row], buses: dict[str, Row], pointers: Pointers
) -> None:
    """A MW serves one product, so a zone holds its own needs and those of the zones within it."""
    needs: dict[tuple[str, frozenset[str]], dict[str, Any]] = defaultdict(dict)
    for row in reserves:
        name, zone = row.text("Reserve Product"), frozenset(_members(row, "Eligible Regions"))
        mw = pointers.values(AHEAD, name, "Requirement")
        key = row.text("Direction").lower(), zone
        needs[key][name] = row.number("Requirement (MW)") if mw is None else mw
    rules: list[Item] = []
    for (product, zone), own in needs.items():
        inside = [need for (p, z), need in needs.items() if p == product and z <= zone]
        total_mw, name = sum(mw for need in inside for mw in need.values()), "+".join(own)
        rule = {"name": name, "product": product, "mw": total_mw}
        if isinstance(total_mw, np.ndarray):
            rule["mw"] = draft.series("reserves", name, total_mw)
        members = [bus for bus, row in buses.items() if row.identifier("Area") in zone]
        rules.append(rule | ({"buses": members} if zone and len(members) < len(buses) else {}))
    if rules:
        minutes = float(np.median([row.number("Timeframe (sec)") for row in reserves])) / 60
        draft.market |= {"spinning_minutes": minutes, "reserve": rules}
        draft.approximated(
            f"reserve products are summed by direction and zone, all within {minutes:g} minutes, "
            "from any unit that one of them admits, at no cost",
            *(row.text("Reserve Product") for row in reserves),
        )
