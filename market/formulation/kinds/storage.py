"""Storage. It holds no reserve, so it follows its schedule in every scenario."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.resource import RESOURCES, Frame, Resource, Values, Variable
from market.offers.storage import StorageOffer

LAST_RESORT = 0.9
"""Energy below `final_mwh` is sold only at this share of the price cap."""


@RESOURCES.register("storage")
class Storage(Resource[StorageOffer]):
    """`level` is the energy above the minimum at the end of each hour.

    At a negative price a lossy store would gain by charging and discharging at once, so a binary
    picks one.
    """

    def structure(self) -> Hashable:
        return self.offer.plan_mw is None, self.offer.round_trip < 1

    def variables(self) -> dict[str, Variable]:
        store, hourly = self.offer, (self.hours,)
        if store.plan_mw is not None:
            in_mw, out_mw = np.maximum(-store.plan_mw, 0), np.maximum(store.plan_mw, 0)
            return {
                "charge": Variable(hourly, in_mw, in_mw),
                "discharge": Variable(hourly, out_mw, out_mw),
            }
        made = {
            "charge": Variable(hourly, store.charge_mw),
            "discharge": Variable(hourly, store.power_mw),
            "level": Variable(hourly, store.energy_mwh - store.min_mwh),
            "missing": Variable((1,), store.final_mwh - store.min_mwh),
        }
        if store.round_trip < 1:
            made["charging"] = Variable(hourly, 1, integer=True, guided=True)
        return made

    def numbers(self) -> dict[str, Array | float]:
        store = self.offer
        return {
            "price": store.price,
            "power_mw": store.power_mw,
            "charge_mw": store.charge_mw,
            "kept": 1 - store.standing_loss,
            "gained": store.charge_efficiency,
            "drawn": 1 / store.discharge_efficiency,
            "carried_mwh": store.after_period_mwh(store.stored_mwh, 0) - store.min_mwh,
            "final_mwh": store.final_mwh - store.min_mwh,
            "missing_penalty": LAST_RESORT * self.rules.cap * store.discharge_efficiency,
        }

    def build(self, b: Any, f: Frame) -> None:
        net = [b.discharge[t] - b.charge[t] for t in f.T]
        f.inject(b, net.__getitem__, lambda _, t: net[t])
        f.cost("storage", (b.price * b.discharge[t] for t in f.T))
        if self.offer.plan_mw is not None:
            return

        def energy(_: Any, t: int) -> Any:
            before = b.kept * b.level[t - 1] if t else b.carried_mwh
            return b.level[t] == before + b.gained * b.charge[t] - b.drawn * b.discharge[t]

        def discharge_alone(_: Any, t: int) -> Any:
            return b.discharge[t] + b.power_mw * b.charging[t] <= b.power_mw

        b.energy = pyo.Constraint(f.T, rule=energy)
        b.final = pyo.Constraint(expr=b.final_mwh <= b.level[self.hours - 1] + b.missing[0])
        f.steer([b.missing_penalty * b.missing[0]])
        if self.offer.round_trip < 1:
            b.discharge_alone = pyo.Constraint(f.T, rule=discharge_alone)
            b.charge_alone = pyo.Constraint(
                f.T, rule=lambda _, t: b.charge[t] <= b.charge_mw * b.charging[t]
            )

    def rounded(self, values: Values) -> dict[str, Array]:
        """The direction in which the level moves."""
        if "charging" not in values:
            return {}
        filling = self.offer.round_trip * values["charge"] > values["discharge"] + 1e-9
        return {"charging": filling.astype(float)}

    def demand_mw(self) -> Array:
        plan_mw = self.offer.plan_mw
        return np.zeros(self.hours) if plan_mw is None else np.maximum(-plan_mw, 0)

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        return {self.name: self.offer.award(scheduled_mw)}
