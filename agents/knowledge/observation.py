"""What an agent may know before it offers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from agents.knowledge.history import History
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.offers import Offer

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
