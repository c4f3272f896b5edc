"""The auctions of many days, cleared at once for a trial set of parameters.

Bids come from the assets' and the strategy's own functions. The agents' price outlook, and what all
other assets offered, stay as they were in a run of the whole loop. Each step of supply is spread
over a narrow range of prices, so that prices move smoothly with the parameters.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from agents.thermal.cycling import BlockTerms, Spells, spells
from market.core.arrays import Array
from market.offers import Offer
from scenarios.assets.generator import Generator
from scenarios.assets.neighbour import Neighbour
from scenarios.assets.technology import SHARES, Technology
from scenarios.assets.wind_farm import SupportScheme
from simulation.studies.calibrate.inputs import Inputs
from simulation.studies.calibrate.parameters import Holder, Items

HALVINGS = 15


def _single(values: Any) -> Array:
    """Single precision halves the time, and still tells a hundredth of a MW."""
    return np.asarray(values, dtype=np.float32)


class SmoothSupply(NamedTuple):
    """Supply less demand. Steps are rows, and each rises over twice `width` around its price."""

    least_mw: Array
    step_mw: Array
    price: Array

    def at(self, price: Array, width: float) -> Array:
        taken = _single(price + width) - self.price
        np.clip(taken, 0, 2 * width, out=taken)
        return np.asarray(self.least_mw + np.einsum("st,st->t", taken, self.step_mw) / (2 * width))


class UnitGroup:
    """The units of one technology that bid by `cycling`."""

    def __init__(self, units: Sequence[Generator], inputs: Inputs) -> None:
        self._inputs, own = inputs, inputs.of(units[0])
        self._shares = {key: own[key] for key in SHARES if key in own}
        todays = [
            inputs.today({k: v for k, v in inputs.of(unit).items() if k not in SHARES})
            for unit in units
        ]
        truths = [unit.offer(today) for unit, today in zip(units, todays, strict=True)]
        terms = BlockTerms.of(units, truths)
        self._terms = BlockTerms(terms.unit, *map(_single, terms[1:]))
        standings = [standing for unit in units if (standing := unit.terms.standing)]
        self._ranking, self._places = standings[0].ranking, [each.place for each in standings]
        self._cost = _single(np.concatenate([truth.block_price for truth in truths]))
        self._block_mw = _single(np.concatenate([truth.block_mw for truth in truths]))[:, None]
        self._start_mw = _single(np.concatenate([t.block_start_mw for t in truths]))[:, None]
        self._most_mw = _single([truth.available_mw for truth in truths])
        must_mw = [truth.least_mw(np.full(inputs.axis.periods, truth.must_run)) for truth in truths]
        self._must_mw = _single(must_mw)

    def foresee(self, outlook: Array) -> None:
        """`outlook` has a row for each day."""
        axis, terms = self._inputs.axis, self._terms
        cost = terms.full_cost(self._cost.reshape(len(self._cost), -1, axis.day_periods))
        found = spells(cost[..., None], outlook, axis)
        self._spells = Spells(*(_single(each).reshape(len(cost), -1)[terms.unit] for each in found))

    def supply(self, technology: Technology) -> SmoothSupply:
        shares = self._shares | self._inputs.laid(technology, SHARES)
        limits_mw = self._ranking.limits_mw(shares, self._inputs.axis.periods)
        left_mw, shared_mw = (_single(mw[self._places]) for mw in limits_mw)
        most_mw, terms = np.minimum(self._most_mw, left_mw), self._terms
        must_mw = np.minimum(np.maximum(self._must_mw, shared_mw), most_mw)
        price = terms.start_terms(self._spells, technology.stay_on_weight, technology.start_weight)
        price += self._cost + terms.markup(*technology.markup)
        top_mw = np.minimum(most_mw[terms.unit], self._start_mw + self._block_mw)
        step_mw = np.maximum(top_mw - np.maximum(must_mw[terms.unit], self._start_mw), 0)
        return SmoothSupply(must_mw.sum(axis=0, dtype=float), step_mw, price)


class QuickMarket:
    """`inputs` are of a case that has all the holders of `items`."""

    def __init__(
        self, inputs: Inputs, units: Sequence[Generator], items: Items, real: Array, money: float
    ) -> None:
        self._inputs, self._rules, self.width = inputs, inputs.world.rules, money / 30
        self._commons = inputs.world.case.commons()
        self._assets = {asset.name: asset for asset in inputs.world.assets}
        self._groups = {
            name: UnitGroup([unit for unit in units if unit.technology == name], inputs)
            for section, name in items
            if section == "technologies"
        }
        low, high = np.nanmin(real) - 2 * money, np.nanmax(real) + 2 * money
        self._bracket = max(low, self._rules.floor), min(high, self._rules.cap)

    def hold(self, run: Mapping[str, Any]) -> None:
        """Take the outlook and the other assets' offers from a `recorded_run`."""
        days = self._inputs.days.tolist()
        for group in self._groups.values():
            group.foresee(np.array(run["outlook"])[days])
        steps = max(len(run["price"][day][0]) for day in days)

        def padded(key: str) -> Array:
            each = (np.array(run[key][day]) for day in days)
            rows = [np.pad(day, ((0, 0), (0, steps - day.shape[1]))) for day in each]
            return _single(np.concatenate(rows).T.copy())

        least_mw = np.array(run["least_mw"])[days].ravel()
        self._rest = SmoothSupply(least_mw, padded("step_mw"), padded("price"))

    def supply(self, holder: Holder, item: Mapping[str, Any]) -> SmoothSupply:
        (section, name), inputs = holder, self._inputs
        if section == "technologies":
            return self._groups[name].supply(Technology.model_validate(item))
        if section == "neighbours":
            return self._joined(self._neighbour_offers(Neighbour.model_validate(item)))
        support = SupportScheme.model_validate(item["support"])
        return self._joined(
            [inputs.offer(self._assets[name].model_copy(update={"support": support}))]
        )

    def _neighbour_offers(self, neighbour: Neighbour) -> list[Offer]:
        inputs, parts = self._inputs, [part.linked(self._commons) for part in neighbour.parts()]
        laid = inputs.world.calendar.series
        series = inputs.of(neighbour) if neighbour.name in self._assets else {}
        series |= {k: inputs.joined(laid[p][f]) for k, (p, f) in parts[0].borrowed_series().items()}
        series |= inputs.laid(neighbour, list(neighbour.series()))
        return [part.offer(inputs.today(series)) for part in parts]

    def _joined(self, offers: Sequence[Offer]) -> SmoothSupply:
        no_scenarios = cast(Any, None)  # the curves of these kinds read none
        curves = [offer.curve(no_scenarios, self._rules) for offer in offers]
        step_mw = _single(np.concatenate([curve.step_mw for curve in curves]))
        price = _single(np.concatenate([curve.step_price for curve in curves]))
        return SmoothSupply(np.sum([curve.least_mw for curve in curves], axis=0), step_mw, price)

    def excess_mw(self, supplies: Mapping[Holder, SmoothSupply], price: Array) -> Array:
        each = (supply.at(price, self.width) for supply in supplies.values())
        return sum(each, self._rest.at(price, self.width))

    def prices(self, supplies: Mapping[Holder, SmoothSupply]) -> Array:
        low, high = self._bracket
        price, reach = np.full(self._inputs.axis.periods, (low + high) / 2), (high - low) / 2
        for _ in range(HALVINGS):
            reach /= 2
            price -= reach * np.sign(self.excess_mw(supplies, price))
        return price
