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
_OPENING_HALF_LIFE_DAYS = 20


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
    """Learns which combination of the levers' values earns most.

    Once `frozen`, it takes the best that it knows. With `boldness`, it opens with the values that
    lie that share of the way up each lever's list, and keeps to them less often as it learns.
    """

    frozen = False
    boldness: float | None = None

    def __init__(
        self, levers: Mapping[str, Sequence[float]], learner: str, settings: Parameters
    ) -> None:
        self._levers = {name: sorted(set(values)) for name, values in levers.items()}
        self._shape = tuple(len(values) for values in self._levers.values())
        self.learner = LEARNERS[learner](self._shape, settings)
        self._action, self.reward = 0, 0.0

    def choose(self, rng: np.random.Generator) -> dict[str, float]:
        if self._opens(rng):
            assert self.boldness is not None
            cell = [round(self.boldness * (size - 1)) for size in self._shape]
            self._action = int(np.ravel_multi_index(cell, self._shape))
        else:
            self._action = self._best_action() if self.frozen else self.learner.choose(rng)
        return self.chosen()

    def _opens(self, rng: np.random.Generator) -> bool:
        if self.boldness is None:
            return False
        if self.frozen:
            return not self.learner.days
        return bool(rng.random() < 0.5 ** (self.learner.days / _OPENING_HALF_LIFE_DAYS))

    def _best_action(self) -> int:
        return int(self.learner.beliefs().argmax())

    def learn(self, reward: float) -> None:
        self.reward = reward
        self.learner.update(self._action, reward)

    def chosen(self) -> dict[str, float]:
        return self._values(self._action)

    def best(self) -> dict[str, float]:
        """The values that it now thinks best, named as in the `learning` table."""
        best = self._values(self._best_action())
        return {f"best_{name}": value for name, value in best.items()}

    def _values(self, action: int) -> dict[str, float]:
        cell = zip(self._levers.items(), np.unravel_index(action, self._shape), strict=True)
        return {name: values[place] for (name, values), place in cell}


class GridStrategy(Strategy):
    """A strategy whose whole memory is one grid."""

    learns = True
    grid: Grid

    def record(self) -> Mapping[str, float]:
        reward = {} if self.frozen else {"reward": self.grid.reward}
        return self.grid.chosen() | self.grid.best() | reward

    def freeze(self) -> None:
        super().freeze()
        self.grid.frozen = True

    def starting_from(self, boldness: float) -> Strategy:
        fresh = self.with_settings()
        fresh.grid.boldness = boldness
        return fresh

    def state(self) -> Any:
        return self.grid.learner.state()

    def restore(self, state: Any) -> None:
        self.grid.learner.restore(state)
