"""A day of real time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import Clearing, Operation, Outcome
from market.core.errors import RunError
from market.core.merit import priorities
from market.core.network import Network
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers import Offer
from market.realtime.dispatch import Dispatch, Dispatcher
from market.realtime.fleet import FLEETS, Dispatched, Fleet, Members, Tier

AS_PLANNED = Outcome()


def operate(
    offers: Sequence[Offer],
    clearing: Clearing,
    outcomes: Mapping[str, Outcome],
    scenarios: Scenarios,
    network: Network,
    rules: Rules,
) -> Operation:
    """Dispatch each period in turn. `clearing` holds the day's awards, without any look-ahead."""
    day = _Day(offers, clearing, outcomes, scenarios, network, rules)
    prices, dumped_mw = np.zeros_like(clearing.prices), np.zeros_like(clearing.prices)
    for t in range(scenarios.axis.day_periods):
        spare_mw = partial(day.spare_mw, t - 1)
        for fleet in day.fleets:
            fleet.prepare(t - 1, spare_mw)
        try:
            _, prices[:, t], dumped_mw[:, t] = day.run_period(t)
        except RunError as error:
            raise RunError(f"{scenarios.axis.when(t)}: {error}") from None
    deliveries = {
        offer.name: delivery
        for fleet in day.fleets
        for offer, delivery in zip(fleet.offers, fleet.deliveries(), strict=True)
    }
    return Operation(deliveries, np.clip(prices, rules.floor, rules.cap).round(5) + 0.0, dumped_mw)


class _Day:
    def __init__(
        self,
        offers: Sequence[Offer],
        clearing: Clearing,
        outcomes: Mapping[str, Outcome],
        scenarios: Scenarios,
        network: Network,
        rules: Rules,
    ) -> None:
        by_kind = defaultdict(list)
        for offer in sorted(offers, key=lambda offer: (offer.kind, offer.name)):
            by_kind[offer.kind].append(offer)
        ordered = [offer for alike in by_kind.values() for offer in alike]
        self.placement = network.placement([offer.terminals for offer in ordered])
        self.ahead = clearing.prices
        self.fleets: list[Fleet[Any]] = []
        self.assets: list[slice] = []
        self.columns: list[slice] = []
        asset, tier, first = [], [], 0
        for kind, alike in by_kind.items():
            rows = slice(first, first + len(alike))
            awards = [clearing.awards[offer.name] for offer in alike]
            happened = [outcomes.get(offer.name, AS_PLANNED) for offer in alike]
            prices = self.placement[:, rows].T @ clearing.prices
            fleet = FLEETS[kind](Members(alike, awards, happened, prices, scenarios, rules))
            start = self.columns[-1].stop if self.columns else 0
            self.fleets.append(fleet)
            self.assets.append(rows)
            self.columns.append(slice(start, start + len(alike) * len(fleet.tiers)))
            asset.append(np.repeat(np.arange(rows.start, rows.stop), len(fleet.tiers)))
            tier.append(np.tile(np.array(fleet.tiers, dtype=int), len(alike)))
            first = rows.stop
        self.asset, tiers = np.concatenate(asset), np.concatenate(tier)
        self.counted = np.array([tiers == Tier.EMERGENCY, tiers >= Tier.POSTPONE], dtype=float)
        priority = priorities([offer.name for offer in ordered], scenarios.day)
        self.dispatcher = Dispatcher(network, rules, self.placement, self.asset, tiers, priority)

    def spare_mw(self, now: int, later: int) -> float:
        return sum(fleet.expected_supply_mw(now, later) for fleet in self.fleets)

    def run_period(self, t: int) -> Dispatch:
        while True:
            parts = zip(*[fleet.steps(t) for fleet in self.fleets], strict=True)
            least_mw, size_mw, price = (np.concatenate(part, axis=None) for part in parts)
            period = self.dispatcher.dispatch(least_mw, size_mw, price, self.ahead[:, t])
            views = self._views(period)
            # Starting a unit is the last resort, and "unit" sorts after the kinds of demand.
            if not any(f.revise(t, view) for f, view in zip(self.fleets, views, strict=True)):
                break
        mw: Array = least_mw + np.bincount(self.asset, period.taken_mw, len(least_mw))
        for fleet, rows, view in zip(self.fleets, self.assets, views, strict=True):
            fleet.close(t, mw[rows], view)
        return period

    def _views(self, period: Dispatch) -> list[Dispatched]:
        emergency_mw, short_mw = (self.counted @ period.taken_mw).tolist()
        price = period.prices @ self.placement
        scarce = (
            (price >= 0.3 * period.prices.max()) if short_mw > NEGLIGIBLE_MW else np.isnan(price)
        )
        return [
            Dispatched(
                period.taken_mw[columns].reshape(len(fleet.offers), -1),
                price[rows],
                emergency_mw,
                short_mw,
                scarce[rows],
            )
            for fleet, rows, columns in zip(self.fleets, self.assets, self.columns, strict=True)
        ]
