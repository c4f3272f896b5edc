"""Learners that pick one action a day from a finite grid and see what it earned."""

from agents.learning.bandit import Bandit, BanditSettings
from agents.learning.base import LEARNERS, Learner
from agents.learning.q_learning import QLearning, QLearningSettings
from agents.learning.roth_erev import RothErev, RothErevSettings

__all__ = [
    "LEARNERS",
    "Bandit",
    "BanditSettings",
    "Learner",
    "QLearning",
    "QLearningSettings",
    "RothErev",
    "RothErevSettings",
]
