"""A day of real time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from market.arrays import DUST_MW, Array
from market.day import Clearing, Operation, Outcome, Scenarios
from market.errors import RunError
from market.merit import priorities
from market.network import Network
from market.offers import Offer
from market.realtime.dispatch import Dispatcher, Hour
from market.realtime.fleet import FLEETS, Dispatched, Fleet, Members, Tier
from market.rules import Rules

AS_PLANNED = Outcome()


def operate(
    offers: Sequence[Offer],
    clearing: Clearing,
    outcomes: Mapping[str, Outcome],
    scenarios: Scenarios,
    network: Network,
    rules: Rules,
) -> Operation:
    """Dispatch each hour in turn. `clearing` holds the day's awards, without any look-ahead."""
    day = _Day(offers, clearing, outcomes, scenarios, network, rules)
    prices, dumped_mw = np.zeros_like(clearing.prices), np.zeros_like(clearing.prices)
    for t in range(scenarios.day_h):
        spare_mw = partial(day.spare_mw, t - 1)
        for fleet in day.fleets:
            fleet.prepare(t - 1, spare_mw)
        try:
            _, prices[:, t], dumped_mw[:, t] = day.run_hour(t)
        except RunError as error:
            raise RunError(f"hour {t}: {error}") from None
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
        return sum(fleet.outlook_mw(now, later) for fleet in self.fleets)

    def run_hour(self, t: int) -> Hour:
        while True:
            parts = zip(*[fleet.steps(t) for fleet in self.fleets], strict=True)
            least_mw, size_mw, price = (np.concatenate(part, axis=None) for part in parts)
            hour = self.dispatcher.dispatch(least_mw, size_mw, price, self.ahead[:, t])
            views = self._views(hour)
            # Starting a unit is the last resort, and "unit" sorts after the kinds of demand.
            if not any(f.revise(t, view) for f, view in zip(self.fleets, views, strict=True)):
                break
        mw: Array = least_mw + np.bincount(self.asset, hour.taken_mw, len(least_mw))
        for fleet, rows, view in zip(self.fleets, self.assets, views, strict=True):
            fleet.record(t, mw[rows], view)
        return hour

    def _views(self, hour: Hour) -> list[Dispatched]:
        emergency_mw, short_mw = (self.counted @ hour.taken_mw).tolist()
        price = hour.prices @ self.placement
        scarce = (price >= 0.3 * hour.prices.max()) if short_mw > DUST_MW else np.isnan(price)
        return [
            Dispatched(
                hour.taken_mw[columns].reshape(len(fleet.offers), -1),
                price[rows],
                emergency_mw,
                short_mw,
                scarce[rows],
            )
            for fleet, rows, columns in zip(self.fleets, self.assets, self.columns, strict=True)
        ]
