"""A run through the whole daily loop, with what the quick market takes from it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from agents.knowledge.outlook import price_outlook
from market.core.arrays import Array
from market.core.staircase import Staircase
from scenarios.case.schema import Case
from scenarios.series.calendar import DataFiles
from scenarios.world import Published
from simulation.model import DayResult, MarketModel

_HOUR_BY_HOUR = ("thermal", "wind", "consumer")
"""Roles whose curves hold at any price. The others' trades in one hour bind the next."""

Recorded = Mapping[str, Any]
"""What `recorded_run` returns."""


class WatchedMarket(MarketModel):
    """`outlook` is what an agent could foresee of the latest day's prices."""

    outlook: Array

    def offer(self, published: Published) -> None:
        super().offer(published)
        owner = next(iter(self.owners.values()))
        seen = owner.observe(next(iter(owner.divisions)), published, self.history, self.rules)
        self.outlook = price_outlook(seen, self.world.network.buses[0])


def recorded_run(case: Case, files: DataFiles, fitted: Sequence[str]) -> dict[str, Any]:
    """By day: prices, the outlook, and the joint curve of all assets that are not `fitted`."""
    model, notes, failures = WatchedMarket(case, files=files), Counter[str](), 0
    roles = {a.name: a.role for a in model.world.assets if a.name not in set(fitted)}
    moving = {name for name, role in roles.items() if role in _HOUR_BY_HOUR}
    days: dict[str, list[Array]] = {
        k: [] for k in ("prices", "outlook", "least_mw", "step_mw", "price")
    }
    for result in model.results():
        rest = _joint_curve(result, moving, roles.keys() - moving)
        own = (result.market_day.clearing.prices.mean(axis=0), model.outlook)
        for kept, values in zip(
            days.values(), (*own, rest.least_mw, rest.step_mw, rest.price), strict=True
        ):
            kept.append(values.round(6))
        notes.update(
            dict.fromkeys([*result.notes, *["the audit FAILED"] * bool(result.findings)], 1)
        )
        failures += len(result.findings)
    return days | {"audit_failures": failures, "days": case.days, "notes": notes, "run_notes": []}


def _joint_curve(result: DayResult, moving: Collection[str], held: Collection[str]) -> Staircase:
    day, axis = result.market_day, result.market_day.axis
    least_mw = sum(
        (day.clearing.awards[name].mw for name in sorted(held)), np.zeros(axis.day_periods)
    )
    step_mw, price = [np.zeros((0, axis.periods))], [np.zeros((0, axis.periods))]
    for offer in day.offers:
        if offer.name in moving:
            curve = offer.curve(result.scenarios, day.rules)
            least_mw = least_mw + axis.in_day(curve.least_mw)
            step_mw.append(curve.step_mw)
            price.append(curve.step_price)
    return Staircase.merged(least_mw, *(axis.in_day(np.concatenate(x)).T for x in (price, step_mw)))
