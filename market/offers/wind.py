"""The offer of a wind farm, or of any supply that a profile limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award, Delivery
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers.base import Curve, Offer, Quote


@dataclass(frozen=True, kw_only=True, eq=False)
class WindOffer(Offer):
    """Supply that depends on the weather."""

    kind: ClassVar[str] = "wind"
    choices: ClassVar[frozenset[str]] = frozenset({"quantity_mw"})

    capacity_mw: float
    """Installed."""
    forecast_mw: Array
    """The published forecast."""
    quantity_mw: Array | None = None
    """What it sells. If None, the operator schedules it."""
    min_mw: Array | None = None
    """It cannot be spilled below this, unless less is available."""
    price: float = 0.0
    """Its cost of a MWh."""
    wind: bool = True
    """Other supply has no spillage cost and no regulated tariff."""
    exempt: bool = False
    """Whether the market pays it for what it delivers, so that it has no imbalance."""
    latest_mw: float | None = None
    """What was available in yesterday's last period."""

    @property
    def forecast_wind_mw(self) -> Array | None:
        return self.forecast_mw if self.wind else None

    @property
    def paid_as_delivered(self) -> bool:
        return self.exempt

    def admitted(self) -> tuple[Self, str | None]:
        """A quantity that binds it to nothing would only move the price."""
        if self.exempt and self.quantity_mw is not None:
            note = "market.wind_exempt has the operator schedule wind, so quantities are ignored"
            return self.changed(quantity_mw=None), note
        return self, None

    def tariff(self, rules: Rules) -> float | None:
        return rules.wind_tariff if self.wind else None

    def spillage_cost(self, rules: Rules) -> float:
        return rules.spillage_cost if self.wind else 0.0

    def least_mw(self, available_mw: Array) -> Array:
        if self.min_mw is None:
            return np.zeros_like(available_mw)
        return np.minimum(self.min_mw[: available_mw.shape[-1]], available_mw)

    def quotes(self, rules: Rules) -> list[Quote]:
        mw = self.forecast_mw if self.quantity_mw is None else self.quantity_mw
        return [Quote("energy", mw, np.full(len(mw), self.price))]

    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        mw = self.forecast_mw if self.quantity_mw is None else self.quantity_mw
        least_mw = self.least_mw(mw)
        spillage_cost = self.spillage_cost(rules)
        price = np.full((1, len(mw)), self.price - spillage_cost)
        cost = self.axis.energy_mwh(self.price * least_mw + spillage_cost * (mw - least_mw))
        return Curve(least_mw, (mw - least_mw)[None], price, cost)

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        return {"fuel": self.price * self.axis.energy_mwh(delivery.mw)} if self.price else {}

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        return {"latest_mw": float(delivery.mw[-1] + delivery.spilled_mw[-1])}

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        yield from super().faults(truth, rules)
        if self.quantity_mw is not None:
            shape = truth.forecast_mw.shape
            yield from truth.range_faults(
                "quantity_mw", self.quantity_mw, shape, 0, truth.capacity_mw
            )
