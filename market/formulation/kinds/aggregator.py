"""Demand response as reserve: Paterakis 2018 (18)-(19), (27)-(35) and (45)-(47).

Room for recovery is free, so all of it is held. One binary says that an hour is for cutting.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Award
from market.formulation.demand import Demand
from market.formulation.resource import RESOURCES, Frame, Term, Values, Variable, total
from market.offers import AggregatorOffer, DemandReserve


@RESOURCES.register("aggregator")
class Aggregator(Demand[AggregatorOffer]):
    """Cuts and their recovery stay within the day, even when the clearing looks further."""

    def structure(self) -> Hashable:
        terms = self.offer.reserve
        return terms and (terms.recovery_h, terms.min_mw > 0, terms.max_interruptions is None)

    def _room_mw(self, terms: DemandReserve) -> tuple[Array, Array]:
        """Room to cut, and to recover: by hour, or under strict recovery by delay and cut."""
        day_h = self.context.scenarios.day_h
        up_mw, down_mw = terms.up_mw[:day_h], terms.down_mw[:day_h]
        if terms.recovery_h is not None and self.context.two_stage:
            padded = np.pad(down_mw, (0, terms.recovery_h))
            down_mw = np.array([padded[j + 1 : j + 1 + day_h] for j in range(terms.recovery_h)])
            if terms.recovery_rate:
                up_mw = np.minimum(up_mw, down_mw.sum(axis=0) / terms.recovery_rate)
        return np.where(up_mw >= terms.min_mw, up_mw, 0), down_mw

    def variables(self) -> dict[str, Variable]:
        made, terms = super().variables(), self.offer.reserve
        if terms is None:
            return made
        up_mw, down_mw = self._room_mw(terms)
        made["up"] = Variable(up_mw.shape, up_mw)
        if self.context.two_stage:
            later = (self.count, len(up_mw))
            made["cut"] = Variable(later, up_mw, ahead=False, idle_first=True)
            made["back"] = Variable(
                (self.count, *down_mw.shape), down_mw, ahead=False, idle_first=True
            )
            made["cutting"] = Variable(
                later, np.sign(up_mw), ahead=False, integer=True, guided=True
            )
            if terms.recovery_h is None:
                made["owed"] = Variable((self.count,), ahead=False)
        return made

    def numbers(self) -> dict[str, Array | float]:
        numbers, terms = super().numbers(), self.offer.reserve
        if terms is None:
            return numbers
        up_mw, down_mw = self._room_mw(terms)
        return numbers | {
            "up_mw": up_mw,
            "down_mw": down_mw,
            "capacity_price": terms.capacity_price,
            "energy_price": terms.energy_price,
            "recovery_rate": terms.recovery_rate,
            "min_mw": terms.min_mw,
            "interruptions": terms.max_interruptions or 0,
            "value_of_lost_load": self.offer.value_of_lost_load,
        }

    def build(self, b: Any, f: Frame) -> None:
        position, terms = self.position(b, f), self.offer.reserve
        day_h = self.context.scenarios.day_h
        if terms:
            f.hold(b, "up", lambda t: b.up[t] if t < day_h else 0)
            f.cost("demand_reserve", (b.capacity_price[t] * mw for t, mw in b.up.items()))
        if not terms or not f.two_stage:
            f.inject(b, position, lambda _, t: position(t))
            return
        day, delays = f.range(day_h), range(terms.recovery_h or 0)

        def actual(s: int, t: int) -> Any:
            if t >= day_h:
                return position(t)
            if terms.recovery_h is None:
                return position(t) + b.cut[s, t] - b.back[s, t]
            back = total(b.back[s, j, t - 1 - j] for j in delays if t > j)
            return position(t) + b.cut[s, t] - back

        f.inject(b, position, actual)
        b.within_up = pyo.Constraint(f.S, day, rule=lambda _, s, t: b.cut[s, t] <= b.up[t])
        b.cut_limit = pyo.Constraint(
            f.S, day, rule=lambda _, s, t: b.cut[s, t] <= b.up_mw[t] * b.cutting[s, t]
        )
        if terms.min_mw > 0:
            b.least_cut = pyo.Constraint(
                f.S, day, rule=lambda _, s, t: b.min_mw * b.cutting[s, t] <= b.cut[s, t]
            )
        if terms.max_interruptions is not None:
            b.interruption_limit = pyo.Constraint(
                f.S, rule=lambda _, s: total(b.cutting[s, t] for t in day) <= b.interruptions
            )
        for s in f.S:
            f.cost("demand_energy", (b.energy_price * b.cut[s, t] for t in day), s)
        if terms.recovery_h is None:
            self._add_flexible_recovery(b, f, day)
        else:
            self._add_strict_recovery(b, f, day, terms.recovery_h)

    def _add_flexible_recovery(self, b: Any, f: Frame, day: Any) -> None:
        def one_way(_: Any, s: int, t: int) -> Any:
            return b.back[s, t] + b.down_mw[t] * b.cutting[s, t] <= b.down_mw[t]

        def recovery(_: Any, s: int) -> Any:
            due = total(b.recovery_rate * b.cut[s, t] for t in day)
            return due <= total(b.back[s, t] for t in day) + b.owed[s]

        b.one_way = pyo.Constraint(f.S, day, rule=one_way)
        b.recovery = f.sum_at_first("recovery", pyo.Constraint(f.S, rule=recovery))
        for s in f.S:
            f.cost("unrecovered", [b.value_of_lost_load * b.owed[s]], s)

    def _add_strict_recovery(self, b: Any, f: Frame, day: Any, recovery_h: int) -> None:
        """Windows never overlap, so `back[s, j, t]` belongs to the cut of hour t alone."""
        delays = f.range(recovery_h)

        def recovery(_: Any, s: int, t: int) -> Any:
            return b.recovery_rate * b.cut[s, t] == total(b.back[s, j, t] for j in delays)

        def rest(_: Any, s: int, t: int) -> Any:
            return total(b.cutting[s, h] for h in range(max(0, t - recovery_h), t + 1)) <= 1

        b.recovery = pyo.Constraint(f.S, day, rule=recovery)
        b.rest = f.lazy(pyo.Constraint(f.S, day, rule=rest))

    def implied_bounds(self) -> dict[str, list[Term]]:
        terms = self.offer.reserve
        if terms is None or terms.recovery_h is None or not self.context.two_stage:
            return {}
        return {"back": [Term("cutting", self._room_mw(terms)[1])]}

    def rounded(self, values: Values) -> dict[str, Array]:
        """Keep the largest cuts that the rules allow together."""
        terms = self.offer.reserve
        if terms is None or "cut" not in values:
            return {}
        net_mw = values["cut"] - (values["back"] if terms.recovery_h is None else 0)
        wanted_mw = net_mw * (net_mw > max(NEGLIGIBLE_MW, terms.min_mw / 2))
        return {"cutting": np.array([terms.possible_periods(mw) for mw in wanted_mw])}

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        reserve = {}
        if "up" in values:
            reserve["up"] = np.pad(values["up"], (0, self.hours - len(values["up"])))
        return {self.name: Award(scheduled_mw, reserve, self.accepted_bids(values))}
