"""What passes between the steps of a market day.

Hours are the last axis of every array. Injection is positive and consumption negative.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from market.arrays import Array

PRODUCTS = ("up", "down", "non_spinning")


@dataclass(frozen=True)
class Requirement:
    """Reserve that a deterministic clearing must hold. `assets` are those that may provide it."""

    name: str
    product: str
    mw: Array
    assets: frozenset[str]

    @property
    def products(self) -> tuple[str, ...]:
        """The awards that count towards it. `any_up` takes non-spinning reserve too."""
        return ("up", "non_spinning") if self.product == "any_up" else (self.product,)


@dataclass(frozen=True)
class Scenarios:
    """What is published about tomorrow, and about the look-ahead after it.

    `paths_mw` holds, for each uncertain asset, a row for each scenario of its available output
    or its demand. Only the first `day_h` of the `hours` bind.
    """

    hours: int
    day_h: int
    probabilities: Array = field(default_factory=lambda: np.ones(1))
    paths_mw: Mapping[str, Array] = field(default_factory=dict)
    forecast_mw: Mapping[str, Array] = field(default_factory=dict)
    requirements: tuple[Requirement, ...] = ()
    day: int = 0

    def mean_mw(self, name: str) -> Array:
        return self.probabilities @ self.paths_mw[name]

    def at_forecast(self) -> Self:
        """One certain scenario: the forecast, or the mean where none was published."""
        paths = {
            name: self.forecast_mw.get(name, self.mean_mw(name))[None] for name in self.paths_mw
        }
        return replace(self, probabilities=np.ones(1), paths_mw=paths)


@dataclass(frozen=True)
class Award:
    """An asset's day-ahead position and reserve.

    `plan` holds what only its kind understands, such as a unit's `on`. `reserve_value` is the
    dual of a reserve requirement, and `payment` replaces price times position under pay-as-bid.
    """

    mw: Array
    reserve_mw: Mapping[str, Array] = field(default_factory=dict)
    plan: Mapping[str, Array] = field(default_factory=dict)
    reserve_value: Mapping[str, Array] = field(default_factory=dict)
    payment: Array | None = None

    def reserve(self, product: str) -> Array:
        held = self.reserve_mw.get(product)
        return np.zeros(len(self.mw)) if held is None else held

    def first(self, hours: int) -> Self:
        """The award without its look-ahead."""

        def cut(arrays: Mapping[str, Array]) -> dict[str, Array]:
            return {key: array[..., :hours] for key, array in arrays.items()}

        return replace(
            self,
            mw=self.mw[:hours],
            reserve_mw=cut(self.reserve_mw),
            plan=cut(self.plan),
            reserve_value=cut(self.reserve_value),
            payment=None if self.payment is None else self.payment[:hours],
        )


@dataclass(frozen=True)
class Clearing:
    """The answer of a clearing model: awards by asset, and prices by bus and hour.

    `unbalanced_mw` is the operator's own position at each bus: a shortfall of supply if positive,
    a surplus if negative. Costs are as offered and cover the look-ahead too. `bound` is proven:
    no schedule has a lower objective.
    """

    awards: Mapping[str, Award]
    prices: Array
    objective: float = 0.0
    bound: float = 0.0
    gap: float = 0.0
    expected_cost: float = 0.0
    cvar: float = 0.0
    value_at_risk: float = 0.0
    scenario_costs: Array = field(default_factory=lambda: np.zeros(1))
    cost_terms: Mapping[str, float] = field(default_factory=dict)
    unbalanced_mw: Array | None = None
    notes: tuple[str, ...] = ()
    solver_state: Any = field(default=None, repr=False, compare=False)
    counterparty: Any = None
    """The offer of the world outside the case, where the design trades with it. It has an award."""

    @classmethod
    def certain(
        cls,
        awards: Mapping[str, Award],
        prices: Array,
        cost: float,
        unbalanced_mw: Array | None = None,
    ) -> Self:
        """A clearing with one scenario and no gap."""
        figures = (cost, cost, 0.0, cost, cost, cost, np.array([cost]))
        return cls(awards, prices, *figures, unbalanced_mw=unbalanced_mw)

    def first(self, hours: int) -> Self:
        """The awards and prices without their look-ahead."""
        if hours == self.prices.shape[1]:
            return self
        return replace(
            self,
            awards={name: award.first(hours) for name, award in self.awards.items()},
            prices=self.prices[:, :hours],
            unbalanced_mw=None if self.unbalanced_mw is None else self.unbalanced_mw[:, :hours],
        )


@dataclass(frozen=True)
class Outcome:
    """What an asset brings to real time. A field left at None is as planned.

    `mw` is a wind farm's available output, or what a load consumes if the operator asks nothing
    of it. `reserve_mw` is the most up reserve that is really there. `traded_mw` is energy sold
    under contract after the clearing (negative if bought), which moves the asset's position.
    """

    mw: Array | None = None
    reserve_mw: Array | None = None
    traded_mw: Array | None = None


@dataclass(frozen=True)
class Delivery:
    """What an asset did.

    `imbalance_mw` is the part of its deviation that the operator did not ask for. `detail` holds
    hourly `shed`, `spilled`, `emergency` and `undelivered` (up reserve) where they apply, and what
    only its kind understands.
    """

    mw: Array
    imbalance_mw: Array
    detail: Mapping[str, Array] = field(default_factory=dict)

    def total(self, key: str) -> float:
        return float(self.detail[key].sum()) if key in self.detail else 0.0


@dataclass(frozen=True)
class Operation:
    """A day of real time: deliveries by asset, and prices and dumped surplus by bus and hour."""

    deliveries: Mapping[str, Delivery]
    prices: Array
    dumped_mw: Array

    def total(self, key: str) -> float:
        return sum(delivery.total(key) for delivery in self.deliveries.values())
