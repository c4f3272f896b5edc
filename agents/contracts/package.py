"""The contracts of one farm on one day, valued together, and the search for the best."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agents.contracts.exposure import Exposure
from agents.contracts.valuation import Proposal, Supply, wanted_mw
from market.core.arrays import NEGLIGIBLE_MW, Array

LEAST_SURPLUS = 1e-6
_ROUNDS_WITH_RISK = 5


class Tranche(NamedTuple):
    """One aggregator's volumes. It is called only for what earlier tranches leave."""

    supply: Supply
    proposal: Proposal
    seller_profits: Array
    """By scenario, before it is paid for capacity."""


class Package(NamedTuple):
    """Tranches in the order of their calls, and the offer that the farm makes with them."""

    exposure: Exposure
    tranches: Sequence[Tranche]
    position_mw: Array
    profits: Array
    """The farm's, by scenario, before it pays for capacity."""

    @classmethod
    def alone(cls, exposure: Exposure) -> "Package":
        return cls(exposure, (), exposure.alone_mw, exposure.profits(exposure.alone_mw))

    @property
    def surplus(self) -> float:
        return sum(tranche.proposal.surplus for tranche in self.tranches)

    @property
    def volumes_mw(self) -> Array:
        nothing = np.zeros_like(self.exposure.saving)
        return sum((tranche.proposal.volumes_mw for tranche in self.tranches), nothing)

    def adding(self, supply: Supply, volumes_mw: Array) -> "Package":
        """Its ceiling is what it adds for the farm. A new offer changes every seller's calls."""
        exposure, volume_mwh = self.exposure, supply.axis.energy_mwh(volumes_mw)
        position_mw = exposure.offer_mw(self.volumes_mw + volumes_mw)
        earlier = [(tranche.supply, tranche.proposal) for tranche in self.tranches]
        left_mw, called_mw, tranches = exposure.needs_mw(position_mw), np.zeros(()), []
        for seller, proposal in (*earlier, (supply, Proposal(volumes_mw, volume_mwh))):
            asked_mw = wanted_mw(exposure.settings, left_mw, proposal.volumes_mw, exposure.saving)
            calls_mw = seller.delivered_mw(asked_mw)
            tranches.append(Tranche(seller, *seller.priced(proposal, calls_mw)))
            left_mw, called_mw = left_mw - asked_mw, called_mw + calls_mw
        profits, last = exposure.profits(position_mw, called_mw), tranches.pop()
        ceiling = (exposure.worth(profits) - exposure.worth(self.profits)) / volume_mwh
        premium = ceiling - float(exposure.probabilities @ (profits - self.profits)) / volume_mwh
        proposal = replace(last.proposal, ceiling=ceiling, buyer_premium=premium)
        return Package(
            exposure, (*tranches, last._replace(proposal=proposal)), position_mw, profits
        )

    def extended(self, supplies: Iterable[Supply]) -> "Package":
        """Each aggregator in turn adds its best volumes, if they add to the surplus."""
        best = self
        for supply in supplies:
            for trial in best._trials(supply):
                if trial.surplus > best.surplus + LEAST_SURPLUS and trial._all_gain(self):
                    best = trial
        return best

    def _all_gain(self, settled: "Package") -> bool:
        new = self.tranches[len(settled.tranches) :]
        return all(tranche.proposal.surplus > LEAST_SURPLUS for tranche in new)

    def _trials(self, supply: Supply) -> Iterator["Package"]:
        """Volumes, the offer and each side's worst scenarios depend on one another.

        So each is chosen in turn for the others, from the offer that the farm has and from the
        one that it would make with the whole pool.
        """
        exposure, held_mw = self.exposure, self.volumes_mw
        averse = exposure.risk.beta > 0 or supply.risk.beta > 0
        rounds = _ROUNDS_WITH_RISK if averse else 1 + exposure.may_move
        starts_mw = [self.position_mw]
        if exposure.may_move:
            starts_mw.append(exposure.offer_mw(held_mw + supply.most_mw))
        tried: dict[bytes, Package] = {}
        for position_mw in starts_mw:
            weights = np.array([exposure.weights(self.profits), exposure.probabilities])
            for done in range(1, rounds + 1):
                needs_mw = np.maximum(exposure.needs_mw(position_mw) - held_mw, 0)
                volumes_mw = supply.best_volumes_mw(needs_mw, exposure.saving, weights)
                if volumes_mw.sum() <= NEGLIGIBLE_MW:
                    if done == 1:
                        break
                    weights[1] += (exposure.probabilities - weights[1]) / done
                    continue
                if (key := volumes_mw.tobytes()) not in tried:
                    yield tried.setdefault(key, self.adding(supply, volumes_mw))
                trial = tried[key]
                sellers = supply.weights(trial.tranches[-1].seller_profits)
                # Averaging keeps the search from jumping between two sets of worst scenarios.
                weights += (np.array([exposure.weights(trial.profits), sellers]) - weights) / done
                position_mw = trial.position_mw
