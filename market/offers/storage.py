"""The offer of a battery, a pumped-hydro plant or any other store of energy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from market.arrays import DUST_MW, Array
from market.day import Award, Delivery, Scenarios
from market.offers.base import Curve, Offer, Quote, range_faults
from market.rules import Rules


@dataclass(frozen=True, kw_only=True, eq=False)
class StorageOffer(Offer):
    """With `plan_mw` it trades that at any price; without, the operator schedules it.

    Powers are measured at the grid, and discharging is positive. `stored_mwh` is what it holds at
    midnight, and `final_mwh` the least that it should hold when the last of `hours` ends.
    """

    kind: ClassVar[str] = "storage"
    choices: ClassVar[frozenset[str]] = frozenset({"plan_mw", "price"})

    hours: int
    power_mw: float
    charge_mw: float
    energy_mwh: float
    stored_mwh: float
    final_mwh: float
    min_mwh: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    standing_loss: float = 0.0
    price: float = 0.0
    plan_mw: Array | None = None

    @property
    def round_trip(self) -> float:
        return self.charge_efficiency * self.discharge_efficiency

    def after_hour_mwh(self, stored_mwh: float, mw: float) -> float:
        """What it holds after an hour at this injection."""
        drawn_mwh = mw / self.discharge_efficiency if mw > 0 else mw * self.charge_efficiency
        return stored_mwh - self.standing_loss * (stored_mwh - self.min_mwh) - drawn_mwh

    def levels_mwh(self, mw: Array) -> Array:
        """What it holds at the end of each hour of a plan."""
        levels = [self.stored_mwh]
        for now_mw in mw.tolist():
            levels.append(self.after_hour_mwh(levels[-1], now_mw))
        return np.array(levels[1:])

    def range_mw(self, stored_mwh: float) -> tuple[float, float]:
        """The least and the most injection in an hour that starts with this much stored."""
        idle_mwh = self.after_hour_mwh(stored_mwh, 0)
        room_mw = max(self.energy_mwh - idle_mwh, 0) / self.charge_efficiency
        usable_mw = max(idle_mwh - self.min_mwh, 0) * self.discharge_efficiency
        return -min(self.charge_mw, room_mw), min(self.power_mw, usable_mw)

    def steady_plan_mw(self) -> Array:
        """The same injection in every hour, which ends as near to `final_mwh` as it can."""
        excess_mwh = self.levels_mwh(np.zeros(self.hours))[-1] - self.final_mwh
        rate_mwh = excess_mwh / ((1 - self.standing_loss) ** np.arange(self.hours)).sum()
        factor = self.discharge_efficiency if rate_mwh > 0 else 1 / self.charge_efficiency
        return np.full(self.hours, np.clip(rate_mwh * factor, -self.charge_mw, self.power_mw))

    def quotes(self, rules: Rules) -> list[Quote]:
        each = np.ones(self.hours)
        if self.plan_mw is None:
            return [
                Quote("discharge", self.power_mw * each, self.price * each),
                Quote("charge", self.charge_mw * each, 0 * each),
            ]
        return [
            Quote("discharge", np.maximum(self.plan_mw, 0), rules.floor * each),
            Quote("charge", np.maximum(-self.plan_mw, 0), rules.cap * each),
        ]

    def for_auction(self) -> tuple[Self, str | None]:
        if self.plan_mw is not None:
            return self, None
        return self.changed(plan_mw=self.steady_plan_mw()), (
            "hours clear one by one, so storage only returns steadily to its final_mwh; the"
            " strategy self_scheduled makes it trade"
        )

    def admitted(self) -> tuple[Self, str | None]:
        if self.plan_mw is None:
            most_mwh = self.levels_mwh(np.full(self.hours, -self.charge_mw))[-1]
            if most_mwh < self.final_mwh - DUST_MW:
                note = "storage cannot charge fast enough to reach its final_mwh"
                return self.changed(final_mwh=float(most_mwh)), note
        return self, None

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        mw = self.steady_plan_mw() if self.plan_mw is None else self.plan_mw
        nothing = np.zeros((0, self.hours))
        return Curve(mw, nothing, nothing, self.price * float(np.maximum(mw, 0).sum()))

    def award(self, mw: Array) -> Award:
        return Award(mw, plan={"stored_mwh": self.levels_mwh(mw)})

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        return self.award(curve.least_mw)

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        return {"wear": self.price * float(np.maximum(delivery.mw, 0).sum())} if self.price else {}

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        return {"stored_mwh": float(delivery.detail["stored_mwh"][-1])}

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        yield from range_faults("price", self.price, (), 0, max(rules.cap, truth.price))
        if self.plan_mw is None:
            return
        hours = (truth.hours,)
        bad = list(range_faults("plan_mw", self.plan_mw, hours, -truth.charge_mw, truth.power_mw))
        yield from bad
        if not bad:
            label, levels_mwh = "the energy stored under plan_mw", truth.levels_mwh(self.plan_mw)
            yield from range_faults(label, levels_mwh, hours, truth.min_mwh, truth.energy_mwh)
