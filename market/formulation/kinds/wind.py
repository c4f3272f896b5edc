"""Wind and other profile-limited supply: Paterakis 2018 (17) and (25)."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award
from market.formulation.resource import RESOURCES, Frame, Resource, Values, Variable
from market.offers import WindOffer


@RESOURCES.register("wind")
class Wind(Resource[WindOffer]):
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
        return np.full(self.hours, self.offer.capacity_mw)

    def structure(self) -> Hashable:
        return self.offer.price != 0

    def variables(self) -> dict[str, Variable]:
        available_mw, most_mw = self._available_mw(), self._most_mw()
        spillable_mw = available_mw - self.offer.least_mw(available_mw)
        made = {"spilled": Variable(available_mw.shape, spillable_mw, ahead=False)}
        if self.context.two_stage:
            made["refused"] = Variable((self.hours,), most_mw - self.offer.least_mw(most_mw))
        return made

    def numbers(self) -> dict[str, Array | float]:
        firm = self.offer.quantity_mw is not None
        return {
            "available_mw": self._available_mw(),
            "most_mw": self._most_mw(),
            "price": self.offer.price,
            "spillage_cost": self.offer.spillage_cost(self.rules),
            "refusal_cost": self.rules.refusal_cost * firm,
        }

    def build(self, b: Any, f: Frame) -> None:
        f.inject(
            b,
            lambda t: b.most_mw[t] - b.refused[t],
            lambda s, t: b.available_mw[s, t] - b.spilled[s, t],
        )
        refused = b.refused if f.two_stage else b.spilled
        f.steer(b.refusal_cost * mw for mw in refused.values())
        for s in f.S:
            f.cost("spillage", (b.spillage_cost * b.spilled[s, t] for t in f.T), s)
            if self.offer.price:
                f.cost("energy", (b.price * b.injection[s, t] for t in f.T), s)

    def awards(self, values: Values, scheduled_mw: Array) -> dict[str, Award]:
        spilled_mw = self.context.scenarios.probabilities @ values["spilled"]
        return {self.name: Award(np.maximum(scheduled_mw, 0), plan={"spilled": spilled_mw})}

    def waived(self, prices: Array) -> dict[str, Array]:
        """Priority gets an offered quantity accepted; it must not push prices below the offer."""
        if self.offer.quantity_mw is None:
            return {}
        below = prices < self.offer.price - self.offer.spillage_cost(self.rules) - 1e-6
        return {"refused" if self.context.two_stage else "spilled": below.astype(float)}
