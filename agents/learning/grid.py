"""A learner's actions as named levers, each with the values that it may take."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from agents.learning.base import LEARNERS
from market.core.errors import InputError
from market.core.parameters import Parameters

MOST_ACTIONS = 1000
"""Learners keep a matrix of every pair of actions."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Values = Annotated[list[float], Field(min_length=1), BeforeValidator(_listed)]
Shares = Annotated[
    list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1), BeforeValidator(_listed)
]


def check_size(levers: Mapping[str, Sequence[float]]) -> None:
    if (count := math.prod(len(set(values)) for values in levers.values())) > MOST_ACTIONS:
        names = ", ".join(levers)
        raise InputError(f"{names}: the values make {count} actions; the most is {MOST_ACTIONS}")


class Grid:
    """Learns which combination of the levers' values earns most."""

    def __init__(
        self, levers: Mapping[str, Sequence[float]], learner: str, settings: Parameters
    ) -> None:
        self._levers = {name: sorted(set(values)) for name, values in levers.items()}
        self._shape = tuple(len(values) for values in self._levers.values())
        self.learner = LEARNERS[learner](self._shape, settings)
        self._action, self._reward = 0, 0.0

    def choose(self, rng: np.random.Generator) -> dict[str, float]:
        self._action = self.learner.choose(rng)
        return self._values(self._action)

    def learn(self, reward: float) -> None:
        self._reward = reward
        self.learner.update(self._action, reward)

    def record(self) -> dict[str, float]:
        """Today's choice and its reward, and the choice that it now thinks best."""
        best = self._values(int(self.learner.beliefs().argmax()))
        believed = {f"best_{name}": value for name, value in best.items()}
        return self._values(self._action) | believed | {"reward": self._reward}

    def _values(self, action: int) -> dict[str, float]:
        cell = zip(self._levers.items(), np.unravel_index(action, self._shape), strict=True)
        return {name: values[place] for (name, values), place in cell}
