"""What a grid's data lacks for a market study: firms, and demand that responds."""

from market.core.errors import InputError
from scenarios.importers.common.draft import Draft
from scenarios.importers.common.parts import capacity_mw
from scenarios.series.forms import scaled

POOL = {
    "up_share": 1,
    "down_share": 1,
    "capacity_price": 5,
    "energy_price": 10,
    "recovery_rate": 1,
}


def add_owners(draft: Draft, count: int) -> None:
    """Deal the thermal units, largest first, each to the firm that has least so far."""
    units = [unit for unit in draft.items("generators") if "owner" not in unit]
    if not units:
        raise InputError("--owners: no thermal unit of this source lacks an owner")
    if not 1 <= count <= len(units):
        raise InputError(f"--owners: {count} is outside 1 to {len(units)}, the number of units")
    held_mw = {f"firm{number + 1}": 0.0 for number in range(count)}
    for unit in sorted(units, key=capacity_mw, reverse=True):
        unit["owner"] = firm = min(held_mw, key=held_mw.__getitem__)
        held_mw[firm] += capacity_mw(unit)
    draft.note("Added: made-up firms that share the thermal capacity evenly", *held_mw)


def add_demand_response(draft: Draft, share: float) -> None:
    """Move a share of each load to an aggregator at its bus. Total demand stays the same."""
    if not 0 < share <= 1:
        raise InputError(f"--dr-share: {share:g} is not above 0 and at most 1; 10 % is 0.1")
    for load in draft.items("loads"):
        mw = draft.values(load["mw"])
        if load["name"] in draft.stand_ins or mw.min() < 0 or not mw.any():
            continue
        pool = {"owner": "aggregator", "mw": scaled(load["mw"], share), "reserve": dict(POOL)}
        draft.add("aggregators", f"{load['name']} DR", bus=load.get("bus"), **pool)
        for key in load.keys() & {"mw", "actual_mw"}:
            load[key] = scaled(load[key], 1 - share)
        if "actual_mw" in load:
            draft.approximated("an aggregator's baseline has no forecast error")
    draft.note(
        f"Added: {100 * share:g} % of each load is an aggregator's, and can be moved within the "
        f"day at made-up costs: {POOL['capacity_price']} a MW held, {POOL['energy_price']} a MWh"
    )
