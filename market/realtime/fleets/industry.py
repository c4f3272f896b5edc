"""Industry in real time: processes are re-planned within their reserve, and never abandoned."""

import numpy as np

from market.core.arrays import Array
from market.core.awards import Delivery
from market.offers import IndustryOffer
from market.offers.processes import Chain, cheapest_plan, split_by_chain
from market.realtime.demand import DemandFleet
from market.realtime.fleet import FLEETS, Dispatched, Members, Steps, Trial

INERTIA = 0.01
"""A plan changes only for a gain of more than this for each MWh moved."""


@FLEETS.register("industry")
class IndustryFleet(DemandFleet[IndustryOffer]):
    """Once a period, the rest of the day is planned at the price now and day-ahead prices after."""

    def __init__(self, members: Members[IndustryOffer]) -> None:
        super().__init__(members)
        self.lines = [award.lines.copy() for award in members.awards]
        self.moved_mw = np.zeros_like(self.mw)
        self.planned_in = [-1] * len(self.offers)
        awards = enumerate(members.awards)
        self.movable = self.in_turn(place for place, award in awards if award.least_lines.ndim)

    def steps(self, t: int) -> Steps:
        return self.only_shedding(self.demand_mw[:, t] + self.moved_mw[:, t])

    def revise(self, t: int, first: Dispatched, trial: Trial) -> bool:
        return any(self._replan(place, t, first.price[place]) for place in self.movable)

    def _replan(self, place: int, t: int, price_now: float) -> bool:
        offer, award = self.offers[place], self.members.awards[place]
        if self.planned_in[place] == t:
            return False
        self.planned_in[place] = t
        prices = self.members.prices[place].copy()
        prices[t] = price_now
        tables = (self.lines[place], award.least_lines, award.most_lines)
        parts = (split_by_chain(offer.chains, table) for table in tables)
        for chain, lines, least, most in zip(offer.chains, *parts, strict=True):
            if (least[:, t] < most[:, t]).any():
                lines[:] = _best_from(t, chain, lines, least, most, prices)
        before_mw = self.moved_mw[place, t]
        self.moved_mw[place] = offer.block_mw @ (self.lines[place] - award.lines)
        return bool(self.moved_mw[place, t] != before_mw)

    def expected_mw(self, now: int, later: int) -> Array:
        return super().expected_mw(now, later) + self.moved_mw[:, later]

    def deliveries(self) -> list[Delivery]:
        return [self.delivery(place, lines=lines) for place, lines in enumerate(self.lines)]


def _best_from(
    t: int, chain: Chain, lines: Array, least: Array, most: Array, prices: Array
) -> Array:
    past, costs = np.arange(len(prices)) < t, []
    for process, now, low, high in zip(chain, lines, least, most, strict=True):
        choices = np.arange(process.max_per_hour + 1)
        low, high = np.where(past, now, low)[:, None], np.where(past, now, high)[:, None]
        cost = prices[:, None] * choices + INERTIA * np.abs(choices - now[:, None])
        costs.append(
            np.where((low <= choices) & (choices <= high), process.block_mw * cost, np.inf)
        )
    best = cheapest_plan(chain, costs)
    return lines if best is None else best
