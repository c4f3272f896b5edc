"""The contract between a kind of asset and real time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from market.core.arrays import Array
from market.core.awards import Award, Delivery, Outcome
from market.core.merit import priorities
from market.core.registry import Registry
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers import Offer

OfferT = TypeVar("OfferT", bound=Offer)


class Tier(IntEnum):
    """When a step up is taken. Prices are lifted where needed to keep this order.

    Spilling competes on price with both reserve and going below the awarded band.
    """

    EMERGENCY_DOWN = 0
    SPILL = 1
    RESERVE = 2
    EMERGENCY = 3
    POSTPONE = 4
    SHED = 5


class Steps(NamedTuple):
    """One period of a fleet: each asset's least injection, and its steps up, a column for each."""

    least_mw: Array
    size_mw: Array
    price: Array


class Dispatched(NamedTuple):
    """A trial dispatch, as one fleet sees it: its steps taken and the price at each asset."""

    taken_mw: Array
    price: Array
    emergency_mw: float
    short_mw: float
    scarce: Any
    """Whether more output at each asset would relieve the shortage."""


@dataclass(frozen=True)
class Members(Generic[OfferT]):
    """The assets of one kind. `prices` are the day-ahead prices at each, by period."""

    offers: Sequence[OfferT]
    awards: Sequence[Award]
    outcomes: Sequence[Outcome]
    prices: Array
    scenarios: Scenarios
    rules: Rules


class Fleet(ABC, Generic[OfferT]):
    """All assets of one kind for one day. In period t it may read outcomes up to t only."""

    tiers: Sequence[Tier]
    """The tier of each column of steps."""

    def __init__(self, members: Members[OfferT]) -> None:
        self.members, self.offers, self.rules = members, members.offers, members.rules
        self.axis = members.scenarios.axis
        self.periods = self.axis.day_periods
        self.scheduled_mw = np.array([award.mw for award in members.awards])
        self.position_mw = self.scheduled_mw.copy()
        for row, outcome in zip(self.position_mw, members.outcomes, strict=True):
            if outcome.traded_mw is not None:
                row += outcome.traded_mw
        self.mw = np.zeros_like(self.scheduled_mw)

    def in_turn(self, places: Iterable[int]) -> list[int]:
        """These assets in today's order, so that a lumpy decision favours no name over time."""
        return sorted(places, key=lambda place: self._priority[place])

    @cached_property
    def _priority(self) -> Array:
        return priorities([offer.name for offer in self.offers], self.members.scenarios.day)

    def awarded(self, product: str) -> Array:
        held_mw = np.zeros_like(self.scheduled_mw)
        for place, award in enumerate(self.members.awards):
            if product in award.reserve_mw:
                held_mw[place] = award.reserve_mw[product]
        return held_mw

    @abstractmethod
    def steps(self, t: int) -> Steps: ...

    def revise(self, t: int, trial: Dispatched) -> bool:
        """Make a lumpy decision in view of a trial dispatch. True asks for another trial."""
        return False

    def close(self, t: int, mw: Array, final: Dispatched) -> None:
        """The period is over."""
        self.mw[:, t] = mw

    @abstractmethod
    def expected_supply_mw(self, now: int, later: int) -> float:
        """The most injection that can be counted on in a later period. `now` is -1 at midnight."""

    def prepare(self, now: int, spare_mw: Callable[[int], float]) -> None:
        """Give notice for later periods, knowing what all fleets together could spare in each."""

    @abstractmethod
    def deliveries(self) -> list[Delivery]: ...


FLEETS: Registry[type[Fleet[Any]]] = Registry("kind of offer", "market.realtime.fleets")
