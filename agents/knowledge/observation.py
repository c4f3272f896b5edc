"""What an agent may know before it offers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from agents.knowledge.history import History
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.core.time_axis import TimeAxis
from market.offers import Offer

OfferT = TypeVar("OfferT", bound=Offer)


@dataclass(frozen=True)
class Observation(Generic[OfferT]):
    """All that a strategy sees: nothing of outcomes to come, or of a rival's offers."""

    day: int
    """The day's number, from 0."""
    owner: str
    """The agent's name."""
    truthful: Sequence[OfferT]
    """Its own assets' offers at true costs, to be returned as they are or changed."""
    assets: Mapping[str, Any]
    """The same assets as the case describes them, without their outcomes, by name."""
    scenarios: Scenarios
    """The published forecasts and scenarios."""
    history: History
    """Past prices and wind errors."""
    rules: Rules
    """The market's rules, such as its price cap."""
    _stream: Callable[[], np.random.Generator] = field(repr=False)

    @property
    def axis(self) -> TimeAxis:
        """The day's periods, which are the last axis of every array."""
        return self.scenarios.axis

    @cached_property
    def rng(self) -> np.random.Generator:
        """This agent's own random stream for the day."""
        return self._stream()
