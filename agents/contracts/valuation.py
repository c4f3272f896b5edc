"""What a contract is worth to each side, and the volumes that are worth most to both.

Volumes and calls are (2, periods): cuts that cover a deficit, then rises that absorb a surplus.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from agents.aggregator.planner import Planner, cheapest_first_mw
from agents.aggregator.pool import accepted
from agents.aggregator.recovery import best_cuts, kept_share
from agents.contracts.paper_terms import PaperTerms, paper_terms
from agents.knowledge.observation import Observation
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.offers import AggregatorOffer, DemandReserve
from scenarios.case.contracts import Contracts

CUT, RISE = 0, 1
_PAPER_SCENARIOS = 20
_DIVISOR_FLOOR = 1.0


def needs_mw(deviation_mw: Array) -> Array:
    """The deficit and the surplus in (..., periods) of wind less position, as (..., 2, periods)."""
    return np.asarray(np.maximum(np.stack([-deviation_mw, deviation_mw], axis=-2), 0))


def avoided(settings: Contracts, price: Array, surplus: Array, deficit: Array) -> Array:
    """What a producer gains from each MWh called, before the fee."""
    paid = price if settings.terms == "market" else 0 * price
    return np.array([deficit - paid, paid - surplus])


@dataclass(frozen=True)
class CallCosts:
    """What calls cost an aggregator at these prices, before the fee."""

    settings: Contracts
    terms: DemandReserve
    price: Array
    recovery_price: Array

    @cached_property
    def _brought_forward(self) -> float:
        """The worth of a MWh that is consumed early instead of as recovery."""
        margin = float(self.price.mean()) - self.terms.energy_price
        return kept_share(self.terms.recovery_rate) * margin

    @cached_property
    def each(self) -> Array:
        """Per MWh, on a day whose calls all go one way."""
        terms, price = self.terms, self.price
        if self.settings.terms == "paper":
            return np.array([terms.energy_price + 0 * price, 0 * price])
        cut = terms.energy_price + terms.recovery_rate * self.recovery_price - price
        return np.array([cut, price - self._brought_forward])

    def total(self, calls_mw: Array) -> Array:
        """The cost of days of calls, in which rises serve as the recovery of cuts."""
        calls_mwh = calls_mw * self.terms.axis.period_h
        cost = (calls_mwh * self.each).sum(axis=(-2, -1))
        if self.settings.terms == "paper":
            return np.asarray(cost)
        cut_mwh, rise_mwh = np.moveaxis(calls_mwh.sum(axis=-1), -1, 0)
        netted_mwh = np.minimum(self.terms.recovery_rate * cut_mwh, rise_mwh)
        return np.asarray(cost - netted_mwh * (self.price.mean() - self._brought_forward))


class Exposure(NamedTuple):
    """A farm's needs in each scenario, and what it expects a MWh called to save."""

    needs_mw: Array
    probabilities: Array
    avoided: Array


class Proposal(NamedTuple):
    """Volumes, with the capacity prices at which each side expects to gain nothing."""

    volumes_mw: Array
    volume_mwh: float
    floor: float
    ceiling: float
    holding_cost: float
    """The aggregator's cost of standing by, and what it gives up elsewhere."""

    @property
    def surplus(self) -> float:
        return (self.ceiling - self.floor) * self.volume_mwh


class Supply:
    """What one aggregator puts up for contracts today, and what that costs it."""

    def __init__(
        self,
        settings: Contracts,
        observation: Observation[Any],
        truth: AggregatorOffer,
        share: float,
        forecast: Any = None,
    ) -> None:
        planner = Planner(observation, truth, forecast)
        self.settings, self.terms, pool = settings, planner.terms, planner.pool
        self.axis, self.left_mw = pool.axis, np.array([pool.up_mw, pool.down_mw])
        held_mw, firm_mw = np.array(pool.contracted), np.array([planner.firm_mw(), pool.down_mw])
        self.most_mw = np.maximum(share * (firm_mw + held_mw) - held_mw, 0)
        if self.terms.restricted and held_mw[CUT].any():
            self.most_mw[CUT] = 0
        self.costs = CallCosts(settings, self.terms, planner.price, planner.late_recovery_price())
        cut, room = planner.energy_margins()
        standby = self.axis.in_day(self.terms.capacity_price)
        self.holding = np.array([standby + np.maximum(planner.reserve_margin(), cut), room])
        self.paper: PaperTerms | None = None
        if settings.terms == "paper":
            prices = self.axis.in_day(planner.expected.scenarios(_PAPER_SCENARIOS).day_ahead)
            scale = np.maximum(np.abs(prices.mean(axis=1)), _DIVISOR_FLOOR)
            own, cross = settings.own_elasticity, settings.cross_elasticity
            self.paper = paper_terms(
                prices, scale, pool.baseline_mw, own, cross, self.axis.period_h
            )
            self.most_mw = np.minimum(self.most_mw, self.paper.limit_mw)

    def propose(self, exposure: Exposure) -> Proposal:
        """The volumes of greatest joint gain. That is linear between the scenarios' needs."""
        trials_mw = np.sort(np.minimum(exposure.needs_mw, self.most_mw), axis=0)
        trials_mw = np.concatenate([0 * trials_mw[:1], trials_mw])
        calls_mw = (self._calls_mw(exposure, mw) for mw in trials_mw)
        called_mw = np.array([np.tensordot(exposure.probabilities, mw, 1) for mw in calls_mw])
        if self.paper is not None:
            cost = called_mw * self.settings.activation_fee + trials_mw * self.paper.floor
        else:
            cost = called_mw * self.costs.each + trials_mw * self.holding
        gains = (called_mw * exposure.avoided - cost).round(9)
        volumes_mw = np.take_along_axis(trials_mw, gains.argmax(axis=0)[None], axis=0)[0]
        volumes_mw[CUT] *= best_cuts(self.terms, gains.max(axis=0)[CUT])
        return self.value(exposure, self._balanced(volumes_mw * (volumes_mw > NEGLIGIBLE_MW)))

    def _balanced(self, volumes_mw: Array) -> Array:
        """The paper has cuts matched by rises, which are bought where they are cheapest."""
        if self.paper is None:
            return volumes_mw
        net_cut_mw = self.paper.net_cut_mwh * self.axis.per_hour  # as a sum over the periods
        most_cut_mw = max(self.most_mw[RISE].sum() + net_cut_mw, 0)
        volumes_mw[CUT] *= min(most_cut_mw / max(volumes_mw[CUT].sum(), NEGLIGIBLE_MW), 1)
        missing_mw = volumes_mw[CUT].sum() - net_cut_mw - volumes_mw[RISE].sum()
        room_mw = (self.most_mw - volumes_mw)[RISE]
        volumes_mw[RISE] += cheapest_first_mw(missing_mw, room_mw, self.paper.floor[RISE])
        return volumes_mw

    def value(self, exposure: Exposure, volumes_mw: Array) -> Proposal:
        axis, calls_mw = self.axis, self._calls_mw(exposure, volumes_mw)
        if self.terms.recovery_h is not None:  # a cut cannot resume once the calls have paused
            calls_mw[:, CUT] *= [accepted(self.terms, mw) for mw in calls_mw[:, CUT]]
        expected_mw = np.tensordot(exposure.probabilities, calls_mw, 1)
        fees = self.settings.activation_fee * axis.energy_mwh(expected_mw)
        most = axis.money(exposure.avoided, expected_mw) - fees
        holding = axis.money(self.holding, volumes_mw)
        least = holding + float(exposure.probabilities @ self.costs.total(calls_mw)) - fees
        if self.paper is not None:
            least = axis.money(self.paper.floor, volumes_mw)
        volume_mwh = max(axis.energy_mwh(volumes_mw), NEGLIGIBLE_MW)
        floor, ceiling = max(least, 0) / volume_mwh, most / volume_mwh
        return Proposal(volumes_mw, volume_mwh, floor, ceiling, holding)

    def _calls_mw(self, exposure: Exposure, volumes_mw: Array) -> Array:
        calls_mw = wanted_mw(self.settings, exposure.needs_mw, volumes_mw, exposure.avoided)
        calls_mw[:, CUT] *= calls_mw[:, CUT] >= self.terms.min_mw
        return calls_mw


def wanted_mw(settings: Contracts, needs: Array, volumes_mw: Array, saving: Array) -> Array:
    """The calls that a producer makes, given what it expected each MWh to save."""
    return np.asarray(np.minimum(needs, volumes_mw) * (saving > settings.activation_fee))
