"""Mitigation of market power: offer caps, and the pivotal-supplier screen.

An asset's reference level is its truthful offer. No rule takes an offer below it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from market.core.arrays import NEGLIGIBLE_MW, Array, Bools
from market.core.awards import PRODUCTS, Clearing
from market.core.network import Network
from market.core.rules import Rules
from market.monitoring.pivotal import ROUNDING, residual_supply
from market.offers import Offer
from market.offers.unit import DAILY_COSTS

CAPACITY = "capacity"


class Intervention(NamedTuple):
    """A term for the whole day has no period. Of several blocks, the dearest is shown."""

    period: int | None
    owner: str
    asset: str
    product: str
    rule: str
    offered: float
    reset_to: float

    @property
    def hour(self) -> int | None:
        """The released name of `period`."""
        return self.period


class OfferTerm(NamedTuple):
    """One price or quantity of an offer: a number, or an array whose last axis is the periods."""

    asset: str
    product: str
    offered: Array
    reference: Array


class Mitigator:
    """One day's mitigation. `offers` are those that stand, and `interventions` say what changed."""

    def __init__(
        self, offers: Sequence[Offer], truths: Mapping[str, Offer], rules: Rules, network: Network
    ) -> None:
        self.truths, self.rules, self.network = truths, rules, network
        self.limits = rules.mitigation
        self.offers = list(offers)
        self.interventions: list[Intervention] = []

    def clear(self, clear: Callable[[Sequence[Offer]], Clearing]) -> Clearing:
        """The screen clears the day up to three times: as offered, all reset, and as mitigated."""
        self._apply(list(self._capped()), "offer_cap")
        as_offered = clear(self.offers)
        suspects = list(self._suspects(as_offered)) if self.limits.pivotal_screen else []
        if not suspects:
            return as_offered
        trial = _changed(self.offers, [(term, _reset(term, periods)) for term, periods in suspects])
        all_reset = clear(trial)
        guilty = [
            (term, periods & self._impact(term, (self.offers, as_offered), (trial, all_reset)))
            for term, periods in suspects
        ]
        resets = [(term, _reset(term, periods)) for term, periods in guilty if periods.any()]
        if not resets:
            return as_offered
        self._apply(resets, "pivotal_screen")
        pairs = zip(guilty, suspects, strict=True)
        same = all(np.array_equal(_reset(*kept), _reset(*tried)) for kept, tried in pairs)
        return all_reset if same else clear(self.offers)

    def _terms(self) -> Iterator[tuple[Offer, OfferTerm]]:
        for offer in self.offers:
            if offer is not (truth := self.truths[offer.name]):
                true = truth.mitigable()
                for product, value in offer.mitigable().items():
                    yield offer, OfferTerm(offer.name, product, value, true.get(product, value))

    def _capped(self) -> Iterator[tuple[OfferTerm, Array]]:
        caps = dict.fromkeys(("energy", "deployment"), self.limits.offer_cap)
        caps |= dict.fromkeys(PRODUCTS, self.limits.reserve_offer_cap)
        for _, term in self._terms() if set(caps.values()) != {None} else ():
            if (cap := caps.get(term.product)) is not None:
                most = np.maximum(term.reference, cap)
                if (term.offered > most).any():
                    yield term, np.minimum(term.offered, most)

    def _suspects(self, clearing: Clearing) -> Iterator[tuple[OfferTerm, Bools]]:
        """The terms that fail the conduct test, and the periods in which their owner is pivotal."""
        failed = [
            (o, term, periods)
            for o, term in self._terms()
            if (periods := self._conduct(term)).any()
        ]
        if not failed:
            return
        pivotal: dict[tuple[str, str], Bools] = {}
        for found in residual_supply(self.offers, self.truths, clearing, self.network, self.rules):
            for owner, index in found.rsi.items():
                key = (owner, _market(found.market))
                below = index < self.limits.rsi_threshold - ROUNDING
                pivotal[key] = below | pivotal.get(key, False)
        for offer, term, periods in failed:
            periods = periods & pivotal.get((offer.owner, _market(term.product)), False)
            if periods.any():
                yield term, periods

    def _conduct(self, term: OfferTerm) -> Bools:
        limits, excess = self.limits, term.offered - term.reference
        if term.product == CAPACITY:
            return -excess > limits.withholding_share * term.reference + NEGLIGIBLE_MW
        allowed = limits.conduct_share * np.abs(term.reference)
        if term.product not in DAILY_COSTS:
            allowed = np.minimum(allowed, limits.conduct_margin)
        return np.asarray(np.atleast_2d(excess > allowed + ROUNDING).any(axis=0))

    def _impact(
        self,
        term: OfferTerm,
        as_offered: tuple[Sequence[Offer], Clearing],
        all_reset: tuple[Sequence[Offer], Clearing],
    ) -> Bools:
        high, low = (self._price(term, *cleared) for cleared in (as_offered, all_reset))
        allowed = np.minimum(self.limits.impact_share * np.abs(low), self.limits.impact_margin)
        raised = high - low > allowed + ROUNDING
        if term.product in DAILY_COSTS:  # a unit that runs is made whole at what it asked
            return raised | (as_offered[1].awards[term.asset].mw > NEGLIGIBLE_MW)
        return raised

    def _price(self, term: OfferTerm, offers: Sequence[Offer], clearing: Clearing) -> Array:
        """What the asset is paid: the price, or its own accepted offer if that is more."""
        product = _market(term.product)
        if product != "energy":
            accepted = [
                o.mitigable().get(term.product, 0.0)
                * (clearing.awards[o.name].reserve(product) > NEGLIGIBLE_MW)
                for o in offers
            ]
            return np.asarray(np.max(accepted, axis=0))
        offer = next(offer for offer in offers if offer.name == term.asset)
        price: Array = clearing.prices[self.network.index[offer.bus]]
        return np.maximum(price, offer.dearest_accepted(clearing.awards[offer.name]))

    def _apply(self, resets: Sequence[tuple[OfferTerm, Array]], rule: str) -> None:
        self.offers = _changed(self.offers, resets)
        for term, value in resets:
            owner = self.truths[term.asset].owner
            before, after = np.atleast_2d(term.offered, value)
            for t in np.flatnonzero((before != after).any(axis=0)).tolist():
                block = np.flatnonzero(before[:, t] != after[:, t])[-1]
                change = float(before[block, t]), float(after[block, t])
                period = t if term.offered.ndim else None
                self.interventions.append(
                    Intervention(period, owner, term.asset, term.product, rule, *change)
                )


def _market(product: str) -> str:
    """The market in which an owner must be pivotal for this term to be tested."""
    return product if product in PRODUCTS else "up" if product == "deployment" else "energy"


def _reset(term: OfferTerm, periods: Bools) -> Array:
    if term.product == CAPACITY:
        return np.where(periods, term.reference, term.offered)
    lower = np.minimum(term.offered, term.reference)
    return np.where(periods if term.offered.ndim else periods.any(), lower, term.offered)


def _changed(offers: Sequence[Offer], resets: Sequence[tuple[OfferTerm, Array]]) -> list[Offer]:
    by_name = {offer.name: offer for offer in offers}
    for term, value in resets:
        by_name[term.asset] = by_name[term.asset].mitigated(term.product, value)
    return list(by_name.values())
