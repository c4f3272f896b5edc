"""Wind and other supply that a profile limits.

It has bounds alone: those of `refused` are 2018 (17), and those of `spilled` are (25).
"""

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.frame import Frame, Symbols, total
from market.formulation.resource import RESOURCES, Numbers, Resource, Values, Variable
from market.offers import WindOffer


@RESOURCES.register("wind")
class WindResource(Resource[WindOffer]):
    """The schedule is the most that may be scheduled, less what the operator refuses of it."""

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

    def variables(self) -> dict[str, Variable]:
        available_mw, most_mw = self._available_mw(), self._most_mw()
        spillable_mw = available_mw - self.offer.least_mw(available_mw)
        made = {"spilled": Variable(available_mw.shape, spillable_mw, ahead=False)}
        if self.context.two_stage:
            made["refused"] = Variable((self.periods,), most_mw - self.offer.least_mw(most_mw))
        return made

    def parameters(self) -> Numbers:
        firm = self.offer.quantity_mw is not None
        return {
            "available_mw": self._available_mw(),
            "most_mw": self._most_mw(),
            "price": self.offer.price,
            "available_cost": self.offer.price * self._available_mw().sum(axis=1),
            "spillage_cost": self.offer.spillage_cost(self.rules),
            "refusal_cost": self.rules.refusal_cost * firm,
        }

    def build(self, b: Symbols, f: Frame) -> None:
        f.inject(
            b,
            lambda t: b.most_mw[t] - b.refused[t],
            lambda s, t: b.available_mw[s, t] - b.spilled[s, t],
        )
        refused = b.refused if f.two_stage else b.spilled
        f.steer(b.refusal_cost * f.over_time(refused.values()))
        for s in f.S:
            f.running_cost("spillage", (b.spillage_cost * b.spilled[s, t] for t in f.T), s)
            saved = total(b.price * b.spilled[s, t] for t in f.T)
            f.running_cost("energy", [b.available_cost[s] - saved], s)

    def award(self, values: Values, scheduled_mw: Array) -> Award:
        spilled_mw = self.context.scenarios.probabilities @ values["spilled"]
        return Award(np.maximum(scheduled_mw, 0), expected_spilled_mw=spilled_mw)

    def priority(self) -> tuple[str, float] | None:
        if self.offer.quantity_mw is None:
            return None
        price = self.offer.price - self.offer.spillage_cost(self.rules)
        return "refused" if self.context.two_stage else "spilled", price
