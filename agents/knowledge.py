"""What an agent may know: before it offers, and after the day is settled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from agents.history import DayPrices, History
from market.day import Award, Delivery, Scenarios
from market.offers import Offer
from market.rules import Rules
from market.settlement import Entry

OfferT = TypeVar("OfferT", bound=Offer)


@dataclass(frozen=True)
class Observation(Generic[OfferT]):
    """All that a strategy sees: nothing of outcomes to come, or of a rival's offers.

    `truthful` holds its own assets' offers at true costs, to be returned as they are or changed.
    `assets` holds the same assets as the case describes them, without their outcomes.
    """

    day: int
    owner: str
    truthful: Sequence[OfferT]
    assets: Mapping[str, Any]
    scenarios: Scenarios
    history: History
    rules: Rules
    _stream: Callable[[], np.random.Generator] = field(repr=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """This agent's own random stream for the day."""
        return self._stream()


@dataclass(frozen=True)
class Statement:
    """What the day did to one desk of an agent. Mappings are by the names of its assets."""

    day: int
    owner: str
    offers: Sequence[Offer]
    awards: Mapping[str, Award]
    deliveries: Mapping[str, Delivery]
    entries: Sequence[Entry]
    prices: DayPrices

    @cached_property
    def by_item(self) -> dict[str, float]:
        """What it received less what it paid, true costs included."""
        net: dict[str, float] = {}
        for payer, payee, item, _, amount in self.entries:
            sign = (payee == self.owner) - (payer == self.owner)
            net[item] = net.get(item, 0.0) + sign * amount
        return net

    @property
    def profit(self) -> float:
        return sum(self.by_item.values())
