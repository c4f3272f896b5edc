"""Loads that can be shed, Paterakis 2018 (26), and the load-serving entities of 2015."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.demand import Demand
from market.formulation.resource import RESOURCES, Frame, Values, Variable
from market.offers import LoadOffer


@RESOURCES.register("load")
class Load(Demand[LoadOffer]):
    """A banded load's utility is counted from its nominal load, and it is not shed."""

    def _surprise_mw(self) -> Array | None:
        """How far each scenario's demand is above the forecast, if demand is uncertain."""
        scenarios = self.context.scenarios
        if self.name not in scenarios.paths_mw or not self.context.two_stage:
            return None
        forecast_mw = scenarios.forecast_mw.get(self.name, scenarios.mean_mw(self.name))
        surprise_mw = scenarios.paths_mw[self.name] - forecast_mw
        return np.maximum(surprise_mw, -np.maximum(self._firm_mw(), 0))

    def _firm_mw(self) -> Array:
        offer = self.offer
        bid_mw = 0 if offer.bid_mw is None else offer.bid_mw.sum(axis=0)
        return offer.mw - offer.band_mw - bid_mw

    def variables(self) -> dict[str, Variable]:
        made, hourly, later = super().variables(), (self.hours,), (self.count, self.hours)
        if self.offer.band:
            band_mw = self.offer.band_mw
            made["less"] = Variable(hourly, band_mw, -band_mw)
            made["up"] = made["down"] = Variable(hourly, 2 * band_mw)
            if self.context.two_stage:
                made["later_less"] = Variable(later, band_mw, -band_mw, ahead=False)
        elif self.context.two_stage:
            surprise_mw = self._surprise_mw()
            most_mw = self._firm_mw() + (0 if surprise_mw is None else surprise_mw)
            made["shed"] = Variable(later, np.maximum(most_mw, 0), ahead=False)
        return made

    def numbers(self) -> dict[str, Array | float]:
        numbers = super().numbers() | {"value_of_lost_load": self.offer.value_of_lost_load}
        if (surprise_mw := self._surprise_mw()) is not None:
            numbers["surprise_mw"] = surprise_mw
        if band := self.offer.band:
            numbers |= {"band_mw": self.offer.band_mw, "utility": band.utility}
            numbers["reserve_price"] = band.reserve_price or 0.0
        return numbers

    def build(self, b: Any, f: Frame) -> None:
        position, uncertain = self.position(b, f), self._surprise_mw() is not None

        def unserved(s: int, t: int) -> Any:
            return position(t) - b.surprise_mw[s, t] if uncertain else position(t)

        if self.offer.band:
            self._add_band(b, f)
            less = b.later_less if f.two_stage else {(0, t): b.less[t] for t in f.T}
            f.inject(b, lambda t: position(t) + b.less[t], lambda s, t: unserved(s, t) + less[s, t])
            for s in f.S:
                f.cost("utility_forgone", (b.utility * less[s, t] for t in f.T), s)
        elif f.two_stage:
            f.inject(b, position, lambda s, t: unserved(s, t) + b.shed[s, t])
            for s in f.S:
                f.cost("shedding", (b.value_of_lost_load * b.shed[s, t] for t in f.T), s)
        else:
            f.inject(b, position, unserved)

    def _add_band(self, b: Any, f: Frame) -> None:
        b.up_limit = pyo.Constraint(f.T, rule=lambda _, t: b.less[t] + b.up[t] <= b.band_mw[t])
        b.down_limit = pyo.Constraint(f.T, rule=lambda _, t: b.down[t] - b.less[t] <= b.band_mw[t])
        for product in ("up", "down"):
            f.hold(b, product, b.component(product).__getitem__)
            f.cost("demand_reserve", (b.reserve_price * mw for mw in b.component(product).values()))
        if f.two_stage:
            b.within_up = pyo.Constraint(
                f.S, f.T, rule=lambda _, s, t: b.later_less[s, t] <= b.less[t] + b.up[t]
            )
            b.within_down = pyo.Constraint(
                f.S, f.T, rule=lambda _, s, t: b.less[t] - b.down[t] <= b.later_less[s, t]
            )

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        reserve = {product: values[product] for product in ("up", "down") if product in values}
        plan = self.accepted_bids(values)
        if "shed" in values:
            plan["shed"] = self.context.scenarios.probabilities @ values["shed"]
        return {self.name: Award(scheduled_mw, reserve, plan)}
