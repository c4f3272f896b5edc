"""The plan that earns a store the most at given prices."""

import numpy as np
from scipy import sparse

from market.core.arrays import Array
from market.core.errors import RunError
from market.offers.storage import StorageOffer
from market.optimisation.solver import highs
from market.optimisation.solver.linear import Linear

IDLE_PREFERRED = 1e-5
"""A trade that gains nothing is not made."""


def best_plan_mw(store: StorageOffer, prices: Array, margin: float = 0.0) -> Array:
    """It ends with `final_mwh`, or as near as it can get. `margin` is asked on top of its wear.

    The columns are charging, discharging, the level above the minimum, and the direction.
    """
    hours, each = len(prices), np.ones(len(prices))
    one = sparse.eye_array(hours)
    carried = one - (1 - store.standing_loss) * sparse.eye_array(hours, k=-1)
    matrix = sparse.block_array(
        [
            [-store.charge_efficiency * one, one / store.discharge_efficiency, carried, None],
            [one, None, None, -store.charge_mw * one],
            [None, one, None, store.power_mw * one],
        ],
        format="csr",
    )
    constant = np.repeat([0.0, 0.0, -store.power_mw], hours)
    constant[0] = store.min_mwh - store.after_period_mwh(store.stored_mwh, 0)
    upper = np.repeat([store.charge_mw, store.power_mw, store.energy_mwh - store.min_mwh, 1], hours)
    lower = np.zeros(4 * hours)
    reachable_mwh = store.levels_mwh(-store.charge_mw * each)[-1]
    lower[3 * hours - 1] = min(store.final_mwh, reachable_mwh) - store.min_mwh
    cost = np.concatenate((prices, store.price + margin - prices + IDLE_PREFERRED, *[0 * each] * 2))
    # Going both ways at once can pay only at a negative price.
    integer = np.concatenate((np.zeros(3 * hours, dtype=bool), prices < 0))
    equality = np.arange(3 * hours) < hours
    solver = highs.load(
        cost, lower, upper.astype(float), Linear(matrix, constant), equality, integer
    )
    solver.setOptionValue("mip_rel_gap", 1e-9)
    if highs.run(solver) != highs.Status.kOptimal:
        raise RunError(f"no plan was found for {store.name}")
    charge_mw, discharge_mw = highs.values(solver).reshape(4, hours)[:2]
    drawn_mwh = discharge_mw / store.discharge_efficiency - charge_mw * store.charge_efficiency
    factor = np.where(drawn_mwh > 0, store.discharge_efficiency, 1 / store.charge_efficiency)
    return np.asarray(drawn_mwh * factor)
