"""One period of real time: a merit order, or a small linear program when a line is in the way."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from market.core.arrays import NEGLIGIBLE_MW, Array, Bools, Ints
from market.core.errors import RunError
from market.core.merit import merit_order
from market.core.network import Network
from market.core.rules import Rules
from market.optimisation.solver import highs
from market.optimisation.solver.linear import Linear
from market.realtime.fleet import Tier

LIFT = 2e-6
OVERLOAD_MW = 1e-6


class Dispatch(NamedTuple):
    taken_mw: Array
    prices: Array
    dumped_mw: Array


class Dispatcher:
    """`placement` says what each bus receives of an asset's MW; `asset` and `tier` are by step."""

    def __init__(
        self,
        network: Network,
        rules: Rules,
        placement: Array,
        asset: Ints,
        tier: Ints,
        priority: Array,
    ) -> None:
        self.network, self.rules, self.placement, self.asset = network, rules, placement, asset
        self.priority = priority[asset]
        self.of_tier = {level: np.flatnonzero(tier == level) for level in Tier}
        self.last_resorts = [
            (steps, np.flatnonzero(tier < level))
            for level, steps in self.of_tier.items()
            if level > Tier.RESERVE and len(steps)
        ]
        self.lines_bind = rules.network != "none" and bool(np.isfinite(network.limit_mw).any())
        island = network.island * (rules.network != "none")
        self.zones = (island == np.arange(island.max() + 1)[:, None]).astype(float)
        self.one_market = len(self.zones) == 1 and bool((placement.sum(axis=0) == 1).all())
        self.watched: Bools = np.zeros(len(network.branches), dtype=bool)

    def dispatch(self, least_mw: Array, size_mw: Array, offered: Array, ahead: Array) -> Dispatch:
        """Where a range of prices fits the dispatch, the one nearest to `ahead` is taken."""
        price = self._in_tier_order(size_mw, offered)
        need_mw = -least_mw.sum()
        if self.one_market and need_mw > -1e-9:
            taken_mw, last, following = merit_order(size_mw, price, need_mw)
            if not self.lines_bind or not self._watch_overloads(least_mw, taken_mw, 0.0):
                uniform = min(max(ahead.sum() / len(ahead), last), following)
                return Dispatch(taken_mw, np.full(len(ahead), uniform), np.zeros(len(ahead)))
        return self._solve(least_mw, size_mw, price, ahead)

    def _in_tier_order(self, size_mw: Array, offered: Array) -> Array:
        price, live = offered.copy(), size_mw > NEGLIGIBLE_MW
        reserve, below = self.of_tier[Tier.RESERVE], self.of_tier[Tier.EMERGENCY_DOWN]
        if len(held := reserve[live[reserve]]):
            own = price[below]
            price[below] = np.minimum(own, price[held].min() - LIFT + 1e-10 * own)
        for steps, earlier in self.last_resorts:
            if len(first := earlier[live[earlier]]):
                own = price[steps]
                price[steps] = np.maximum(own, price[first].max() + LIFT + 1e-10 * own)
        return price

    def _watch_overloads(self, least_mw: Array, taken_mw: Array, dumped_mw: Array | float) -> bool:
        mw = least_mw + np.bincount(self.asset, taken_mw, len(least_mw))
        flow_mw = self.network.flows_mw(self.placement @ mw - dumped_mw)
        over = np.abs(flow_mw) > self.network.limit_mw + OVERLOAD_MW
        self.watched |= over
        return bool(over.any())

    def _solve(self, least_mw: Array, size_mw: Array, price: Array, ahead: Array) -> Dispatch:
        """Columns: the steps, surplus dumped at each bus, and nudges either way for pricing."""
        live, buses = np.flatnonzero(size_mw > 0), len(ahead)
        at_buses, one = self.placement @ least_mw, np.eye(buses)
        effect = np.hstack((self.placement[:, self.asset[live]], -one, one))
        dumping = 1 - min(self.rules.floor, price[live].min(initial=0))
        cost = np.concatenate((price[live], np.full(buses, dumping), ahead))
        tie_break = np.pad(0.4 * LIFT * self.priority[live], (0, 2 * buses))
        surplus_mw = np.maximum(self.placement, 0) @ np.maximum(least_mw, 0)
        upper = np.concatenate((size_mw[live], surplus_mw, np.zeros(buses)))
        taken_mw = np.zeros(len(size_mw))
        while True:
            watched = self.watched.copy()
            factors, limit_mw = self.network.shift_factors[watched], self.network.limit_mw[watched]
            loop_mw = self.network.loop_flow_mw[watched]
            weights = np.vstack((self.zones, factors, -factors))
            room_mw = np.concatenate(
                (np.zeros(len(self.zones)), limit_mw - loop_mw, limit_mw + loop_mw)
            )
            rows = Linear(sparse.csr_array(weights @ effect), weights @ at_buses - room_mw)
            equality = np.arange(len(weights)) < len(self.zones)
            solver = highs.load(cost + tie_break, np.zeros(len(cost)), upper, rows, equality)
            solver.setOptionValue("presolve", "off")
            if highs.run(solver) != highs.Status.kOptimal:
                raise RunError("no real-time dispatch keeps the lines within their limits")
            x = highs.values(solver)
            taken_mw[live], dumped_mw = x[: len(live)], x[len(live) : -buses]
            if self.lines_bind:
                self._watch_overloads(least_mw, taken_mw, dumped_mw)
            if (watched == self.watched).all():
                break
        nudges = np.arange(len(cost) - buses, len(cost), dtype=np.int32)
        solver.changeColsBounds(
            buses, nudges, np.full(buses, -NEGLIGIBLE_MW), np.full(buses, NEGLIGIBLE_MW)
        )
        highs.run(solver)
        return Dispatch(taken_mw, np.array(solver.getSolution().row_dual) @ weights, dumped_mw)
