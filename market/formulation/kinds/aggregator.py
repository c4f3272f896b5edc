"""Demand response as reserve. Cuts and their recovery stay within the day.

The bounds of `up` and `recovery` are 2018 (18)-(19). Room for recovery is free, so all of it is
held. One binary, `cutting`, says that a period is for cutting and not for recovery, as in (29).
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.formulation.frame import Frame, Symbols, equation, total
from market.formulation.kinds.demand import DemandResource
from market.formulation.resource import RESOURCES, Numbers, Variable
from market.offers import AggregatorOffer, DemandReserve


@equation("2018 (45)-(46)")
def within_up(a: Symbols, s: int, t: int) -> Any:
    return a.cut[s, t] <= a.up[t]


@equation("2018 (27)")
def cut_limit(a: Symbols, s: int, t: int) -> Any:
    return a.cut[s, t] <= a.up_mw[t] * a.cutting[s, t]


@equation("2018 (27)")
def least_cut(a: Symbols, s: int, t: int) -> Any:
    return a.min_mw * a.cutting[s, t] <= a.cut[s, t]


@equation("2018 (28)-(29)")
def one_way(a: Symbols, s: int, t: int) -> Any:
    return a.returning(s, t) + a.down_mw[t] * a.cutting[s, t] <= a.down_mw[t]


@equation("2018 (30)")
def interruption_limit(a: Symbols, s: int) -> Any:
    return total(a.cutting[s, t] for t in a.day) <= a.most_cut_periods


@equation("2018 (31)")
def flexible_recovery(a: Symbols, s: int) -> Any:
    """What does not return within the day is `owed`, in MWh, at the value of lost load."""
    due_mwh = a.over_time(a.recovery_rate * a.cut[s, t] for t in a.day)
    return due_mwh <= a.over_time(a.recovery[s, t] for t in a.day) + a.owed[s]


@equation("2018 (32), (34)-(35)")
def strict_recovery(a: Symbols, s: int, t: int) -> Any:
    """`recovery[s, j, t]` is what returns j + 1 periods after the cut of period t."""
    return a.recovery_rate * a.cut[s, t] == total(a.recovery[s, j, t] for j in range(a.window))


@equation("2018 (33)")
def rest(a: Symbols, s: int, t: int) -> Any:
    """An hour and the recovery after it hold no more than an hour of cuts."""
    lately = range(max(0, t - a.window - a.per_hour + 1), t + 1)
    return total(a.cutting[s, h] for h in lately) <= a.per_hour


@equation("2018 (33), for periods shorter than an hour")
def no_new_cut(a: Symbols, s: int, j: int, t: int) -> Any:
    """A cut may go on, but none begins while an earlier one is being recovered."""
    if not 0 < j < t:
        return pyo.Constraint.Skip
    return a.cutting[s, t] - a.cutting[s, t - 1] + a.cutting[s, t - 1 - j] <= 1


@RESOURCES.register("aggregator")
class AggregatorResource(DemandResource[AggregatorOffer]):
    reserve_side = "demand"

    def room_mw(self, terms: DemandReserve) -> tuple[Array, Array]:
        """Room to cut, and to recover: by period, or under strict recovery by delay and cut."""
        up_mw, down_mw = self.axis.in_day(terms.up_mw), self.axis.in_day(terms.down_mw)
        if (window := terms.recovery_periods) and self.context.two_stage:
            padded = np.pad(down_mw, (0, window))
            down_mw = np.array([padded[j + 1 : j + 1 + len(up_mw)] for j in range(window)])
            if terms.recovery_rate:
                up_mw = np.minimum(up_mw, down_mw.sum(axis=0) / terms.recovery_rate)
        return np.where(up_mw >= terms.min_mw, up_mw, 0), down_mw

    def variables(self) -> dict[str, Variable]:
        made, terms = super().variables(), self.offer.reserve
        if terms is None:
            return made
        up_mw, down_mw = self.room_mw(terms)
        made["up"] = Variable(up_mw.shape, up_mw)
        if self.context.two_stage:
            later = (self.count, len(up_mw))
            made["cut"] = Variable(later, up_mw, ahead=False)
            made["recovery"] = Variable((self.count, *down_mw.shape), down_mw, ahead=False)
            made["cutting"] = Variable(later, np.sign(up_mw), ahead=False, integer=True)
            if terms.recovery_h is None:
                made["owed"] = Variable((self.count,), ahead=False)
        return made

    def parameters(self) -> Numbers:
        numbers, terms = super().parameters(), self.offer.reserve
        if terms is None:
            return numbers
        return numbers | {
            "up_mw": self.room_mw(terms)[0],
            "down_mw": terms.down_mw,
            "capacity_price": terms.capacity_price,
            "energy_price": terms.energy_price,
            "recovery_rate": terms.recovery_rate,
            "min_mw": terms.min_mw,
            "most_cut_periods": terms.most_cut_periods,
        }

    def build(self, a: Symbols, f: Frame) -> None:
        position, terms = self.position(a, f), self.offer.reserve
        if terms:
            f.hold(a, "up", [a.up[t] if t in f.day else 0 for t in f.T])
            f.running_cost("demand_reserve", (a.capacity_price[t] * a.up[t] for t in f.day))
        if not terms or not f.two_stage:
            self.inject(a, f, position.__getitem__, lambda _, t: position[t])
            return
        window = terms.recovery_periods

        def returning(s: int, t: int) -> Any:
            if not window:
                return a.recovery[s, t]
            return total(a.recovery[s, j, t - 1 - j] for j in range(min(window, t)))

        def actual(s: int, t: int) -> Any:
            return position[t] + a.cut[s, t] - returning(s, t) if t in f.day else position[t]

        self.inject(a, f, position.__getitem__, actual)
        a = a.having(day=f.day, window=window, per_hour=self.axis.per_hour)
        self._add_cuts(a.having(returning=returning, over_time=f.over_time), f, terms)

    def _add_cuts(self, a: Symbols, f: Frame, terms: DemandReserve) -> None:
        f.add(a, within_up, f.S, f.day)
        f.add(a, cut_limit, f.S, f.day)
        if terms.min_mw > 0:
            f.add(a, least_cut, f.S, f.day)
        if terms.max_interruptions is not None:
            f.add(a, interruption_limit, f.S)
        f.add(a, one_way, f.S, f.day)
        for s in f.S:
            f.running_cost("demand_energy", (a.energy_price * a.cut[s, t] for t in f.day), s)
        if a.window:
            f.add(a, strict_recovery, f.S, f.day)
            f.add(a, rest, f.S, f.day)
            f.add(a, no_new_cut, f.S, f.range(a.window), f.day)
            return
        f.add(a, flexible_recovery, f.S)
        for s in f.S:
            f.cost("unrecovered", [a.value_of_lost_load * a.owed[s]], s)
