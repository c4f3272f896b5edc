"""What the parties to bargained forwards remember of the latest days."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.knowledge.history import KEPT_DAYS
from market.core.arrays import Array, decode, encode


class ForwardExperience:
    """Each owner's daily profit apart from forwards, and each farm's output, oldest first."""

    def __init__(self, day_periods: int) -> None:
        self._periods = day_periods
        self.profits: dict[str, Array] = {}
        self.output_mw: dict[str, Array] = {}

    @property
    def days(self) -> int:
        return min(map(len, self.profits.values()), default=0)

    def add(self, profits: Mapping[str, float], output_mw: Mapping[str, Array]) -> None:
        for kept, today in ((self.profits, profits), (self.output_mw, output_mw)):
            for name, value in today.items():
                kept[name] = np.array([*kept.get(name, ()), value])[-KEPT_DAYS:]

    def state(self) -> dict[str, dict[str, str]]:
        both = {"profits": self.profits, "output_mw": self.output_mw}
        return {key: {name: encode(v) for name, v in kept.items()} for key, kept in both.items()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.profits = {name: decode(text) for name, text in state.get("profits", {}).items()}
        self.output_mw = {
            name: decode(text).reshape(-1, self._periods)
            for name, text in state.get("output_mw", {}).items()
        }
