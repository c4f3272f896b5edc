"""What every learner has: a grid of actions, checked rewards and state that can be saved."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from market.core.arrays import Array
from market.core.errors import InputError, RunError
from market.core.parameters import Parameters
from market.core.registry import Registry


class Learner(ABC):
    """Learns which of a finite set of actions earns most, whatever the rewards' unit or origin.

    `actions` is their number, or the shape of a grid whose cells are numbered row by row. What one
    action earns also teaches about its neighbours, unless `ordered` is false.
    """

    Settings: ClassVar[type[Parameters]]
    _saved: ClassVar[tuple[str, ...]]
    """The attributes that change as it learns: numbers, and arrays of floats."""

    def __init__(
        self, actions: int | tuple[int, ...], settings: Any = None, *, ordered: bool = True
    ) -> None:
        shape = np.atleast_1d(actions)
        if shape.min(initial=1) < 1:
            raise InputError(f"a learner needs at least one action, not {actions}")
        self.actions = int(shape.prod())
        self.settings = self.Settings() if settings is None else settings
        self.days = 0
        self._ordered = ordered
        self._cells = np.indices(shape.tolist()).reshape(len(shape), -1).T
        self._spans = np.maximum(shape - 1, 1)
        self._start()

    @abstractmethod
    def _start(self) -> None:
        """Set up what it knows before the first day."""

    @abstractmethod
    def choose(self, rng: np.random.Generator) -> int:
        """Today's action. Choosing changes nothing in the learner."""

    @abstractmethod
    def beliefs(self) -> Array:
        """A number for each action, highest for the one that it now thinks best."""

    @abstractmethod
    def _learn(self, action: int, reward: float) -> None: ...

    @abstractmethod
    def _learn_all(self, rewards: Array) -> None: ...

    def update(self, action: int, reward: float) -> None:
        """Learn from what the day's action earned."""
        self._check(action, reward)
        self.days += 1
        self._learn(action, float(reward))

    def update_all(self, rewards: Array) -> None:
        """In place of `update`, learn from what every action would have earned.

        A price taker can work that out, and learns much faster as the day's luck cancels.
        Only differences between the rewards count, so use one kind of update throughout.
        """
        rewards = np.asarray(rewards, dtype=float)
        if rewards.shape != (self.actions,) or not np.isfinite(rewards).all():
            raise RunError(f"a learner needs {self.actions} finite rewards, not {rewards}")
        self.days += 1
        self._learn_all(rewards - rewards.mean())

    def state(self) -> dict[str, Any]:
        """All that it has learned, as JSON values."""
        return {name: np.asarray(getattr(self, name)).tolist() for name in ("days", *self._saved)}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on exactly from a `state()` of a learner with the same settings and actions."""
        names = ("days", *self._saved)
        for name in names:
            if name not in state or np.shape(state[name]) != np.shape(getattr(self, name)):
                raise InputError(
                    f"the saved '{name}' is missing or does not fit a "
                    f"{type(self).__name__} learner with {self.actions} actions"
                )
        for name in names:
            value = state[name]
            setattr(self, name, np.array(value, dtype=float) if np.ndim(value) else value)

    def _check(self, action: int, reward: float) -> None:
        if not 0 <= action < self.actions:
            raise RunError(f"action {action} is not one of the learner's {self.actions}")
        if not math.isfinite(reward):
            raise RunError(f"the reward of action {action} is {reward}, not a finite number")

    def _likeness(self, reach: float) -> Array:
        """(actions, actions): a bell curve of distance, as wide as this share of the grid."""
        if not self._ordered or reach == 0:
            return np.eye(self.actions)
        gaps = (self._cells[:, None] - self._cells) / (reach * self._spans)
        return np.asarray(np.exp(-(gaps**2).sum(axis=2) / 2))


LEARNERS: Registry[type[Learner]] = Registry("learner", "agents.learning")


def draw(weights: Array, rng: np.random.Generator) -> int:
    """An index, with probability in proportion to its weight."""
    reached = np.cumsum(weights)
    return int(np.searchsorted(reached[:-1], rng.random() * reached[-1], side="right"))
