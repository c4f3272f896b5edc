"""A learner's actions as named levers, each with the values that it may take."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from agents.learning.base import LEARNERS
from agents.strategy import Strategy
from market.core.errors import InputError, suggest
from market.core.parameters import Parameters
from scenarios.case.faults import validated

MOST_ACTIONS = 1000
"""Learners keep a matrix of every pair of actions."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _registered(name: str) -> str:
    if name not in LEARNERS:
        raise ValueError(f"unknown learner '{name}'; {suggest(name, LEARNERS.names())}")
    return name


LearnerName = Annotated[str, AfterValidator(_registered)]
Values = Annotated[list[float], Field(min_length=1), BeforeValidator(_listed)]
Shares = Annotated[
    list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1), BeforeValidator(_listed)
]


def check_size(levers: Mapping[str, Sequence[float]]) -> None:
    if (count := math.prod(len(set(values)) for values in levers.values())) > MOST_ACTIONS:
        names = ", ".join(levers)
        raise InputError(f"{names}: the values make {count} actions; the most is {MOST_ACTIONS}")


def settings_of(learner: str, given: Mapping[str, Any], field: str) -> Parameters:
    """A learner's own settings, from the mapping in this field of a strategy's."""
    return validated(LEARNERS[learner].Settings, given, f"{field}.")


class Grid:
    """Learns which combination of the levers' values earns most."""

    def __init__(
        self, levers: Mapping[str, Sequence[float]], learner: str, settings: Parameters
    ) -> None:
        self._levers = {name: sorted(set(values)) for name, values in levers.items()}
        self._shape = tuple(len(values) for values in self._levers.values())
        self.learner = LEARNERS[learner](self._shape, settings)
        self._action, self.reward = 0, 0.0

    def choose(self, rng: np.random.Generator) -> dict[str, float]:
        self._action = self.learner.choose(rng)
        return self.chosen()

    def learn(self, reward: float) -> None:
        self.reward = reward
        self.learner.update(self._action, reward)

    def chosen(self) -> dict[str, float]:
        return self._values(self._action)

    def best(self) -> dict[str, float]:
        """The values that it now thinks best, named as in the `learning` table."""
        best = self._values(int(self.learner.beliefs().argmax()))
        return {f"best_{name}": value for name, value in best.items()}

    def _values(self, action: int) -> dict[str, float]:
        cell = zip(self._levers.items(), np.unravel_index(action, self._shape), strict=True)
        return {name: values[place] for (name, values), place in cell}


class GridStrategy(Strategy):
    """A strategy whose whole memory is one grid."""

    grid: Grid

    def record(self) -> Mapping[str, float]:
        return self.grid.chosen() | self.grid.best() | {"reward": self.grid.reward}

    def state(self) -> Any:
        return self.grid.learner.state()

    def restore(self, state: Any) -> None:
        self.grid.learner.restore(state)
