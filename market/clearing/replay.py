"""Price replay: every asset is a price taker, and the world outside is the counterparty."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from market.clearing.base import CLEARING_MODELS
from market.clearing.optimising import DeterministicClearing
from market.core.arrays import Array
from market.core.awards import PRODUCTS, Clearing, Operation, Outcome
from market.core.errors import InputError
from market.core.rules import Risk
from market.core.scenarios import Requirement, Scenarios
from market.core.time_axis import TimeAxis
from market.offers import Offer
from market.offers.outside import OUTSIDE, OutsideOffer
from market.settlement import COSTS


@CLEARING_MODELS.register("replay")
class Replay(DeterministicClearing):
    """Replays `market.prices`: each offer gets the schedule that is best for it at those prices."""

    family = "replay"

    def ignored(self, risk: Risk, scenarios: Scenarios) -> list[str]:
        notes = {
            "every bus has the replayed price, and no line limit binds": self.network.branches,
            "schedules that the operator makes know the prices of the look-ahead": (
                self.rules.look_ahead_h
            ),
            "real-time prices are the day-ahead ones, so imbalances cost nothing extra; give"
            " market.real_time_prices, or set market.imbalance to factor": (
                "real_time_prices" not in self.series
                and self.rules.imbalance.rule in ("single", "dual")
            ),
        }
        return [note for note, applies in notes.items() if applies]

    def clear(
        self,
        offers: Sequence[Offer],
        scenarios: Scenarios,
        risk: Risk,
        start: Clearing | None = None,
    ) -> Clearing:
        names = frozenset(offer.name for offer in offers)
        if OUTSIDE in names:
            raise InputError(f"an asset cannot be named '{OUTSIDE}' when prices are replayed")
        outside, nothing = self._outside(scenarios.axis), np.zeros(scenarios.axis.periods)
        bids = outside.reserve_bids
        needs = tuple(Requirement(p, p, nothing, names | {OUTSIDE}) for p in bids)
        cleared = super().clear([*offers, outside], replace(scenarios, requirements=needs), risk)
        awards = {
            name: replace(a, reserve_value=bids, reserve_as_offered={})
            for name, a in cleared.awards.items()
        }
        prices = self._everywhere(outside.price)
        return replace(cleared, awards=awards, prices=prices, counterparty=outside)

    def operate(
        self,
        offers: Sequence[Offer],
        clearing: Clearing,
        outcomes: Mapping[str, Outcome],
        scenarios: Scenarios,
    ) -> Operation:
        outside = clearing.counterparty
        operation = super().operate([*offers, outside], clearing, outcomes, scenarios)
        prices = self._everywhere(outside.real_time_price[: scenarios.axis.day_periods])
        return replace(operation, prices=prices)

    def _outside(self, axis: TimeAxis) -> OutsideOffer:
        """What the case pays the world is a true cost, so the ledger's `costs` is its owner."""
        series = self.series
        return OutsideOffer(
            name=OUTSIDE,
            bus=self.network.buses[0],
            owner=COSTS,
            axis=axis,
            price=series["prices"],
            real_time_price=series.get("real_time_prices", series["prices"]),
            reserve_bids={
                p: series[key] for p in PRODUCTS if (key := f"reserve_prices.{p}") in series
            },
        )

    def _everywhere(self, prices: Array) -> Array:
        return np.tile(prices, (len(self.network.buses), 1))
