"""Identical units are solved as one group, whose commitment is then shared out among them."""

from collections.abc import Hashable, Sequence

import numpy as np

from market.core.arrays import Array
from market.core.awards import PRODUCTS
from market.core.merit import priorities
from market.core.rules import Rules
from market.offers import UnitOffer


def likeness(unit: UnitOffer, rules: Rules) -> Hashable:
    """Equal for units that can be merged with no loss of exactness."""
    ramps = (unit.ramp_up_mw, unit.ramp_down_mw, unit.start_ramp_mw, unit.stop_ramp_mw)
    if min(ramps) < unit.max_mw or unit.cold_starts or "non_spinning" in unit.reserve_price:
        return unit.name
    if unit.must_run_mw is not None:
        return unit.name
    arrays = [
        unit.block_mw,
        unit.block_price,
        unit.available_mw,
        unit.capacity_mw,
        unit.block_offset,
    ]
    arrays += [price for _, price in sorted(unit.reserve_price.items())]
    return (
        unit.bus,
        tuple(array.tobytes() for array in arrays),
        tuple((p, unit.reserve_limit_mw(p, rules)) for p in PRODUCTS),
        (unit.min_mw, unit.start_cost, unit.stop_cost, unit.no_load_cost),
        (unit.min_up_h, unit.min_down_h, unit.must_run),
    )


def share_commitment(units: Sequence[UnitOffer], counts: Array, day: int) -> Array:
    """Which units of a group are on in each period.

    The unit that has been longest in its status switches first. That honours up and down times
    whenever the counts do, and makes identical units take turns.
    """
    if units[0].relaxed:
        return np.tile(counts / len(units), (len(units), 1))
    on = np.array([bool(unit.state.on) for unit in units])
    waited = np.array([unit.lasted_periods for unit in units]) + 0.5 * priorities(
        [unit.name for unit in units], day
    )
    plan = np.zeros((len(units), len(counts)))
    for t, count in enumerate(counts.astype(int)):
        starting = count > on.sum()
        candidates = np.flatnonzero(on != starting)
        chosen = candidates[np.argsort(-waited[candidates])][: abs(count - on.sum())]
        on[chosen], waited[chosen] = starting, waited[chosen] % 1
        plan[:, t] = on
        waited += 1
    return plan
