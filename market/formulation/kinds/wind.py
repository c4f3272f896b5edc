"""Wind and other supply that a profile limits.

It has bounds alone: those of `refused` are 2018 (17), and those of `spilled` are (25).
"""

from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.frame import Frame, Symbols, total
from market.formulation.resource import RESOURCES, Numbers, Resource, Values, Variable
from market.offers import WindOffer


@RESOURCES.register("wind")
class WindResource(Resource[WindOffer]):
    """The schedule is the most that may be scheduled, less what the operator refuses of it.

    `spilled` is of its last step, and `spilled_below` of the others, where it has several.
    """

    def _available_mw(self) -> Array:
        if not self.context.two_stage and self.offer.quantity_mw is not None:
            return self.offer.quantity_mw[None]
        return self.context.scenarios.paths_mw[self.name]

    def _most_mw(self) -> Array:
        if self.offer.quantity_mw is not None:
            return self.offer.quantity_mw
        if self.rules.wind_schedule_limit == "forecast" or not self.offer.wind:
            return self.context.scenarios.mean_mw(self.name)
        return np.full(self.periods, self.offer.capacity_mw)

    @property
    def _has_priority(self) -> bool:
        """A quantity with a price is taken only as far as that pays."""
        return self.offer.quantity_mw is not None and self.offer.ask_price is None

    def variables(self) -> dict[str, Variable]:
        offer, available_mw, most_mw = self.offer, self._available_mw(), self._most_mw()
        spillable_mw = offer.filled_mw(available_mw) - offer.filled_mw(offer.least_mw(available_mw))
        made = {"spilled": Variable(available_mw.shape, spillable_mw[-1], ahead=False)}
        if len(below_mw := spillable_mw[:-1]):
            made["spilled_below"] = Variable(below_mw.shape, below_mw, ahead=False)
        if self.context.two_stage:
            made["refused"] = Variable((self.periods,), most_mw - offer.least_mw(most_mw))
        return made

    def parameters(self) -> Numbers:
        """What it asks below its cost counts as a cost of spilling, not as a gain of running."""
        asked, available_mw = self.offer.step_price(self.rules), self._available_mw()
        price = np.maximum(asked, self.offer.price)
        return {
            "available_mw": available_mw,
            "most_mw": self._most_mw(),
            "price": price,
            "available_cost": np.einsum("kt,kst->s", price, self.offer.filled_mw(available_mw)),
            "spillage_cost": price - asked,
            "refusal_cost": self.rules.refusal_cost * self._has_priority,
        }

    def build(self, b: Symbols, f: Frame) -> None:
        steps = range(len(self.offer.step_price(self.rules)))

        def spilled(k: int, s: int, t: int) -> Any:
            return b.spilled[s, t] if k == steps[-1] else b.spilled_below[k, s, t]

        f.inject(
            b,
            lambda t: b.most_mw[t] - b.refused[t],
            lambda s, t: b.available_mw[s, t] - total(spilled(k, s, t) for k in steps),
        )
        refused = b.refused if f.two_stage else b.spilled
        f.steer(b.refusal_cost * f.over_time(refused.values()))
        for s in f.S:
            each = [(k, t, spilled(k, s, t)) for k in steps for t in f.T]
            f.running_cost("spillage", (b.spillage_cost[k, t] * mw for k, t, mw in each), s)
            saved = total(b.price[k, t] * mw for k, t, mw in each)
            f.running_cost("energy", [b.available_cost[s] - saved], s)

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        spilled_mw = values["spilled"] + np.sum(values.get("spilled_below", [0.0]), axis=0)
        expected_mw = self.context.scenarios.probabilities @ spilled_mw
        return Award(np.maximum(scheduled_mw, 0), expected_spilled_mw=expected_mw)

    def priority(self) -> tuple[str, float] | None:
        if not self._has_priority:
            return None
        price = float(self.offer.step_price(self.rules)[0, 0])
        return "refused" if self.context.two_stage else "spilled", price
