"""Pieces of a case that several formats need: cost curves, start costs, lines and links."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import isfinite

import numpy as np
from scipy.optimize import isotonic_regression

from market.core.arrays import Array
from scenarios.importers.common.draft import Draft, Item

Point = tuple[float, float]
LEAST_REACTANCE = 1e-7
"""Per unit. It stands in for zero, for which flows are not defined."""


def cost_blocks(
    draft: Draft, name: str, points: Sequence[Point], min_mw: float, max_mw: float
) -> Item:
    """Blocks and a no-load cost that give an hourly cost through `points` of (MW, money).

    The first and last segments go on to the unit's limits.
    """
    mws, costs = _lower_hull(points).T
    if any(cost - np.interp(mw, mws, costs) > 1e-5 * abs(cost) + 0.01 for mw, cost in points):
        draft.approximated("costs that are not convex, by the convex curve under them", name)
    if len(mws) == 1:
        price = costs[0] / mws[0] if mws[0] else 0.0
        fixed = None if mws[0] else costs[0] or None
        return {"blocks": [{"mw": max_mw, "price": price}], "no_load_cost": fixed}
    slopes = np.diff(costs) / np.diff(mws)
    inner = [mw for mw in mws[1:-1] if min_mw + 1e-9 < mw < max_mw - 1e-9]
    first = int(np.searchsorted(mws[1:-1], min_mw + 1e-9, side="right"))
    sizes = np.diff([0, *inner, max_mw])
    blocks = [{"mw": mw, "price": price} for mw, price in zip(sizes, slopes[first:], strict=False)]
    # The cost of the minimum output stays out of the blocks, so that their prices never fall.
    no_load_cost = round(costs[first] - slopes[first] * mws[first], 9)
    return {"blocks": blocks, "no_load_cost": no_load_cost or None}


def _lower_hull(points: Iterable[Point]) -> Array:
    """Its slopes are the rising ones that fit those between the points best."""
    ordered = np.array(sorted(points))
    ordered = ordered[np.diff(ordered[:, 0], prepend=-np.inf) >= 1e-9]
    widths, rises = np.diff(ordered, axis=0).T
    # A slope must rise by more than rounding does, to make a corner.
    slopes = rises / widths - 1e-9 * np.arange(len(widths))
    return ordered[isotonic_regression(slopes, weights=widths).blocks] if len(slopes) else ordered


def quadratic_cost(
    draft: Draft, name: str, linear: float, quadratic: float, min_mw: float, max_mw: float, n: int
) -> Item:
    """A cost of quadratic * MW^2 + linear * MW, in `n` blocks above the minimum."""
    if not quadratic:
        return {"blocks": [{"mw": max_mw, "price": linear}]}
    if quadratic < 0:
        mws = np.linspace(min_mw, max_mw, 3)
        points = [(mw, (linear + quadratic * mw) * mw) for mw in mws]
        return cost_blocks(draft, name, points, min_mw, max_mw)
    return {"cost_curve": {"max_mw": max_mw, "linear": linear, "quadratic": quadratic, "blocks": n}}


def capacity_mw(item: Item) -> float:
    if "cost_curve" in item:
        return float(item["cost_curve"]["max_mw"])
    return float(sum(block["mw"] for block in item["blocks"]))


def price_range(item: Item) -> tuple[float, float]:
    """What a unit's first and last MWh cost."""
    if curve := item.get("cost_curve"):
        return curve["linear"], curve["linear"] + 2 * curve["quadratic"] * curve["max_mw"]
    return item["blocks"][0]["price"], item["blocks"][-1]["price"]


def start_costs(draft: Draft, name: str, tiers: Iterable[Point], down_h: float) -> Item:
    """`tiers` are (hours off, cost). The first covers shorter times too."""
    ordered, least_h = sorted(tiers) or [(0, 0.0)], max(down_h, draft.period_minutes / 60)
    reachable = [t for t in ordered if t[0] <= least_h][-1:]
    reachable += [t for t in ordered if t[0] > least_h]
    if any(later < cost for (_, cost), (_, later) in pairwise(reachable)):
        draft.approximated("starts that get cheaper with time off keep their earlier cost", name)
    first = dearest = reachable[0][1]
    colder = []
    for off_h, cost in reachable[1:]:
        if cost > dearest:
            colder.append({"off_h": off_h, "cost": cost})
            dearest = cost
    return {"start_cost": first or None, "cold_starts": colder or None}


def ramps(rise_mw: float, fall_mw: float, max_mw: float) -> Item:
    """Ramp fields from the most change in an hour, which may be infinite or zero."""
    if not isfinite(rise_mw) and not isfinite(fall_mw):
        return {}
    rise, fall = (max(mw if isfinite(mw) else max_mw, 1e-9) / 60 for mw in (rise_mw, fall_mw))
    return {"ramp_mw_per_min": rise, "ramp_down_mw_per_min": None if fall == rise else fall}


def start_ramps(draft: Draft, name: str, start_mw: float, stop_mw: float, min_mw: float) -> Item:
    """The most output after a start and before a stop."""
    if min(start_mw, stop_mw) < min_mw - 1e-6:
        draft.approximated("start and stop limits below the minimum output are raised to it", name)
    return {"start_ramp_mw": max(start_mw, min_mw), "stop_ramp_mw": max(stop_mw, min_mw)}


def ramp_hours(min_mw: float, max_mw: float, rise_mw: float, fall_mw: float) -> float:
    """The most reserve that a unit could hold above its last output's ramp, in hours of it."""
    return min(max_mw - min_mw, rise_mw + fall_mw) / rise_mw if rise_mw > 0 else 1


def add_line(
    draft: Draft,
    name: str,
    ends: tuple[str, str],
    reactance: float,
    limit_mw: float,
    tap: float = 1.0,
    shift_deg: float = 0.0,
) -> None:
    """`reactance` is per unit on 100 MVA."""
    if ends[0] == ends[1]:
        draft.left_out("branches from a bus to itself", name)
        return
    if abs(reactance) < 1e-9:
        draft.approximated(f"a reactance of zero, by {LEAST_REACTANCE:g} per unit", name)
        reactance = LEAST_REACTANCE
    fields: Item = {"from": ends[0], "to": ends[1], "reactance": reactance}
    fields["limit_mw"] = limit_mw if isfinite(limit_mw) else None
    fields |= {"tap": None if tap == 1 else tap, "phase_shift_deg": shift_deg or None}
    draft.add("lines", name, **fields)


def add_link(
    draft: Draft,
    name: str,
    ends: tuple[str, str],
    range_mw: tuple[float, float],
    efficiency: float = 1.0,
    price: float = 0.0,
) -> None:
    """A flow within `range_mw` leaves the first bus, and `efficiency` times it reaches the second.

    The flow costs `price`, so that it earns that when it is negative.
    """
    (low_mw, high_mw), (start, end) = range_mw, ends
    if start == end or efficiency <= 0:
        draft.left_out("links from a bus to itself, or that deliver nothing", name)
        return
    if efficiency > 1:
        draft.approximated("links with an efficiency above 1, as lossless", name)
        efficiency = 1.0
    if forced_mw := max(low_mw, 0) + min(high_mw, 0):
        draft.approximated("a link's least flow, as a load at each end, at no cost", name)
        draft.add_stand_in(f"{name} sent", bus=start, mw=forced_mw)
        draft.add_stand_in(f"{name} received", bus=end, mw=-efficiency * forced_mw)
        low_mw, high_mw = low_mw - forced_mw, high_mw - forced_mw
    if price < 0 or (price and low_mw < 0):
        draft.approximated("links whose flow earns money one way: none does here", name)
    losses = None if efficiency == 1 else efficiency

    def add(label: str, ends: tuple[str, str], most_mw: float, back_mw: float, cost: float) -> None:
        fields = {
            "from": ends[0],
            "to": ends[1],
            "limit_mw": most_mw,
            "price": max(cost, 0) or None,
        }
        draft.add("links", label, **fields, reverse_limit_mw=back_mw, efficiency=losses)

    if low_mw < 0 and (losses or price):
        add(f"{name} back", (end, start), -low_mw, 0, -price)
        low_mw = 0
        if losses:
            draft.approximated("lossy two-way links lose energy both ways, and gain none", name)
    add(name, ends, high_mw, abs(low_mw), price)
