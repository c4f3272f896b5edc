"""Loads, which can be shed, and load-serving entities, which move within a band."""

from typing import Any

import numpy as np

from market.core.arrays import Array
from market.formulation.frame import Frame, Symbols, equation
from market.formulation.kinds.demand import DemandResource
from market.formulation.resource import RESOURCES, Numbers, Variable
from market.offers import LoadOffer


@equation("2015 (16)-(17)")
def band_up_limit(d: Symbols, t: int) -> Any:
    """`less` is how far below its nominal load it is scheduled."""
    return d.less[t] + d.up[t] <= d.band_mw[t]


@equation("2015 (16), (18)")
def band_down_limit(d: Symbols, t: int) -> Any:
    return d.down[t] - d.less[t] <= d.band_mw[t]


@equation("2015 (57)-(58)")
def within_up(d: Symbols, s: int, t: int) -> Any:
    return d.later_less[s, t] <= d.less[t] + d.up[t]


@equation("2015 (57), (59)")
def within_down(d: Symbols, s: int, t: int) -> Any:
    return d.less[t] - d.down[t] <= d.later_less[s, t]


@RESOURCES.register("load")
class LoadResource(DemandResource[LoadOffer]):
    """A banded load's utility is counted from its nominal load."""

    def _surprise_mw(self) -> Array | None:
        """How far each scenario's demand is above the forecast, if demand is uncertain."""
        scenarios = self.context.scenarios
        if self.name not in scenarios.paths_mw or not self.context.two_stage:
            return None
        forecast_mw = scenarios.forecast_mw.get(self.name, scenarios.mean_mw(self.name))
        return np.maximum(scenarios.paths_mw[self.name] - forecast_mw, -self.offer.sheddable_mw)

    def sheddable_mw(self) -> Array | None:
        most_mw = super().sheddable_mw() if self.offer.band else self.offer.sheddable_mw
        surprise_mw = self._surprise_mw()
        return most_mw if most_mw is None or surprise_mw is None else most_mw + surprise_mw

    def variables(self) -> dict[str, Variable]:
        made, each, later = super().variables(), (self.periods,), (self.count, self.periods)
        if self.offer.band:
            band_mw = self.offer.band_mw
            made["less"] = Variable(each, band_mw, -band_mw)
            made["up"] = made["down"] = Variable(each, 2 * band_mw)
            if self.context.two_stage:
                made["later_less"] = Variable(later, band_mw, -band_mw, ahead=False)
        return made

    def parameters(self) -> Numbers:
        numbers = super().parameters()
        if (surprise_mw := self._surprise_mw()) is not None:
            numbers["surprise_mw"] = surprise_mw
        if band := self.offer.band:
            numbers |= {"band_mw": self.offer.band_mw, "utility": band.utility}
            numbers["reserve_price"] = band.reserve_price or 0.0
        return numbers

    def build(self, d: Symbols, f: Frame) -> None:
        position, uncertain = self.position(d, f), self._surprise_mw() is not None

        def wanted(s: int, t: int) -> Any:
            return position[t] - d.surprise_mw[s, t] if uncertain else position[t]

        if self.offer.band:
            self._add_band(d, f)
            less = d.later_less if f.two_stage else {(0, t): d.less[t] for t in f.T}
            self.inject(
                d, f, lambda t: position[t] + d.less[t], lambda s, t: wanted(s, t) + less[s, t]
            )
            for s in f.S:
                f.running_cost("utility_forgone", (d.utility * less[s, t] for t in f.T), s)
        else:
            self.inject(d, f, position.__getitem__, wanted)

    def _add_band(self, d: Symbols, f: Frame) -> None:
        f.add(d, band_up_limit, f.T)
        f.add(d, band_down_limit, f.T)
        for product, mw in (("up", d.up), ("down", d.down)):
            f.hold(d, product, mw)
            f.running_cost("demand_reserve", (d.reserve_price * mw[t] for t in f.T))
        if f.two_stage:
            f.add(d, within_up, f.S, f.T)
            f.add(d, within_down, f.S, f.T)
