"""PyPSA's generators, as thermal units or as supply that a profile limits."""

from math import ceil, inf, isfinite, nan

import numpy as np

from market.core.arrays import Array
from scenarios.importers.common import parts
from scenarios.importers.common.draft import Draft, Item
from scenarios.importers.pypsa.folder import Component, Folder, numbers_in
from scenarios.readers.files.formats import read_cells

QUADRATIC_BLOCKS = 100


def add_generators(folder: Folder) -> None:
    draft, curves, unknown = folder.draft, _curves(folder), []
    for unit in folder.components("generators", results=("p",)):
        size_mw = unit.capacity("p_nom")
        low_mw, high_mw, sign = _range_mw(unit, size_mw)
        price = unit.hourly("marginal_cost", 0) / sign
        quadratic = unit.number("marginal_cost_quadratic", 0) / sign**2
        curve = [(pu * size_mw, cost * size_mw) for pu, cost in curves.get(unit.name, [])]
        ramping = any(isfinite(unit.number(f"ramp_limit_{way}", nan)) for way in ("up", "down"))
        plain = not (unit.row.flag("committable") or ramping or quadratic or curve or np.ptp(price))
        label = f"{unit.row.text('carrier', '')} {unit.name}".lower()
        varies = np.ptp(high_mw) or np.ptp(low_mw) or "wind" in label or "solar" in label
        if not (low_mw.any() or high_mw.any()):
            draft.left_out("generators that can never run", unit.name)
        elif plain and varies and low_mw.min() >= 0:
            draft.add(
                "wind_farms" if "wind" in label else "renewables",
                unit.name,
                bus=unit.bus(),
                capacity_mw=max(size_mw * abs(sign), high_mw.max()),
                forecast_mw=draft.stated("supply", unit.name, high_mw),
                min_mw=draft.stated("supply", unit.name, low_mw) or None,
                price=price[0] or None,
            )
        elif item := _add_unit(unit, low_mw, high_mw, price, quadratic, curve):
            item |= _operation(unit, item, size_mw * abs(sign))
            if "initial_mw" in item and item["initial_mw"] is None:
                unknown.append((unit, item))
    _guess_initial_outputs(draft, unknown)


def _range_mw(unit: Component, size_mw: float) -> tuple[Array, Array, float]:
    """What it can inject by hour, and the injection for each unit of PyPSA's own `p`."""
    low_mw, high_mw = size_mw * unit.hourly("p_min_pu", 0), size_mw * unit.hourly("p_max_pu", 1)
    set_mw = unit.hourly("p_set", nan)
    low_mw, high_mw = (np.where(np.isnan(set_mw), mw, set_mw) for mw in (low_mw, high_mw))
    if (low_mw > high_mw + 1e-6).any() and not unit.row.flag("committable"):
        raise unit.row.fault("p_min_pu", f"is above p_max_pu in hour {(low_mw > high_mw).argmax()}")
    if not (sign := unit.number("sign", 1)):
        raise unit.row.fault("sign", "must not be zero")
    low_mw, high_mw = (low_mw, high_mw) if sign > 0 else (high_mw, low_mw)
    return sign * low_mw, sign * high_mw, sign


def _curves(folder: Folder) -> dict[str, list[parts.Point]]:
    """Piecewise costs, per unit of capacity. A price holds up to its own breakpoint."""
    if (path := folder.take("generators-marginal_cost-pw")) is None:
        return {}
    cells = read_cells(path)
    body = cells.take(slice(3, None))
    columns = {
        (name, key): numbers_in(path, body, column, [], optional=True)
        for column, (name, key) in enumerate(cells.text[:2].T.tolist())
        if column
    }
    curves = {}
    for (name, key), shares in columns.items():
        if key == "p_pu" and (prices := columns.get((name, "marginal_cost"))) is not None:
            shares, prices = shares[~np.isnan(shares)], prices[~np.isnan(shares)]
            costs = np.cumsum(np.diff(shares, prepend=0) * np.nan_to_num(prices))
            curves[name] = list(zip(shares.tolist(), costs.tolist(), strict=True))
    return curves


def _add_unit(
    unit: Component,
    low_mw: Array,
    high_mw: Array,
    price: Array,
    quadratic: float,
    curve: list[parts.Point],
) -> Item | None:
    draft, name, fixed = unit.draft, unit.name, 0.0
    moved = bool(np.ptp(low_mw) or low_mw.min() < 0)
    if moved and unit.row.flag("committable") and high_mw.min() >= 0:
        draft.approximated("a committable unit's p_min_pu, by its lowest value above zero", name)
        low_mw, moved = np.maximum(low_mw, 0), False
    if moved:
        draft.note(
            "Converted: a negative or changing least output, to a load, and a unit for the rest "
            "of the range, to which alone ramps and commitment apply",
            name,
        )
        mw = draft.stated("load", name, -low_mw)
        draft.add_stand_in(f"{name} demand", bus=unit.bus(), owner=name, mw=mw)
        fixed = float(np.mean((price + quadratic * low_mw) * low_mw))
        price, high_mw, low_mw = price + 2 * quadratic * low_mw, high_mw - low_mw, 0 * low_mw
    min_mw, max_mw, linear = float(low_mw.min()), float(high_mw.max()), float(price.min())
    if max_mw <= 0 or min_mw > max_mw:
        draft.left_out("generators with no range of output, and their costs", name)
        return None
    if curve:
        costs = parts.cost_blocks(draft, name, curve, min_mw, max_mw)
    else:
        costs = parts.quadratic_cost(
            draft, name, linear, quadratic, min_mw, max_mw, QUADRATIC_BLOCKS
        )
        if quadratic:
            draft.approximated(f"quadratic costs, by {QUADRATIC_BLOCKS} blocks", name)
    fixed += costs.pop("no_load_cost", 0) or 0
    fixed += unit.number("stand_by_cost", 0) * unit.row.flag("committable")
    return draft.add(
        "generators",
        name,
        bus=unit.bus(),
        owner=name if moved else None,
        **costs,
        extra_price=draft.stated("prices", name, price - linear) or None,
        min_mw=min_mw or None,
        available_mw=draft.series("supply", name, high_mw) if np.ptp(high_mw) else None,
        no_load_cost=fixed or None,
    )


def _operation(unit: Component, item: Item, size_mw: float) -> Item:
    """Commitment, ramps and the first state. An `initial_mw` of None is still to be chosen."""
    draft, step_h, min_mw = unit.draft, unit.folder.snapshots.snapshot_h, item.get("min_mw", 0)
    name, max_mw = unit.name, parts.capacity_mw(item)
    rise_mw, fall_mw, start_mw, stop_mw = (
        size_mw * unit.number(f"ramp_limit_{way}", inf)
        for way in ("up", "down", "start_up", "shut_down")
    )
    fields = {k: v for k, v in parts.ramps(rise_mw / step_h, fall_mw / step_h, max_mw).items() if v}
    before_mw = unit.number("p_init", nan)
    known: Item = {"initial_mw": min(max(before_mw, 0), max_mw)} if isfinite(before_mw) else {}
    costs = {"start_cost": unit.number("start_up_cost", 0)}
    costs["stop_cost"] = unit.number("shut_down_cost", 0)
    up_h, down_h, on_h, off_h = (
        ceil(min(step_h * unit.number(key, float(key == "up_time_before")), 1e6))
        for key in ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
    )
    if not unit.row.flag("committable"):
        # PyPSA does not limit the first hour's ramp, and nor does a free start in that hour.
        free = {"initial_h": -1, "start_ramp_mw": max_mw} if fields else {}
        return fields | {"must_run": True} | (known or free)
    limits = parts.start_ramps(draft, name, min(start_mw, max_mw), min(stop_mw, max_mw), min_mw)
    if max(min(start_mw, size_mw) - rise_mw, min(stop_mw, size_mw) - fall_mw) > min_mw + 1e-6:
        draft.left_out(
            "the floor that PyPSA's ramp rows put on output after a start and before a stop, "
            "where the start or stop limit exceeds the ramp",
            unit.name,
        )
    if fields or isfinite(min(start_mw, stop_mw)):
        fields |= limits
    if on_h and min(rise_mw, fall_mw, stop_mw) < max_mw:
        fields |= known or {"initial_mw": None}
    if on_h and off_h:
        draft.left_out("down_time_before of units that also have an up_time_before", unit.name)
    fields |= {"min_up_h": up_h, "min_down_h": down_h, "initial_h": on_h or -(off_h or down_h or 1)}
    return fields | {key: cost for key, cost in costs.items() if cost}


def _guess_initial_outputs(draft: Draft, unknown: list[tuple[Component, Item]]) -> None:
    """A ramp needs a starting point: PyPSA's own first hour, or else that of the merit order."""

    def first_mw(key: str, *sections: str) -> float:
        return float(sum(draft.values(item[key])[0] for item in draft.items(*sections)))

    rest_mw = first_mw("mw", "loads") - first_mw("forecast_mw", "wind_farms", "renewables")
    merit_mw = {}
    for item in sorted(draft.items("generators"), key=lambda item: parts.price_range(item)[0]):
        merit_mw[item["name"]] = rest_mw
        rest_mw -= parts.capacity_mw(item)
    for unit, item in unknown:
        mw = unit.hourly("p", 0)[0] if unit.folder.solved else merit_mw[item["name"]]
        item["initial_mw"] = min(max(float(mw), item.get("min_mw", 0)), parts.capacity_mw(item))
        source = "their solved first hour" if unit.folder.solved else "the merit order"
        draft.assumed(f"committable units with ramps and no p_init start from {source}", unit.name)
