"""Plans for factories whose load moves the price."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.knowledge.observation import Observation
from agents.knowledge.residual import ResidualDemand
from market.core.arrays import Array
from market.offers import IndustryOffer
from market.offers.processes import Chain, cheapest_plan

_ON_THE_WAY = (np.arange(4) + 0.5) / 4
_MOST_ROUNDS = 3

Loads = Mapping[str, Array]
"""Each plant's processes, in MW by period of the day."""


class Works:
    """A division's factories. Each meets the price at its bus that their whole load leaves."""

    def __init__(self, observation: Observation[IndustryOffer]) -> None:
        self.plants, self.axis = observation.truthful, observation.axis
        buses = {plant.bus for plant in self.plants}
        self._demand = {bus: ResidualDemand(observation, bus) for bus in buses}
        self._base_mw = sum(plant.mw for plant in self.plants)
        self._errors: dict[str, Any] = dict.fromkeys(buses, 0.0)

    def loads_mw(self, plans: Mapping[str, Array]) -> Loads:
        return {plant.name: plant.block_mw @ plans[plant.name] for plant in self.plants}

    def _price(self, bus: str, running_mw: Any) -> Array:
        injected_mw = -self._base_mw - self.axis.padded(running_mw)
        return np.asarray(
            self.axis.in_day(self._demand[bus].price(injected_mw)) + self._errors[bus]
        )

    def meet(self, prices: Mapping[str, Array], loads_mw: Loads) -> None:
        """Move the curves to pass through the prices, by bus, that these loads really met."""
        for bus in self._errors:
            self._errors[bus] += prices[bus] - self._price(bus, sum(loads_mw.values()))

    def _bill(self, bus: str, running_mw: Any) -> Array:
        """Per hour, less what the price earns the owner's other assets and its cover."""
        bought_mw = self.axis.in_day(self._base_mw - self._demand[bus].others_mw)
        return np.asarray(self._price(bus, running_mw) * (bought_mw + running_mw))

    def bill(self, loads_mw: Loads) -> float:
        """Of the day. Each plant's load is added in turn, at its own bus."""
        total, running_mw = 0.0, np.zeros(self.axis.day_periods)
        for plant in self.plants:
            before_mw, running_mw = running_mw, running_mw + loads_mw[plant.name]
            both = self._bill(plant.bus, np.array([before_mw, running_mw]))
            total += self.axis.energy_mwh(both[1] - both[0])
        return total

    def plans(self, competitive: bool) -> dict[str, Array]:
        """Each chain's cheapest plan given the others', until none changes.

        That is the optimum for one chain. A `competitive` plan counts each MW at the price that it
        brings about, and not what it adds to the bill for the rest.
        """
        chains = [(plant, chain) for plant in self.plants for chain in plant.chains]
        lines = [np.zeros((len(chain), self.axis.day_periods)) for _, chain in chains]
        loads_mw = np.zeros((len(chains), self.axis.day_periods))
        for _ in range(_MOST_ROUNDS if len(chains) > 1 else 1):
            before_mw = loads_mw.copy()
            for place, (plant, chain) in enumerate(chains):
                rest_mw = loads_mw.sum(axis=0) - loads_mw[place]
                lines[place] = self._cheapest(plant.bus, chain, rest_mw, competitive)
                loads_mw[place] = [process.block_mw for process in chain] @ lines[place]
            if np.array_equal(before_mw, loads_mw):
                break
        plans = {plant.name: np.zeros((0, self.axis.day_periods)) for plant in self.plants}
        for (plant, _), rows in zip(chains, lines, strict=True):
            plans[plant.name] = np.vstack((plans[plant.name], rows))
        return plans

    def _cheapest(self, bus: str, chain: Chain, rest_mw: Array, competitive: bool) -> Array:
        costs = []
        for process in chain:
            added_mw = process.block_mw * np.arange(process.max_per_hour + 1)[:, None]
            if competitive:
                on_the_way_mw = rest_mw + np.multiply.outer(_ON_THE_WAY, added_mw)
                cost = added_mw * self._price(bus, on_the_way_mw).mean(axis=0)
            else:
                cost = self._bill(bus, rest_mw + added_mw)
            costs.append(cost.T)
        plan = cheapest_plan(chain, costs)
        assert plan is not None  # the case has checked that each chain fits in a day
        return plan
