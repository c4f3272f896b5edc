"""Strategies of storage owners."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from agents.knowledge.expectations import Expectations, Forecasting
from agents.knowledge.observation import Observation
from agents.storage.best_response import BestResponseStore
from agents.strategy import Strategy, strategy
from market.core.arrays import Array
from market.core.errors import RunError
from market.offers.storage import StorageOffer
from market.optimisation.solver.program import LinearProgram

_IDLE_PREFERRED = 1e-5
"""A trade that gains nothing is not made."""

strategy("best_response")(BestResponseStore)


@strategy("self_scheduled")
class SelfScheduledStore(Strategy):
    """Trades the plan that earns most at its own price forecast, whatever the prices turn out."""

    role = "storage"

    class Settings(Forecasting):
        margin: float = Field(0.0, ge=0)
        """The least gain for which it delivers a MWh, on top of losses and wear."""

    def offer(self, observation: Observation[StorageOffer]) -> Sequence[StorageOffer]:
        offers = []
        for store in observation.truthful:
            prices = Expectations(observation, store.bus, self.settings.forecast).price
            offers.append(store.changed(plan_mw=best_plan_mw(store, prices, self.settings.margin)))
        return offers

    def price_taking(self) -> Strategy:
        return self.with_settings(margin=0.0)


def best_plan_mw(store: StorageOffer, prices: Array, margin: float = 0.0) -> Array:
    """It ends with `final_mwh`, or as near as it can get. `margin` is asked on top of its wear."""
    each, period_h = np.ones((len(prices), 1)), store.axis.period_h
    program = LinearProgram(presolve="choose", mip_rel_gap=1e-9)
    charge = program.columns(store.charge_mw * each, cost=prices[:, None])
    loss = store.price + margin - prices[:, None] + _IDLE_PREFERRED
    discharge = program.columns(store.power_mw * each, cost=loss)
    usable_mwh = store.energy_mwh - store.min_mwh
    level, charging = program.columns(usable_mwh * each), program.columns(each)
    reachable_mwh = store.levels_mwh(-store.charge_mw * each[:, 0])[-1]
    program.set_bounds(level[-1], min(store.final_mwh, reachable_mwh) - store.min_mwh, usable_mwh)
    first = np.arange(len(prices)) == 0
    opening_mwh = first * (store.after_period_mwh(store.stored_mwh, 0) - store.min_mwh)
    program.rows(
        (-period_h * store.charge_efficiency, charge),
        (period_h / store.discharge_efficiency, discharge),
        ((store.period_loss - 1) * ~first[:, None], np.roll(level, 1)),
        (1, level),
        lower=opening_mwh,
        upper=opening_mwh,
    )
    program.rows((1, charge), (-store.charge_mw, charging), upper=0)
    program.rows((1, discharge), (store.power_mw, charging), upper=store.power_mw)
    # Going both ways at once can pay only at a negative price.
    program.make_integer(charging[prices < 0])
    if (mw := program.solve()) is None:
        raise RunError(f"no plan was found for {store.name}")
    drawn_mw = mw[discharge] / store.discharge_efficiency - mw[charge] * store.charge_efficiency
    factor = np.where(drawn_mw > 0, store.discharge_efficiency, 1 / store.charge_efficiency)
    return np.ravel(drawn_mw * factor)
