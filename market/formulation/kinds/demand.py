"""What all consumers share: a demand, bids to give some of it up, and shedding.

The bounds of `shed` are 2018 (26), and its cost is the consumer's own value of lost load.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from market.core.arrays import Array
from market.core.awards import ABSENT, Award
from market.formulation.frame import Frame, Symbols, equation, total
from market.formulation.resource import Numbers, Resource, Values, Variable
from market.offers import DemandOffer

DemandT = TypeVar("DemandT", bound=DemandOffer)


@equation("shedding that is planned")
def shed_for_certain(d: Symbols, s: int, t: int) -> Any:
    """The schedule need not cover load that every scenario sheds."""
    return d.shed_ahead[t] <= d.shed[s, t]


class DemandResource(Resource[DemandT]):
    def sheddable_mw(self) -> Array | None:
        offer = self.offer
        return offer.sheddable_mw if offer.value_of_lost_load < self.context.sheds_below else None

    def variables(self) -> dict[str, Variable]:
        bid_mw = self.offer.bid_mw
        made = {} if bid_mw is None else {"bids": Variable(bid_mw.shape, bid_mw)}
        if (most_mw := self.sheddable_mw()) is not None:
            made["shed"] = Variable((self.count, self.periods), most_mw, ahead=False, scarcity=True)
            if self.context.two_stage and self.offer.shedding_price < self.context.dearest_offer:
                made["shed_ahead"] = Variable((self.periods,), self.offer.sheddable_mw)
        return made

    def parameters(self) -> Numbers:
        offer = self.offer
        numbers: Numbers = {"mw": offer.mw, "value_of_lost_load": offer.value_of_lost_load}
        return numbers if offer.bid_price is None else numbers | {"bid_price": offer.bid_price}

    def position(self, d: Symbols, f: Frame) -> list[Any]:
        """Its injection by period, after accepted bids. Their cost is added on the way."""
        if self.offer.bid_mw is None:
            return [-d.mw[t] for t in f.T]
        f.running_cost("demand_bids", (d.bid_price[key] * mw for key, mw in d.bids.items()))
        bids = range(len(self.offer.bid_mw))
        return [total(d.bids[k, t] for k in bids) - d.mw[t] for t in f.T]

    def inject(self, d: Symbols, f: Frame, scheduled: Any, wanted: Any) -> None:
        """State its injection, which in a scenario is `wanted(s, t)` but for what is shed."""
        if not hasattr(d, "shed"):
            f.inject(d, scheduled, wanted)
            return
        planned = getattr(d, "shed_ahead", [0] * self.periods)
        f.inject(d, lambda t: scheduled(t) + planned[t], lambda s, t: wanted(s, t) + d.shed[s, t])
        if hasattr(d, "shed_ahead"):
            f.add(d, shed_for_certain, f.S, f.T)
        for s in f.S:
            f.running_cost("shedding", (d.value_of_lost_load * d.shed[s, t] for t in f.T), s)

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        """A shortage is the operator's position, so the consumer buys all that it asked for."""
        award = Award(scheduled_mw, self.held_mw(values), bids_mw=values.get("bids", ABSENT))
        if "shed" not in values:
            return award
        shed_mw = self.context.scenarios.probabilities @ values["shed"]
        return replace(award, mw=scheduled_mw - self.unserved_mw(values), expected_shed_mw=shed_mw)

    def unserved_mw(self, values: Values) -> Array | float:
        if self.context.two_stage or "shed" not in values:
            return values.get("shed_ahead", 0.0)
        return np.asarray(values["shed"][0])

    def demand_mw(self) -> Array:
        return np.maximum(self.offer.mw, 0)
