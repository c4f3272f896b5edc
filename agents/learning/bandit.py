"""Thompson sampling from a Gaussian process over the grid, with old rewards fading."""

import math

import numpy as np
from pydantic import Field

from agents.learning.base import LEARNERS, Learner
from market.core.arrays import Array
from market.core.parameters import Parameters

# The share of an action's worth that its neighbours cannot tell: undercutting makes profit jump.
_OWN = 0.1
_RANDOM_DAYS = 10


class BanditSettings(Parameters):
    """Settings of the bandit."""

    memory_days: float = Field(default=100.0, gt=1)
    """Time in which a reward's weight falls to about a third (days)."""
    reach: float = Field(default=0.25, ge=0)
    """How far actions are expected to earn alike (share of the grid's range)."""
    exploration: float = Field(default=3.0, ge=0)
    """Multiple of its uncertainty with which it samples, at the start (no unit)."""
    exploration_half_life: float = Field(default=120.0, gt=0)
    """Time in which that multiple halves (days)."""
    min_exploration: float = Field(default=0.5, ge=0)
    """Least multiple of its uncertainty with which it samples (no unit)."""
    drift_rate: float = Field(default=0.1, ge=0, le=1)
    """Share of a surprise put down to the market, which moves all actions' means (0 to 1)."""


@LEARNERS.register("bandit")
class Bandit(Learner):
    """Takes each action about as often as it may be the best. Its beliefs are mean rewards."""

    Settings = BanditSettings
    settings: BanditSettings
    _saved = ("weights", "means", "scatter")

    def _start(self) -> None:
        self.weights = np.zeros(self.actions)
        self.means = np.zeros(self.actions)
        self.scatter = 0.0
        prior = (1 - _OWN) * self._likeness(self.settings.reach) + _OWN * np.eye(self.actions)
        self._prior_precision: Array = np.asarray(np.linalg.inv(prior), dtype=float)

    def choose(self, rng: np.random.Generator) -> int:
        settings = self.settings
        _, spread, precision, evidence = self._posterior()
        if spread == 0 or self.days < _RANDOM_DAYS:
            return int(rng.integers(self.actions))
        decay = 0.5 ** (self.days / settings.exploration_half_life)
        boldness = max(settings.exploration * decay, settings.min_exploration)
        noise = np.linalg.cholesky(precision) @ rng.standard_normal(self.actions)
        return int(np.linalg.solve(precision, evidence + boldness * spread * noise).argmax())

    def beliefs(self) -> Array:
        centre, _, precision, evidence = self._posterior()
        return np.asarray(centre + np.linalg.solve(precision, evidence))

    def _posterior(self) -> tuple[float, float, Array, Array]:
        """The rewards' mean and spread, and the precision and evidence of each action's lead."""
        total = max(float(self.weights.sum()), 1e-12)
        centre = float(self.weights @ self.means) / total
        gaps = self.means - centre
        variance = (float(self.weights @ gaps**2) + self.scatter) / total
        if variance == 0:
            return centre, 0.0, self._prior_precision, np.zeros(self.actions)
        noise_share = (self.scatter / variance + self.actions) / (total + self.actions)
        trust = self.weights / noise_share
        precision: Array = self._prior_precision + np.diag(trust)
        return centre, math.sqrt(variance), precision, trust * gaps

    def _learn(self, action: int, reward: float) -> None:
        self._add(slice(action, action + 1), reward)

    def _learn_all(self, rewards: Array) -> None:
        self._add(slice(None), rewards)

    def _add(self, tried: slice, rewards: Array | float) -> None:
        kept = 1 - 1 / self.settings.memory_days
        self.weights *= kept
        if self.weights[tried].all():
            # Else the means of actions left alone go stale, and rivals seem to collude.
            self.means += self.settings.drift_rate * (rewards - self.means[tried]).mean()
        self.weights[tried] += 1
        surprise = rewards - self.means[tried]
        self.means[tried] += surprise / self.weights[tried]
        self.scatter = kept * self.scatter + float(surprise @ (rewards - self.means[tried]))
