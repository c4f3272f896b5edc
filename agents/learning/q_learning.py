"""Tabular Q-learning whose exploration decays."""

import numpy as np
from pydantic import Field

from agents.learning.base import LEARNERS, Learner, draw
from market.core.arrays import Array
from market.core.errors import InputError, RunError
from market.core.parameters import Parameters


class QLearningSettings(Parameters):
    """Settings of Q-learning."""

    learning_rate: float = Field(default=0.04, gt=0, le=1)
    """Least weight of a new reward in its action's value (0 to 1)."""
    drift_rate: float = Field(default=0.1, ge=0, le=1)
    """Share of a surprise put down to the market, which moves all actions' values (0 to 1)."""
    discount: float = Field(default=0.0, ge=0, lt=1)
    """Worth today of a reward tomorrow (0 to 1)."""
    exploration: float = Field(default=1.0, ge=0, le=1)
    """Probability of trying any action at random, at the start (0 to 1)."""
    exploration_half_life: float = Field(default=65.0, gt=0)
    """Time in which that probability halves (days spent in the same situation)."""
    min_exploration: float = Field(default=0.01, ge=0, le=1)
    """Least probability of trying any action at random (0 to 1)."""
    local_exploration: float = Field(default=0.5, ge=0, le=1)
    """Probability, otherwise, of trying a neighbour of the best action (0 to 1)."""
    reach: float = Field(default=0.04, ge=0)
    """How far a reward also teaches about other actions (share of the grid's range)."""


@LEARNERS.register("q_learning")
class QLearning(Learner):
    """Mostly takes the action of highest value. Its beliefs are those values.

    With `situations` above one it keeps values for each. Call `observe` before `choose`.
    """

    Settings = QLearningSettings
    settings: QLearningSettings
    _saved = ("values", "visits", "situation_days", "situation")

    def __init__(
        self,
        actions: int | tuple[int, ...],
        settings: QLearningSettings | None = None,
        *,
        ordered: bool = True,
        situations: int = 1,
    ) -> None:
        if situations < 1:
            raise InputError(f"a learner needs at least one situation, not {situations}")
        self._situations = situations
        super().__init__(actions, settings, ordered=ordered)

    def _start(self) -> None:
        self.values = np.zeros((self._situations, self.actions))
        self.visits = np.zeros((self._situations, self.actions))
        self.situation_days = np.zeros(self._situations)
        self.situation = 0
        self._shares = self._likeness(self.settings.reach)
        self._neighbours = np.abs(self._cells[:, None] - self._cells).sum(axis=2) == 1

    def observe(self, situation: int) -> None:
        """Say which situation, numbered from zero, holds today."""
        if not 0 <= situation < len(self.values):
            raise RunError(f"situation {situation} is not one of the learner's {len(self.values)}")
        self.situation = int(situation)

    def choose(self, rng: np.random.Generator) -> int:
        settings = self.settings
        decay = 0.5 ** (self.situation_days[self.situation] / settings.exploration_half_life)
        if rng.random() < max(settings.exploration * decay, settings.min_exploration):
            return int(rng.integers(self.actions))
        values = self.values[self.situation]
        best = draw(1.0 * (values == values.max()), rng)
        if self._ordered and self.actions > 1 and rng.random() < settings.local_exploration:
            return draw(1.0 * self._neighbours[best], rng)
        return best

    def beliefs(self) -> Array:
        return np.array(self.values[self.situation])

    def update(self, action: int, reward: float, next_situation: int | None = None) -> None:
        """Learn from what the day's action earned, and move to the situation that it led to."""
        self._check(action, reward)
        today = self.situation
        self.observe(today if next_situation is None else next_situation)
        self.days += 1
        self._step(today, self._shares[action], float(reward))

    def _learn(self, action: int, reward: float) -> None:
        self._step(self.situation, self._shares[action], reward)

    def _learn_all(self, rewards: Array) -> None:
        self._step(self.situation, np.ones(self.actions), rewards)

    def _step(self, today: int, shares: Array, rewards: Array | float) -> None:
        discount = self.settings.discount
        if self.days == 1:
            # Starting from the first reward, not from zero, frees it of the rewards' origin.
            self.values[:] = np.mean(rewards) / (1 - discount)
        target = rewards + discount * self.values[self.situation].max()
        self.situation_days[today] += 1
        self.visits[today] += shares
        rate = np.maximum(1 / np.maximum(self.visits[today], 1), self.settings.learning_rate)
        # Values of actions left alone would otherwise go stale, and rivals would seem to collude.
        surprises = target - self.values[today]
        self.values[today] += self.settings.drift_rate * surprises[shares == 1].mean()
        self.values[today] += shares * rate * (target - self.values[today])
