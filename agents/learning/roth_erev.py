"""Roth-Erev reinforcement, with a moving reference point and Gibbs choice."""

import math

import numpy as np
from pydantic import Field

from agents.learning.base import LEARNERS, Learner, draw
from market.core.arrays import Array
from market.core.parameters import Parameters


class RothErevSettings(Parameters):
    """Settings of Roth-Erev learning."""

    recency: float = Field(default=0.005, ge=0, lt=1)
    """Share of every propensity that is forgotten (per day)."""
    experimentation: float = Field(default=0.8, ge=0, lt=1)
    """Share of a reinforcement that a very similar action also gets (0 to 1)."""
    reach: float = Field(default=0.1, ge=0)
    """How far actions count as similar (share of the grid's range)."""
    temperature: float = Field(default=2.0, gt=0)
    """Lead in propensity that makes an action e times as likely (typical surprises)."""
    reference_rate: float = Field(default=0.2, gt=0, le=1)
    """How fast the reference point and the typical surprise follow rewards (per day)."""


@LEARNERS.register("roth_erev")
class RothErev(Learner):
    """Repeats actions that earned more than it is used to. Its beliefs are probabilities."""

    Settings = RothErevSettings
    settings: RothErevSettings
    _saved = ("propensities", "reference", "variance")

    def _start(self) -> None:
        self.propensities = np.zeros(self.actions)
        self.reference = 0.0
        self.variance = 0.0
        likeness = self._likeness(self.settings.reach)
        spread = self.settings.experimentation
        self._shares = (1 - spread) * np.eye(self.actions) + spread * likeness

    def choose(self, rng: np.random.Generator) -> int:
        return draw(self.beliefs(), rng)

    def beliefs(self) -> Array:
        weights = np.exp((self.propensities - self.propensities.max()) / self.settings.temperature)
        return np.asarray(weights / weights.sum())

    def _learn(self, action: int, reward: float) -> None:
        if self.days == 1:
            self.reference = reward
        surprise = reward - self.reference
        self.reference += self._rate() * surprise
        self._reinforce(surprise * self._shares[action], surprise**2)

    def _learn_all(self, rewards: Array) -> None:
        self._reinforce(rewards, float(rewards.var()))

    def _reinforce(self, surprises: Array, square: float) -> None:
        self.variance += self._rate() * (square - self.variance)
        self.propensities *= 1 - self.settings.recency
        if self.variance > 0:
            self.propensities += surprises / math.sqrt(self.variance)

    def _rate(self) -> float:
        return max(self.settings.reference_rate, 1 / self.days)
