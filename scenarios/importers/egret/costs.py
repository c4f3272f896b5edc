"""The costs of Egret's thermal generators, from cost curves or from fuel curves and prices."""

import numpy as np

from market.core.arrays import Array
from scenarios.assets.generator import MOST_BLOCKS
from scenarios.importers.common import parts
from scenarios.importers.common.draft import Item
from scenarios.importers.common.json_files import as_row, child, listed, numbers
from scenarios.importers.common.rows import Row
from scenarios.importers.egret.elements import Element
from scenarios.importers.matpower.units import Unit

POLYNOMIAL_PIECES = 2
"""Egret's unit commitment cuts a quadratic cost into this many."""


def curve_unit(unit: Element, curve: Row | None, min_mw: float, max_mw: float) -> Unit:
    """A curve in the terms of MATPOWER, from which Egret takes its two forms."""
    piecewise, terms = False, np.zeros(1)
    if curve and curve.has("values") and curve.raw("values"):
        form = curve.text("cost_curve_type", "") or curve.text("fuel_curve_type", "piecewise")
        if form not in ("piecewise", "polynomial"):
            raise curve.fault("values", f"'{form}' is neither piecewise nor polynomial")
        piecewise = form == "piecewise"
        terms = _points(curve).ravel() if piecewise else _coefficients(curve)
        if piecewise and len(terms) == 2:  # one point, for a unit with no range
            piecewise, terms = False, np.array([terms[1] / terms[0], 0] if terms[0] else terms[1:])
    return Unit(unit.name, unit.bus(), min_mw, max_mw, piecewise, terms, 0, 0, has_ramps=False)


def _pairs(row: Row, key: str) -> Array:
    places = {f"{key}[{n}]": pair for n, pair in enumerate(listed(row, key))}
    pairs = [numbers(Row(row.place, {place: pair}), place) for place, pair in places.items()]
    if any(len(pair) != 2 for pair in pairs):
        raise row.fault(key, "must be a list of pairs of numbers")
    return np.array(pairs).reshape(-1, 2)


def _points(curve: Row) -> Array:
    points = np.unique(_pairs(curve, "values"), axis=0)
    if (np.diff(points[:, 0]) <= 0).any():
        raise curve.fault("values", "has two costs for one output")
    return points


def _coefficients(curve: Row) -> Array:
    """From the highest power down."""
    terms = child(curve, "values")
    if odd := [power for power in terms.values if power not in tuple("0123456789")]:
        raise terms.fault(odd[0], "is not a power from 0 to 9")
    return np.array([terms.number(str(power), 0) for power in range(9, -1, -1)])


def running_costs(unit: Element, min_mw: float, max_mw: float) -> Item:
    """Blocks for the mean cost over time, and an extra price for how each period differs."""
    draft, name = unit.draft, unit.name
    key = "p_fuel" if unit.row.has("p_fuel") else "p_cost"
    stated = unit.by_step(key)
    curves = {
        place: curve_unit(unit, curve and as_row(f"{unit.row.place}, {key}", curve), min_mw, max_mw)
        for place, curve in {id(curve): curve for curve in stated}.items()
    }
    mws = _corners(unit, list(curves.values()))
    costs_of = {place: curve.cost(mws) for place, curve in curves.items()}
    costs = np.array([costs_of[id(curve)] for curve in stated])
    if key == "p_fuel":
        costs *= unit.steps("fuel_cost")[:, None]
    costs = unit.periods.of(costs + unit.steps("non_fuel_no_load_cost", 0)[:, None])
    changes = costs - costs[0]
    usual = costs[0] + changes.mean(axis=0)
    changes -= changes.mean(axis=0)
    extra = changes @ mws / (mws @ mws)
    if np.abs(changes - np.outer(extra, mws)).max() > 1e-6 * np.abs(usual).max():
        draft.approximated("costs that vary in time, by their mean and one price a period", name)
    points = list(zip(mws.tolist(), usual.tolist(), strict=True))
    blocks = parts.cost_blocks(draft, name, points, min_mw, max_mw)
    return blocks | {"extra_price": draft.stated("prices", name, extra) or None}


def _corners(unit: Element, curves: list[Unit]) -> Array:
    """The outputs at which any of the curves bends."""
    low_mw, high_mw = curves[0].low_mw, curves[0].high_mw
    mws = [low_mw, high_mw, *(mw for each in curves if each.piecewise for mw in each.terms[::2])]
    if high_mw > low_mw and any(not each.piecewise and each.terms[:-2].any() for each in curves):
        mws += np.linspace(low_mw, high_mw, POLYNOMIAL_PIECES + 1).tolist()
        cut = f"quadratic costs, to {POLYNOMIAL_PIECES} blocks"
        if unit.varies("p_min") or unit.varies("p_max"):
            unit.draft.approximated(f"{cut} of the whole range, not of each period's", unit.name)
        else:
            unit.draft.note(f"Converted: {cut} as in Egret", unit.name)
    corners = np.unique(np.clip(mws, low_mw, high_mw))
    if len(corners) <= MOST_BLOCKS:
        return np.asarray(corners)
    unit.draft.approximated(f"cost curves with many corners, by {MOST_BLOCKS} points", unit.name)
    return np.linspace(low_mw, high_mw, MOST_BLOCKS)


def start_costs(unit: Element, down_h: float) -> Item:
    """As in Egret, `startup_cost` overrules `startup_fuel`."""
    row, step_h = unit.row, unit.periods.step_h
    key = "startup_fuel" if not row.has("startup_cost") else "startup_cost"
    price = unit.number("fuel_cost") if key == "startup_fuel" and row.has(key) else 1
    if row.has(key) and isinstance(row.raw(key), list):
        amounts = _pairs(row, key).tolist() or [[0, 0]]
    else:
        amounts = [[0, row.number(key, 0)]]
    fixed = row.number("non_fuel_startup_cost", 0)
    tiers = [(round(h / step_h) * step_h, fixed + price * amount) for h, amount in amounts]
    return parts.start_costs(unit.draft, unit.name, tiers, down_h)
