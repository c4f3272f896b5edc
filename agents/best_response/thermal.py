"""A thermal firm's best response, in energy and in each reserve product."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field

from agents.best_response.beliefs import (
    demand_at,
    prices_to_name,
    remembered,
    trusted_near,
    unexplained_at,
)
from agents.best_response.experience import Experience, Likeness
from agents.best_response.stack import DemandSample, Stack
from agents.knowledge.observation import Observation
from agents.knowledge.statement import Statement
from agents.strategy import Strategy
from market.core.arrays import NEGLIGIBLE_MW, Array, Ints
from market.core.awards import PRODUCTS
from market.core.parameters import Parameters
from market.disclosure import ENERGY
from market.offers import UnitOffer

_OPENING_DAYS = 3
_AUCTION_SAMPLES = 12
_PROBE_EVERY_DAYS, _PROBED_HOURS = 20, 4
_WITHHOLDING_MUST_GAIN = 0.01
_ONE_AREA = 0.05


class ThermalBestResponse(Strategy):
    """Offers the curve that would have earned most in past periods like each of tomorrow's."""

    role = "thermal"
    learns = True

    class Settings(Parameters):
        chooses: Literal["both", "prices", "quantities"] = "both"
        """With `quantities` it offers at cost and only withholds, as in Cournot's model."""
        boldness: float = Field(0.0, ge=0, le=1)
        """What it asks on its first three days, from its costs (0) to the price cap (1)."""

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self._past = {product: Experience() for product in (ENERGY, *PRODUCTS)}
        self._days, self._names = 0, list[str]()
        self._told: dict[str, float] = {}

    def offer(self, observation: Observation[UnitOffer]) -> Sequence[UnitOffer]:
        units, rules = observation.truthful, observation.rules
        if rules.clearing == "replay":
            return units
        prices = [unit.block_price for unit in units]
        available = [unit.available_mw for unit in units]
        if self._past[ENERGY]:
            for area in self._areas(units):
                for place, price, mw in zip(area, *self._energy(observation, area), strict=True):
                    prices[place], available[place] = price, mw
        floor = self._floor(observation)
        if floor is not None:
            prices = [np.maximum(price, floor) for price in prices]
        reserve = [dict(unit.reserve_price) for unit in units]
        for product in PRODUCTS:
            if self._past[product] and self.settings.chooses != "quantities":
                for place, price in self._reserve(observation, product).items():
                    reserve[place][product] = price
        return [
            unit.changed(block_price=price, available_mw=mw, reserve_price=held)
            for unit, price, mw, held in zip(units, prices, available, reserve, strict=True)
        ]

    def _top(self, observation: Observation[UnitOffer], product: str = ENERGY) -> float:
        limits = observation.rules.mitigation
        limit = limits.offer_cap if product == ENERGY else limits.reserve_offer_cap
        return observation.rules.cap if limit is None else min(limit, observation.rules.cap)

    def _floor(self, observation: Observation[UnitOffer]) -> Array | None:
        top, axis = self._top(observation), observation.axis
        if self.frozen or self.settings.chooses == "quantities":
            return None
        if self.settings.boldness and self._days < _OPENING_DAYS:
            low = min(max(min(u.block_price.min() for u in observation.truthful), top / 100), top)
            return np.full(axis.periods, low * (top / low) ** self.settings.boldness)
        if observation.rules.clearing != "auction" and self._days % _PROBE_EVERY_DAYS == 1:
            hourly = axis.in_day(observation.net_load_mw).reshape(-1, axis.per_hour).mean(axis=1)
            count = max(1, len(hourly) * _PROBED_HOURS // 24)
            ranks = np.linspace(len(hourly) - 1, 0, count).round().astype(int)
            probed = np.isin(np.arange(axis.periods) // axis.per_hour, hourly.argsort()[ranks])
            return np.where(probed, top, -np.inf)
        return None

    def _areas(self, units: Sequence[UnitOffer]) -> list[list[int]]:
        paid, areas = self._past[ENERGY]["paid"], list[list[int]]()
        for place in range(len(units)):
            for area in areas:
                first = area[0]
                if units[first].bus == units[place].bus or (
                    np.abs(paid[:, first] - paid[:, place]).mean()
                    <= _ONE_AREA * np.abs(paid[:, first]).mean()
                ):
                    area.append(place)
                    break
            else:
                areas.append([place])
        return areas

    def _energy(
        self, observation: Observation[UnitOffer], area: list[int]
    ) -> tuple[list[Array], list[Array]]:
        past, rules = self._past[ENERGY], observation.rules
        units = [observation.truthful[place] for place in area]
        forced = [u.filled_mw(np.minimum(u.min_mw * u.must_run, u.available_mw)) for u in units]
        size_mw = np.concatenate([u.offered_mw - mw for u, mw in zip(units, forced, strict=True)]).T
        forced_mw = sum(mw.sum(axis=0) for mw in forced)
        cost = np.concatenate([unit.block_price for unit in units]).T
        like, top = self._like(observation, ENERGY), self._top(observation)
        chance = like.weights / like.weights.sum(axis=1, keepdims=True)
        others_mw = (chance * self._elsewhere_mw(area)[like.rows]).sum(axis=1)
        others_mw += forced_mw - observation.cover_mw
        low = float(cost.min())
        if others_mw.min() < 0:
            low = min(low, max(rules.floor, 0.0))
        price = prices_to_name(past, cost, max(low, rules.floor), top, observation.rng)
        more_mw = observation.rest_net_load_mw[:, None] - past["net_load_mw"][like.rows]
        demand = self._demand(observation, ENERGY, area, like, price, more_mw - forced_mw[:, None])
        order = np.arange(len(cost))[:, None], cost.argsort(axis=1, kind="stable")
        stack = Stack(size_mw[order], cost[order], others_mw, demand)
        asked, kept_mw = cost.copy(), size_mw.copy()
        as_bid = rules.clearing == "auction" and rules.pricing == "pay_as_bid"
        gain = np.full(len(cost), -np.inf)
        if self.settings.chooses != "quantities":
            asked[order], gain = stack.best_prices(as_bid)
        if self.settings.chooses != "prices" and not as_bid:
            offered_mw, withholding = stack.best_quantity()
            better = withholding > gain * (1 + _WITHHOLDING_MUST_GAIN) + 1e-6
            before_mw = size_mw[order].cumsum(axis=1) - size_mw[order]
            kept_mw[order] = np.clip(offered_mw[:, None] - before_mw, 0, size_mw[order])
            kept_mw[~better], asked[better] = size_mw[~better], cost[better]
        ends = np.cumsum([len(unit.block_mw) for unit in units])[:-1]
        gone_mw = np.split((size_mw - kept_mw).T, ends)
        return (
            [np.maximum.accumulate(each, axis=0) for each in np.split(asked.T, ends)],
            [
                np.maximum(u.available_mw - mw.sum(0), 0)
                for u, mw in zip(units, gone_mw, strict=True)
            ],
        )

    def _elsewhere_mw(self, area: list[int]) -> Array:
        past = self._past[ENERGY]
        if len(area) == past["paid"].shape[1]:
            return past["others_mw"]
        paid = past["paid"]
        here = paid[:, area[:1]]
        joined = np.abs(paid - here) <= _ONE_AREA * np.abs(here)
        joined[:, area] = False
        return np.asarray(past["others_mw"] + (past["sold_mw"] * joined).sum(axis=1))

    def _like(self, observation: Observation[UnitOffer], product: str) -> Likeness:
        past, today_mw = self._past[product], observation.rest_net_load_mw
        if observation.rules.clearing == "auction":
            return past.like("net_load_mw", today_mw, _AUCTION_SAMPLES)
        like = past.like("net_load_mw", today_mw, 24)
        probed: Ints = np.flatnonzero(past["lowest_ask"] >= self._top(observation, product))
        if not len(probed):
            return like
        apart = np.abs(today_mw[:, None] - past["net_load_mw"][probed])
        rows = np.hstack((like.rows, probed[apart.argmin(axis=1)][:, None]))
        return Likeness(rows, past.weights("net_load_mw", today_mw, rows))

    def _demand(
        self,
        observation: Observation[UnitOffer],
        product: str,
        area: list[int],
        like: Likeness,
        price: Array,
        more_mw: Array,
    ) -> DemandSample:
        past, rules = self._past[product], observation.rules
        demand_mw = demand_at(past, like.rows, price) + more_mw[..., None]
        if rules.clearing == "auction":
            chance = like.weights / like.weights.sum(axis=1, keepdims=True)
            return DemandSample(price, demand_mw, chance)
        sold_mw, paid = past["sold_mw"][:, area][like.rows], past["paid"][:, area][like.rows]
        weights = np.abs(sold_mw) + NEGLIGIBLE_MW
        sold_mw, paid = sold_mw.sum(axis=2), (weights * paid).sum(axis=2) / weights.sum(axis=2)
        if product != ENERGY:
            unbought = (paid <= 0) & (sold_mw < NEGLIGIBLE_MW)
            paid = np.where(unbought, np.minimum(past["lowest_ask"][like.rows], rules.cap), paid)
        shift_mw = unexplained_at(past, like.rows, sold_mw, paid, rules.floor, np.inf)
        return trusted_near(price, demand_mw + shift_mw[..., None], like, paid)

    def _reserve(self, observation: Observation[UnitOffer], product: str) -> dict[int, Array]:
        units, rules = observation.truthful, observation.rules
        able = [place for place, unit in enumerate(units) if product in unit.reserve_price]
        if not able:
            return {}
        cost = np.array([units[place].reserve_price[product] for place in able]).T
        size_mw = np.array([units[place].quoted_mw(product, rules) for place in able]).T
        like, top = self._like(observation, product), self._top(observation, product)
        price = prices_to_name(self._past[product], cost, cost.min(), top, observation.rng)
        demand = self._demand(observation, product, able, like, price, 0 * like.weights)
        order = np.arange(len(cost))[:, None], cost.argsort(axis=1, kind="stable")
        stack = Stack(size_mw[order], cost[order], np.zeros(len(cost)), demand)
        asked = cost.copy()
        asked[order] = stack.best_prices(rules.reserve_pricing == "pay_as_offered")[0]
        return dict(zip(able, asked.T, strict=True))

    def learn(self, statement: Statement[UnitOffer]) -> None:
        self._days += 1
        if (day := statement.traded) is not None:
            for product in day.own.orders:
                self._past[product].add(remembered(day, product, day.own.names))

    def record(self) -> Mapping[str, float]:
        return self._told

    def state(self) -> Any:
        head = [str(self._days), *(str(len(past)) for past in self._past.values())]
        return (" ".join(head), *(text for past in self._past.values() for text in past.texts))

    def restore(self, state: Any) -> None:
        self._days, *counts = map(int, state[0].split())
        first = 1
        for past, count in zip(self._past.values(), counts, strict=True):
            past.restore(state[first : (first := first + count)])

    def price_taking(self) -> Strategy:
        return Strategy(Parameters())

    def starting_from(self, boldness: float) -> Strategy:
        return self.with_settings(boldness=boldness)
