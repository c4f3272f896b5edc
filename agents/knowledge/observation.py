"""What an agent may know before it offers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from agents.knowledge.history import History
from agents.knowledge.traded import TradedDay
from market.core.arrays import Array, read_only
from market.core.awards import ABSENT
from market.core.rules import Rules
from market.core.scenarios import Scenarios
from market.core.time_axis import TimeAxis
from market.offers import Offer

OfferT = TypeVar("OfferT", bound=Offer)


@dataclass(frozen=True)
class Observation(Generic[OfferT]):
    """All that a strategy sees: nothing of outcomes to come, and no rival by name."""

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
    """Past prices, wind errors and the latest published curves."""
    rules: Rules
    """The market's rules, such as its price cap."""
    _stream: Callable[[], np.random.Generator] = field(repr=False)
    _: KW_ONLY
    portfolio: Sequence[Offer] = ()
    """The truthful offers of all the owner's assets, whatever their role."""
    net_load_mw: Array = field(default_factory=lambda: ABSENT)
    """The forecast of the system's load less that of its wind and other renewables."""
    cover_mw: Array = field(default_factory=lambda: ABSENT)
    """What the owner has sold forward, less what it has bought."""
    traded: Sequence[TradedDay] = ()
    """The days of `history.curves`, each with the division's own part in it."""

    @property
    def axis(self) -> TimeAxis:
        """The day's periods, which are the last axis of every array."""
        return self.scenarios.axis

    @cached_property
    def rest_net_load_mw(self) -> Array:
        """The forecast net load without the division's own load and wind."""
        own_mw = sum(truth.forecast_net_load_mw for truth in self.truthful)
        return np.asarray(self.net_load_mw - own_mw + np.zeros(self.axis.periods))

    @cached_property
    def foreseen_position_mw(self) -> Array:
        """The forecast of the owner's renewables in other roles, less its forward cover."""
        own = {truth.name for truth in self.truthful}
        others = (t.forecast_net_load_mw for t in self.portfolio if t.name not in own)
        return sum(
            (-np.minimum(mw, 0) for mw in others), np.zeros(self.axis.periods) - self.cover_mw
        )

    @cached_property
    def rng(self) -> np.random.Generator:
        """This agent's own random stream for the day."""
        return self._stream()


def forecast_net_load_mw(truths: Sequence[Offer]) -> Array:
    """Their forecast load less their wind and other renewables, by period."""
    nothing = np.zeros(truths[0].axis.periods)
    return read_only(sum((truth.forecast_net_load_mw for truth in truths), nothing))
