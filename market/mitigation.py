"""Mitigation of market power: offer caps, and the pivotal-supplier screen.

An asset's reference level is its truthful offer. No rule takes an offer below it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from market.arrays import DUST_MW, Array, Bools
from market.day import PRODUCTS, Clearing
from market.network import Network
from market.offers import AggregatorOffer, IndustryOffer, Offer, UnitOffer
from market.pivotal import ROUNDING, residual_supply
from market.rules import Rules

CAPACITY = "capacity"
DAILY_COSTS = ("start_cost", "no_load_cost")


class Intervention(NamedTuple):
    """A term that holds for the whole day has no hour. Of several blocks, the dearest is shown."""

    hour: int | None
    owner: str
    asset: str
    product: str
    rule: str
    offered: float
    reset_to: float


class Term(NamedTuple):
    """One price or quantity of an offer: a number, or an array whose last axis is the hours."""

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
        trial = _changed(self.offers, [(term, _reset(term, hours)) for term, hours in suspects])
        all_reset = clear(trial)
        guilty = [
            (term, hours & self._impact(term, (self.offers, as_offered), (trial, all_reset)))
            for term, hours in suspects
        ]
        resets = [(term, _reset(term, hours)) for term, hours in guilty if hours.any()]
        if not resets:
            return as_offered
        self._apply(resets, "pivotal_screen")
        pairs = zip(guilty, suspects, strict=True)
        same = all(np.array_equal(_reset(*kept), _reset(*tried)) for kept, tried in pairs)
        return all_reset if same else clear(self.offers)

    def _terms(self) -> Iterator[tuple[Offer, Term]]:
        for offer in self.offers:
            if offer is not (truth := self.truths[offer.name]):
                true = _values(truth)
                for product, value in _values(offer).items():
                    yield offer, Term(offer.name, product, value, true.get(product, value))

    def _capped(self) -> Iterator[tuple[Term, Array]]:
        caps = dict.fromkeys(("energy", "deployment"), self.limits.offer_cap)
        caps |= dict.fromkeys(PRODUCTS, self.limits.reserve_offer_cap)
        for _, term in self._terms():
            if (cap := caps.get(term.product)) is not None:
                most = np.maximum(term.reference, cap)
                if (term.offered > most).any():
                    yield term, np.minimum(term.offered, most)

    def _suspects(self, clearing: Clearing) -> Iterator[tuple[Term, Bools]]:
        """The terms that fail the conduct test, and the hours in which their owner is pivotal."""
        failed = [
            (o, term, hours) for o, term in self._terms() if (hours := self._conduct(term)).any()
        ]
        if not failed:
            return
        pivotal: dict[tuple[str, str], Bools] = {}
        for found in residual_supply(self.offers, self.truths, clearing, self.network, self.rules):
            for owner, index in found.rsi.items():
                key = (owner, _market(found.market))
                below = index < self.limits.rsi_threshold - ROUNDING
                pivotal[key] = below | pivotal.get(key, False)
        for offer, term, hours in failed:
            hours = hours & pivotal.get((offer.owner, _market(term.product)), False)
            if hours.any():
                yield term, hours

    def _conduct(self, term: Term) -> Bools:
        limits, excess = self.limits, term.offered - term.reference
        if term.product == CAPACITY:
            return -excess > limits.withholding_share * term.reference + DUST_MW
        allowed = limits.conduct_share * np.abs(term.reference)
        if term.product not in DAILY_COSTS:
            allowed = np.minimum(allowed, limits.conduct_margin)
        return np.asarray(np.atleast_2d(excess > allowed + ROUNDING).any(axis=0))

    def _impact(
        self,
        term: Term,
        as_offered: tuple[Sequence[Offer], Clearing],
        all_reset: tuple[Sequence[Offer], Clearing],
    ) -> Bools:
        high, low = (self._price(term, *cleared) for cleared in (as_offered, all_reset))
        allowed = np.minimum(self.limits.impact_share * np.abs(low), self.limits.impact_margin)
        raised = high - low > allowed + ROUNDING
        if term.product in DAILY_COSTS:  # a unit that runs is made whole at what it asked
            return raised | (as_offered[1].awards[term.asset].mw > DUST_MW)
        return raised

    def _price(self, term: Term, offers: Sequence[Offer], clearing: Clearing) -> Array:
        """What the asset is paid by hour: the price, or its own accepted offer if that is more."""
        product = _market(term.product)
        if product != "energy":
            accepted = [
                _values(o).get(term.product, 0.0)
                * (clearing.awards[o.name].reserve(product) > DUST_MW)
                for o in offers
            ]
            return np.asarray(np.max(accepted, axis=0))
        offer = next(offer for offer in offers if offer.name == term.asset)
        price: Array = clearing.prices[self.network.index[offer.bus]]
        if not isinstance(offer, UnitOffer):
            return price
        used = offer.filled_mw(clearing.awards[offer.name].mw) > DUST_MW
        own: Array = np.where(used, offer.block_price, -np.inf).max(axis=0)
        return np.maximum(price, own)

    def _apply(self, resets: Sequence[tuple[Term, Array]], rule: str) -> None:
        self.offers = _changed(self.offers, resets)
        for term, value in resets:
            owner = self.truths[term.asset].owner
            before, after = np.atleast_2d(term.offered, value)
            for t in np.flatnonzero((before != after).any(axis=0)).tolist():
                block = np.flatnonzero(before[:, t] != after[:, t])[-1]
                change = float(before[block, t]), float(after[block, t])
                hour = t if term.offered.ndim else None
                self.interventions.append(
                    Intervention(hour, owner, term.asset, term.product, rule, *change)
                )


def _market(product: str) -> str:
    """The market in which an owner must be pivotal for this term to be tested."""
    return product if product in PRODUCTS else "up" if product == "deployment" else "energy"


def _reset(term: Term, hours: Bools) -> Array:
    if term.product == CAPACITY:
        return np.where(hours, term.reference, term.offered)
    lower = np.minimum(term.offered, term.reference)
    return np.where(hours if term.offered.ndim else hours.any(), lower, term.offered)


def _values(offer: Offer) -> dict[str, Array]:
    """The terms of an offer that mitigation may change."""
    values = dict(offer.reserve_prices())
    if isinstance(offer, UnitOffer):
        values |= {"energy": offer.block_price, CAPACITY: offer.available_mw}
        return values | {name: np.array(getattr(offer, name), float) for name in DAILY_COSTS}
    if isinstance(offer, AggregatorOffer) and offer.reserve:
        return values | {"deployment": np.array(offer.reserve.energy_price, float)}
    if isinstance(offer, IndustryOffer) and values:
        return {"up": np.array(offer.reserve_price, float)}
    return {}


def _changed(offers: Sequence[Offer], resets: Sequence[tuple[Term, Array]]) -> list[Offer]:
    by_name = {offer.name: offer for offer in offers}
    for term, value in resets:
        by_name[term.asset] = _with(by_name[term.asset], term.product, value)
    return list(by_name.values())


def _with(offer: Offer, product: str, value: Array) -> Offer:
    if isinstance(offer, AggregatorOffer) and offer.reserve:
        change = {"capacity_price": value} if product == "up" else {"energy_price": float(value)}
        return offer.changed(reserve=offer.reserve.changed(**change))
    if isinstance(offer, IndustryOffer):
        return offer.changed(reserve_price=float(value))
    if product in PRODUCTS:
        return offer.changed(reserve_price={**offer.reserve_prices(), product: value})
    if product in DAILY_COSTS:
        return offer.changed(**{product: float(value)})
    return offer.changed(**{"block_price" if product == "energy" else "available_mw": value})
