"""Storage. It holds no reserve, so it follows its schedule in every scenario."""

from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.frame import Frame, Symbols, equation, total
from market.formulation.resource import RESOURCES, Numbers, Resource, Values, Variable
from market.offers.storage import LAST_RESORT, StorageOffer


@equation("the energy balance of a store")
def energy(b: Symbols, t: int) -> Any:
    """`level` is the energy above the minimum at the end of each period."""
    before = b.kept * b.level[t - 1] if t else b.carried_mwh
    return b.level[t] == before + b.gained * b.charge[t] - b.drawn * b.discharge[t]


@equation("the level at the end")
def final(b: Symbols) -> Any:
    return b.final_mwh <= b.level[len(b.level) - 1] + b.missing[0]


@equation("one direction at a time")
def discharge_alone(b: Symbols, t: int) -> Any:
    """At a negative price a lossy store would gain by charging and discharging at once."""
    return b.discharge[t] + b.power_mw * b.charging[t] <= b.power_mw


@equation("one direction at a time")
def charge_alone(b: Symbols, t: int) -> Any:
    return b.charge[t] <= b.charge_mw * b.charging[t]


@equation("the steps of a store's premium")
def premium_steps(b: Symbols, t: int) -> Any:
    return total(b.step[k, t] for k in b.steps) == b.discharge[t] - b.charge[t]


@RESOURCES.register("storage")
class StorageResource(Resource[StorageOffer]):
    directions = ("charging",)

    def variables(self) -> dict[str, Variable]:
        store, each = self.offer, (self.periods,)
        if store.plan_mw is not None:
            in_mw, out_mw = np.maximum(-store.plan_mw, 0), np.maximum(store.plan_mw, 0)
            return {
                "charge": Variable(each, in_mw, in_mw),
                "discharge": Variable(each, out_mw, out_mw),
            }
        made = {
            "charge": Variable(each, store.charge_mw),
            "discharge": Variable(each, store.power_mw),
            "level": Variable(each, store.energy_mwh - store.min_mwh),
            "missing": Variable((1,), store.final_mwh - store.min_mwh),
        }
        if store.round_trip < 1:
            made["charging"] = Variable(each, 1, integer=True)
        if store.premium_price is not None:
            low_mw, high_mw, _ = store.premium_steps()
            made["step"] = Variable(high_mw.shape, high_mw, low_mw)
        return made

    def parameters(self) -> Numbers:
        store = self.offer
        return {
            "price": store.price,
            "power_mw": store.power_mw,
            "charge_mw": store.charge_mw,
            "kept": 1 - store.period_loss,
            "gained": self.axis.period_h * store.charge_efficiency,
            "drawn": self.axis.period_h / store.discharge_efficiency,
            "carried_mwh": store.after_period_mwh(store.stored_mwh, 0) - store.min_mwh,
            "final_mwh": store.final_mwh - store.min_mwh,
            "missing_penalty": LAST_RESORT * self.rules.cap * store.discharge_efficiency,
        } | ({} if store.premium_price is None else {"premium": store.premium_price})

    def build(self, b: Symbols, f: Frame) -> None:
        net = [b.discharge[t] - b.charge[t] for t in f.T]
        f.inject(b, net.__getitem__, lambda _, t: net[t])
        f.running_cost("storage", (b.price * b.discharge[t] for t in f.T))
        if self.offer.plan_mw is not None:
            return
        f.add(b, energy, f.T)
        f.add(b, final)
        f.steer(b.missing_penalty * b.missing[0])
        if self.offer.round_trip < 1:
            f.add(b, discharge_alone, f.T)
            f.add(b, charge_alone, f.T)
        if self.offer.premium_price is not None:
            steps = range(len(self.offer.premium_price))
            f.add(b.having(steps=steps), premium_steps, f.T)
            f.steer(f.over_time(b.premium[k, t] * b.step[k, t] for k in steps for t in f.T))

    def demand_mw(self) -> Array:
        plan_mw = self.offer.plan_mw
        return np.zeros(self.periods) if plan_mw is None else np.maximum(-plan_mw, 0)

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        return self.offer.award(scheduled_mw)
