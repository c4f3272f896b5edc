"""What a flexible load expects to sell as reserve, and to be paid, at each price that it asks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from agents.knowledge.observation import Observation
from agents.knowledge.traded import TradedDay
from market.core.arrays import NEGLIGIBLE_MW, Array
from market.core.awards import PRODUCTS

_NEAR = 1e-3
"""Prices this close, as a share, are one price. An ask undercuts a rival by twice as much."""
_LADDER, _MOST_RIVAL_PRICES = 1.1, 24
_REACH = 2.0
"""A seller that set the price guesses that its income would grow up to this multiple of it."""
_BAND = 1.25
"""Asks within this ratio share one correction."""
_LEAST_ASK = 1e-6
_DECAY, _PRIOR_DAYS = 0.99, 2.0


class Sales(NamedTuple):
    """Means over the published days, as (..., asks, periods)."""

    sold_mw: Array
    income: Array
    """Per hour."""


class _PastDay(NamedTuple):
    """By period: what was bought, the division's own part, and the rivals' offers in a row."""

    bought_mw: Array
    price: Array
    asked: Array
    offered_mw: Array
    sold_mw: Array
    rival_price: Array
    rival_mw: Array


class ReserveDemand:
    """The demand for one product that the rivals' published offers leave to a division.

    A curve shows neither who could have delivered nor what they would have forgone. So it is
    raised to meet the real price, and never overrules what the division itself sold or failed to.
    Where the division set the price, it guesses that it could have asked more, up to `guess_to`.
    """

    def __init__(self, observation: Observation[Any], product: str, guess_to: float = 0.0) -> None:
        self._rules, self._guess_to = observation.rules, guess_to
        self._periods, history = observation.axis.day_periods, observation.history.days
        self._days = [
            _past_day(day, product, history[-age].reserve[PRODUCTS.index(product)])
            for day in observation.traded
            if product in day.curves.reserve
            and 0 < (age := observation.day - day.curves.day) <= len(history)
        ]

    def asks(self, cost: float) -> Array:
        """Prices worth trying, rising from `cost`: a ladder, and just under the rivals'."""
        if not self._days:
            return np.array([cost])
        seen = np.concatenate([[*day.price, *day.rival_price.ravel()] for day in self._days])
        seen, counts = np.unique(seen[seen > 0].round(6), return_counts=True)
        if not len(seen):
            seen, counts = np.array([_NEAR * self._rules.cap]), np.ones(1, dtype=int)
        top = min(_REACH * seen[-1], self._rules.cap)
        low = max(cost, top / 200)
        ladder = _LADDER ** np.arange(*np.ceil(np.log([low, max(top, low)]) / np.log(_LADDER)))
        usual = seen[np.argsort(-counts, kind="stable")[:_MOST_RIVAL_PRICES]] * (1 - 2 * _NEAR)
        asks = np.concatenate((ladder, usual))
        return np.unique(np.append(asks[(asks > cost) & (asks <= top)], cost))

    def sales(self, asks: Array, offered_mw: Array) -> Sales:
        """`offered_mw` is (..., periods)."""
        offered_mw = offered_mw[..., None, :]
        total = np.zeros((2, *offered_mw.shape[:-2], len(asks), self._periods))
        for day in self._days:
            sold_mw, price = self._cleared(day, asks[:, None], offered_mw)
            paid = asks[:, None] if self._rules.reserve_pricing == "pay_as_offered" else price
            total += sold_mw, sold_mw * paid
        return Sales(*total / max(len(self._days), 1))

    def _cleared(self, day: _PastDay, asks: Array, offered_mw: Array) -> tuple[Array, Array]:
        if self._rules.clearing == "replay":
            return offered_mw * (asks < day.price), day.price
        sold = day.sold_mw > NEGLIGIBLE_MW
        set_price = sold & (day.asked >= day.price * (1 - _NEAR))
        forgone = np.maximum(day.price - _rival_price(day, day.bought_mw - day.sold_mw), 0)
        day = day._replace(rival_price=day.rival_price + (forgone * ~set_price)[:, None])
        cheaper_mw = np.vecdot(day.rival_price <= asks[..., None] * (1 + _NEAR), day.rival_mw)
        room_mw = np.maximum(day.bought_mw - cheaper_mw, 0)
        left_over = day.sold_mw < day.offered_mw - NEGLIGIBLE_MW
        no_better = (asks >= day.asked) | (day.asked < day.price * (1 - _NEAR))
        room_mw = np.where(left_over & no_better, np.minimum(room_mw, day.sold_mw), room_mw)
        kept = 1.0 * (asks <= np.maximum(day.asked, day.price * (1 - _NEAR)))
        rise = np.maximum(asks / np.maximum(day.asked, _LEAST_ASK), 1)
        guessed = set_price * (asks < self._guess_to) * np.sqrt(np.minimum(rise, _REACH)) / rise
        kept = np.maximum(kept, guessed)
        sold_mw = np.minimum(np.maximum(room_mw, kept * day.sold_mw), offered_mw)
        # Offers that were passed over below the real price would not have set a higher one.
        price = _rival_price(day, day.bought_mw - sold_mw)
        price = np.where(sold_mw >= day.sold_mw, np.minimum(price, day.price), price)
        return sold_mw, np.maximum(asks, price)


def _rival_price(day: _PastDay, needed_mw: Array) -> Array:
    """The dearest offer that is taken if rivals must hold this much, as (..., periods)."""
    before_mw = day.rival_mw.cumsum(axis=1) - day.rival_mw
    taken = (before_mw < needed_mw[..., None] - NEGLIGIBLE_MW) & (day.rival_mw > 0)
    return np.asarray((taken * day.rival_price).max(axis=-1))


def _past_day(day: TradedDay, product: str, published: Array) -> _PastDay:
    own, rest = day.own.orders[product], day.rest(product)
    offered_mw = own.step_mw.sum(axis=0)
    asked = (own.price * (own.step_mw > NEGLIGIBLE_MW)).max(axis=0, initial=0)
    sold_mw = own.sold_mw.sum(axis=0)
    paid = (own.paid * own.sold_mw).sum(axis=0) / np.maximum(sold_mw, NEGLIGIBLE_MW)
    price = np.where(sold_mw > NEGLIGIBLE_MW, paid, published)
    rival_mw = np.maximum(rest.step_mw, 0)
    return _PastDay(-rest.least_mw, price, asked, offered_mw, sold_mw, rest.price, rival_mw)


class ReserveExperience:
    """How what reserve really earned has differed from what the curves foretold."""

    def __init__(self, state: Mapping[str, Any] | None = None) -> None:
        state = state or {"bands": [], "extra": 0.0, "held_mwh": 0.0}
        self._bands = {band: np.array(sums) for band, *sums in state["bands"]}
        self._extra, self._held_mwh = state["extra"], state["held_mwh"]

    @property
    def extra(self) -> float:
        """What calls, penalties and uplift have added to the price, per MW and hour held."""
        return float(self._extra / self._held_mwh) if self._held_mwh > NEGLIGIBLE_MW else 0.0

    def guess_to(self, frozen: bool) -> float:
        """A frozen strategy ventures no higher than it has been."""
        return float(_BAND ** (max(self._bands, default=-np.inf) + 1)) if frozen else np.inf

    def trust(self, asks: Array) -> Array:
        """The share of foretold sales to expect at each of these rising asks.

        An ask that disappointed speaks against all higher ones too.
        """
        trust = np.ones(len(asks))
        for band, (foretold_mwh, sold_mwh, days) in self._bands.items():
            shortfall = max(1 - sold_mwh / foretold_mwh, 0) * days / (days + _PRIOR_DAYS)
            trust = np.minimum(trust, 1 - shortfall * (_band(asks) >= band))
        return trust

    def add_sales(self, asks: Array, foretold_mwh: Array, sold_mwh: Array) -> None:
        """The arrays have one shape, with an entry for each ask that was made."""
        self._bands = {band: _DECAY * sums for band, sums in self._bands.items()}
        bands = _band(asks)
        for band in np.unique(bands[foretold_mwh > NEGLIGIBLE_MW]).tolist():
            own = (bands == band) & (foretold_mwh > NEGLIGIBLE_MW)
            today = np.array([foretold_mwh[own].sum(), sold_mwh[own].sum(), 1])
            self._bands[band] = self._bands.get(band, 0) + today

    def add_extra(self, extra: float, held_mwh: float) -> None:
        if held_mwh > NEGLIGIBLE_MW:
            self._extra = _DECAY * self._extra + extra
            self._held_mwh = _DECAY * self._held_mwh + held_mwh

    def state(self) -> dict[str, Any]:
        bands = [[band, *sums.tolist()] for band, sums in self._bands.items()]
        return {"bands": bands, "extra": self._extra, "held_mwh": self._held_mwh}


def _band(asks: Array) -> Array:
    return np.asarray(np.floor(np.log(np.maximum(asks, _LEAST_ASK)) / np.log(_BAND)))
