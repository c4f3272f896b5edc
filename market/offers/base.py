"""What the market needs to know of any offer, whatever its kind."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from market.arrays import DUST_MW, Array
from market.day import Award, Delivery, Scenarios
from market.rules import Rules


class Quote(NamedTuple):
    """One row of an offer for each hour, as the `offers` table shows it."""

    product: str
    mw: Array
    price: Array


class Curve(NamedTuple):
    """An offer in merit-order form: the least injection, then steps up, a row for each step."""

    least_mw: Array
    step_mw: Array
    step_price: Array
    least_cost: float = 0.0
    """What the day costs at the least injection."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Frozen:
    """A record whose arrays cannot be written to either."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                object.__setattr__(self, name, read_only(value))

    def changed(self, **changes: Any) -> Self:
        """A copy with these fields changed."""
        return replace(self, **changes)


def read_only(values: Any) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, kw_only=True, eq=False)
class Offer(Frozen, ABC):
    """One asset's offer for one day. The truthful offer also serves as its true costs."""

    kind: ClassVar[str]
    choices: ClassVar[frozenset[str]] = frozenset()
    """The fields that a strategy may change. The others are physical facts."""
    made_whole: ClassVar[bool] = False

    name: str
    bus: str
    owner: str

    @property
    def terminals(self) -> tuple[tuple[str, float], ...]:
        """The buses that it touches, and what each receives of one MW."""
        return ((self.bus, 1.0),)

    @property
    def paid_as_delivered(self) -> bool:
        """True if it did not choose its schedule, and so is paid for what it delivers."""
        return False

    def tariff(self, rules: Rules) -> float | None:
        """The regulated price of what is paid as delivered, if there is one."""
        return None

    @abstractmethod
    def quotes(self, rules: Rules) -> list[Quote]:
        """The quantities and prices offered."""

    @abstractmethod
    def curve(self, scenarios: Scenarios, rules: Rules) -> Curve:
        """The offer for an auction, once `for_auction` has simplified it."""

    def for_auction(self) -> tuple[Self, str | None]:
        """The offer without what a merit order cannot represent, and what was done about it."""
        return self, None

    def for_one_forecast(self) -> tuple[Self, str | None]:
        """The same for a clearing that has no scenarios."""
        return self, None

    def for_relaxation(self) -> tuple[Self, str | None]:
        """The same for a clearing with relaxed commitment."""
        return self, None

    def admitted(self) -> tuple[Self, str | None]:
        """The offer as the market takes it, and what had to be changed to make it possible."""
        return self, None

    def auction_award(self, curve: Curve, accepted_mw: Array, rules: Rules) -> Award:
        return Award(curve.least_mw + accepted_mw.sum(axis=0))

    def reserve_prices(self) -> Mapping[str, Array]:
        """The price of standing by, for each reserve product that it is paid for."""
        return {}

    def costs(self, award: Award, delivery: Delivery) -> dict[str, float]:
        """What the day cost at this offer's prices, by item, apart from standing by."""
        return {}

    def costs_not_guaranteed(self, delivery: Delivery) -> float:
        """The part of `costs` that no make-whole payment covers."""
        return 0.0

    def state_after(self, award: Award, delivery: Delivery) -> dict[str, Any]:
        """What this asset carries across midnight, as JSON."""
        return {}

    def faults(self, truth: Self, rules: Rules) -> Iterator[str]:
        """Why this offer is impossible for an asset whose truthful offer is `truth`."""
        for item in fields(self):
            mine, true = getattr(self, item.name), getattr(truth, item.name)
            if mine is not true and item.name not in self.choices and not _same(mine, true):
                yield f"{item.name} is a fact about the asset and cannot be changed"


def range_faults(
    label: str, values: Any, shape: tuple[int, ...], low: Array | float, high: Array | float
) -> Iterator[str]:
    """The first entry of `values` that is not a number between `low` and `high`."""
    if shape and not isinstance(values, np.ndarray):
        yield f"{label} must be a NumPy array of shape {shape}, not {type(values).__name__}"
        return
    array = np.asarray(values, dtype=float)
    if array.shape != shape:
        yield f"{label} has shape {array.shape}, not {shape}"
        return
    inside = (array >= low - DUST_MW) & (array <= high + DUST_MW) & np.isfinite(array)
    if not inside.all():
        place = tuple(np.argwhere(~inside)[0]) if shape else ()
        least, most = (np.broadcast_to(edge, shape)[place] for edge in (low, high))
        when = f" in hour {place[-1]}" if shape else ""
        yield f"{label} is {array[place]:g}{when}; it must be between {least:g} and {most:g}"


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return bool(first == second)
