"""Thermal units: Paterakis 2018 (9)-(16), (22)-(24) and (39)-(44), and 2015's non-spinning reserve.

Output is counted above the minimum, whose cost belongs to the commitment. Deployment is paid at
block prices, so the schedule's blocks cancel and only each scenario's blocks remain.
"""

import operator
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo

from market.core.arrays import Array
from market.core.awards import PRODUCTS, Award
from market.formulation.commitment import (
    Status,
    add_status_rules,
    status_numbers,
    switching_costs,
)
from market.formulation.ramps import Ramps, out_of_reach, ramp_numbers
from market.formulation.resource import (
    RESOURCES,
    Context,
    Frame,
    Resource,
    Term,
    Values,
    Variable,
    grid,
    total,
)
from market.offers import UnitOffer
from market.optimisation.groups import likeness, share_commitment


@RESOURCES.register("unit")
class Units(Resource[UnitOffer]):
    """A unit, or identical units at one bus whose ramps cannot bind."""

    def __init__(self, offers: Sequence[UnitOffer], context: Context) -> None:
        super().__init__(offers, context)
        unit = self.offer
        span_mw = unit.max_mw - unit.min_mw
        self.products = [p for p in PRODUCTS if unit.reserve_limit_mw(p, self.rules) > 0]
        self.recommits = context.two_stage and "non_spinning" in self.products
        edges_bind = min(unit.start_ramp_mw, unit.stop_ramp_mw) < unit.max_mw
        # Reserve that no scenario could use is still worth buying when it lifts the cap on demand.
        self.edges_cap_reserve = edges_bind and not (
            self.recommits or (context.two_stage and self.rules.max_demand_reserve_share < 1)
        )
        ramps_bind = min(unit.ramp_up_mw, unit.ramp_down_mw) < span_mw or (
            edges_bind and not self.edges_cap_reserve
        )
        first_ramp_binds = min(unit.ramp_up_mw, unit.ramp_down_mw) < unit.max_mw
        self.ramped_h = self.hours if ramps_bind else int(first_ramp_binds)
        least_mw = unit.filled_mw(np.full(self.hours, unit.min_mw))
        self.least_cost = (least_mw * unit.block_price).sum(axis=0)
        self.blocks = np.flatnonzero(unit.block_mw > least_mw[:, 0])
        self.size_mw = np.maximum(unit.filled_mw(unit.available_mw) - least_mw, 0)[self.blocks]
        shared = (len(offers) > 1 or unit.relaxed) and not self._always_on()
        self.blocks_need_limits = self.recommits or (shared and len(self.blocks) > 1)

    def _always_on(self) -> bool:
        return all(unit.must_run and not unit.held_off_h for unit in self.offers)

    @classmethod
    def gather(cls, offers: Sequence[UnitOffer], context: Context, merge: bool) -> list[Self]:
        groups: dict[Hashable, list[UnitOffer]] = defaultdict(list)
        for unit in offers:
            groups[likeness(unit, context.rules) if merge else unit.name].append(unit)
        return [cls(units, context) for units in groups.values()]

    def structure(self) -> Hashable:
        unit = self.offer
        flags = (self.edges_cap_reserve, self.ramped_h, unit.relaxed)
        lags_h = tuple(off_h for off_h, _ in unit.cold_starts)
        return (
            unit.min_up_h,
            unit.min_down_h,
            lags_h,
            flags,
            unit.min_mw > 0,
            self.blocks_need_limits,
        )

    def variables(self) -> dict[str, Variable]:
        unit, n, hourly = self.offer, len(self.offers), (self.hours,)
        t = np.arange(self.hours)
        most = n * (unit.available_mw >= unit.min_mw - 1e-9).astype(float)
        least = np.sum([(t < u.held_on_h) & (t >= u.held_off_h) for u in self.offers], axis=0)
        shape = (self.count, len(self.blocks), self.hours)
        made = {"block": Variable(shape, n * self.size_mw, ahead=False)}
        stages = {"": hourly} | ({"later_": (self.count, self.hours)} if self.recommits else {})
        for prefix, shape_ in stages.items():
            ahead = not prefix
            made[prefix + "on"] = Variable(shape_, most, least, ahead, integer=not unit.relaxed)
            switches = Variable(shape_, n, ahead=ahead, countable=not unit.relaxed)
            made[prefix + "start"] = made[prefix + "stop"] = switches
            if unit.cold_starts:
                tiers = (*shape_[:-1], len(unit.cold_starts), self.hours)
                made[prefix + "colder"] = Variable(tiers, n, ahead=ahead)
        if self.context.two_stage:
            made["schedule"] = Variable(hourly, n * self.size_mw.sum(axis=0))
        for product in self.products:
            limit_mw = np.minimum(unit.available_mw, unit.reserve_limit_mw(product, self.rules))
            made[product] = Variable(hourly, most * limit_mw)
        return made

    def numbers(self) -> dict[str, Array | float]:
        unit = self.offer
        room_mw = self.size_mw.sum(axis=0)
        numbers = status_numbers(self.offers, self.hours) | {
            "min_mw": unit.min_mw,
            "room_mw": room_mw,
            "size_mw": self.size_mw,
            "price": unit.block_price[self.blocks],
            "least_cost": self.least_cost,
            "no_load_cost": unit.no_load_cost,
        }
        for product in self.products:
            numbers[f"{product}_price"] = unit.reserve_price[product]
            limit_mw = unit.reserve_limit_mw(product, self.rules)
            numbers[f"{product}_mw"] = np.minimum(unit.available_mw, limit_mw)
        if "non_spinning" in self.products:
            could_start = numbers["units" if self.context.two_stage else "free"]
            numbers["idle_mw"] = could_start * numbers["non_spinning_mw"]
        if lost := self._lost(room_mw + unit.min_mw, room_mw):
            numbers["lost_mw"] = np.array([term.mw for term in lost])
            numbers["lost_at_stop_mw"] = np.maximum(room_mw + unit.min_mw - unit.stop_ramp_mw, 0)
        return numbers | ramp_numbers(unit) if self.ramped_h else numbers

    def build(self, b: Any, f: Frame) -> None:
        block = grid(b.block, self.count, len(self.blocks), self.hours)
        above = [[total(column) for column in scenario.T.tolist()] for scenario in block]
        status = self._status(b, f, "")
        later = [self._status(b, f, "later_", s) if self.recommits else status for s in f.S]
        least = [b.min_mw * on for on in status.on]
        later_least = [[b.min_mw * on for on in s.on] if self.recommits else least for s in later]
        schedule = list(b.schedule.values()) if f.two_stage else above[0]
        up, down, quick = (self._held(b, product) for product in PRODUCTS)
        f.inject(
            b,
            lambda t: least[t] + schedule[t],
            lambda s, t: total((later_least[s][t], above[s][t])),
        )
        add_status_rules(b, b, f, self.offer, status)
        self._add_capacity(b, f, schedule, up, down)
        self._add_reserve_limits(b, f)
        self._add_costs(b, f, status, later, block)
        ramps = self._ramps(b, f, status)
        if ramps:
            ramps.limit(b, schedule, None if f.two_stage else up)
        if self.blocks_need_limits:
            self._add_block_limits(b, f, block, later)
        if not f.two_stage:
            return
        top = [schedule[t] + up[t] + quick[t] for t in f.T]
        bottom = [schedule[t] - down[t] for t in f.T]
        output = above
        if self.recommits:
            output = [[above[s][t] + later_least[s][t] - least[t] for t in f.T] for s in f.S]
        b.within_up = pyo.Constraint(f.S, f.T, rule=lambda _, s, t: output[s][t] <= top[t])
        b.within_down = pyo.Constraint(f.S, f.T, rule=lambda _, s, t: bottom[t] <= output[s][t])
        b.scenario = pyo.Block(f.S)
        for s in f.S:
            if self.recommits:
                self._add_recommitment(b.scenario[s], b, f, later[s])
                ramps = self._ramps(b, f, later[s])
            if ramps:
                ramps.limit(b.scenario[s], above[s])

    def _held(self, b: Any, product: str) -> list[Any]:
        return list(b.component(product).values()) if product in self.products else [0] * self.hours

    def _ramps(self, b: Any, f: Frame, status: Status) -> Ramps | None:
        return Ramps(b, f, status, self.ramped_h, self.offer.relaxed) if self.ramped_h else None

    def _add_block_limits(self, b: Any, f: Frame, block: Any, later: list[Status]) -> None:
        """Only the units that are on have blocks to fill."""
        K = f.range(len(self.blocks))

        def room(status: Status) -> list[list[Any]]:
            return [[b.size_mw[k, t] * status.on[t] for t in f.T] for k in K]

        rooms = (
            [room(status) for status in later] if self.recommits else [room(later[0])] * len(later)
        )
        b.block_limit = f.lazy(
            pyo.Constraint(f.S, K, f.T, rule=lambda _, s, k, t: block[s, k, t] <= rooms[s][k][t])
        )

    def _status(self, b: Any, f: Frame, prefix: str, *s: int) -> Status:
        on, start, stop = (
            [b.component(prefix + name)[*s, t] for t in f.T] for name in ("on", "start", "stop")
        )
        tiers, colder = range(len(self.offer.cold_starts)), b.component(prefix + "colder")
        return Status(on, start, stop, [[colder[*s, j, t] for t in f.T] for j in tiers])

    def _add_capacity(
        self, b: Any, f: Frame, schedule: list[Any], up: list[Any], down: list[Any]
    ) -> None:
        """(11)-(12) and (15)-(16). A unit that starts or is about to stop has less room."""
        lost = self._lost(self.offer.available_mw, self.offer.available_mw)

        def capacity(_: Any, t: int) -> Any:
            lost_mw = total(
                b.lost_mw[k, t] * b.component(name)[t + later_h]
                for k, (name, _, later_h) in enumerate(lost)
                if 0 <= t + later_h < self.hours
            )
            return schedule[t] + up[t] + lost_mw <= b.room_mw[t] * b.on[t]

        def capacity_to_stop(_: Any, t: int) -> Any:
            lost_mw = b.lost_at_stop_mw[t] * b.stop[t + 1]
            return schedule[t] + up[t] + lost_mw <= b.room_mw[t] * b.on[t]

        b.capacity = pyo.Constraint(f.T, rule=capacity)
        if lost and self.offer.min_up_h < 2:
            b.capacity_to_stop = pyo.Constraint(f.range(self.hours - 1), rule=capacity_to_stop)
        if "down" in self.products:
            b.footroom = pyo.Constraint(f.T, rule=lambda _, t: down[t] <= schedule[t])

    def _add_reserve_limits(self, b: Any, f: Frame) -> None:
        def deliverable(product: str, t: int) -> Any:
            held_mw, limit_mw = b.component(product)[t], b.component(f"{product}_mw")[t]
            if product != "non_spinning":
                return held_mw <= limit_mw * b.on[t]
            # With no scenario to check that a unit may start, those lately stopped are left out.
            stopped = () if f.two_stage else range(max(0, t - self.offer.min_down_h + 1), t + 1)
            return (
                held_mw + limit_mw * (b.on[t] + total(b.stop[h] for h in stopped)) <= b.idle_mw[t]
            )

        for product in self.products:
            rows = pyo.Constraint(f.T, rule=lambda _, t, p=product: deliverable(p, t))
            b.add_component(f"{product}_limit", f.lazy(rows))
            f.hold(b, product, b.component(product).__getitem__)

    def _add_recommitment(self, rows: Any, b: Any, f: Frame, later: Status) -> None:
        """Non-spinning reserve lets a scenario have a commitment of its own."""
        add_status_rules(rows, b, f, self.offer, later)
        if self.offer.min_mw > 0:
            rows.stays_on = pyo.Constraint(f.T, rule=lambda _, t: b.on[t] <= later.on[t])
            rows.start_is_held = pyo.Constraint(
                f.T,
                rule=lambda _, t: b.min_mw * later.on[t] - b.min_mw * b.on[t] <= b.non_spinning[t],
            )

    def _add_costs(self, b: Any, f: Frame, status: Status, later: list[Status], block: Any) -> None:
        for s, held in enumerate(later) if self.recommits else [(None, status)]:
            f.cost("commitment", switching_costs(b, held), s)
            f.cost("commitment", (b.no_load_cost * on for on in held.on), s)
            f.cost("energy", (b.least_cost[t] * on for t, on in enumerate(held.on)), s)
        prices = list(b.price.values())
        for s in f.S:
            f.cost("energy", map(operator.mul, prices, block[s].flat), s)
        for product in self.products:
            price, held_mw = b.component(f"{product}_price"), b.component(product)
            f.cost("unit_reserve", (price[t] * held_mw[t] for t in f.T))

    def capacity(self) -> list[Term]:
        top_mw = self.offer.available_mw
        on = Term("later_on" if self.recommits else "on", top_mw)
        return [on, *(term._replace(mw=-term.mw) for term in self._lost(top_mw, top_mw))]

    def implied_bounds(self) -> dict[str, list[Term]]:
        if len(self.blocks) < 2 or self.blocks_need_limits or self._always_on():
            return {}
        lost = self._lost(self.offer.min_mw + self.size_mw.cumsum(axis=0), self.size_mw)
        return {"block": [Term("on", self.size_mw), *(t._replace(mw=-t.mw) for t in lost)]}

    def _lost(self, top_mw: Array, size_mw: Array) -> list[Term]:
        return out_of_reach(self.offer, top_mw, size_mw) if self.edges_cap_reserve else []

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        counts = values["on"]
        counts = np.where(counts > 1e-7, counts, 0) if self.offer.relaxed else np.round(counts)
        plans = share_commitment(self.offers, counts, self.context.scenarios.day)
        awards = {}
        for unit, on in zip(self.offers, plans, strict=True):
            share = on / np.maximum(counts, 1e-9)
            reserve = {p: values[p] * (1 if p == "non_spinning" else share) for p in self.products}
            awards[unit.name] = Award(scheduled_mw * share, reserve, {"on": on})
        return awards
