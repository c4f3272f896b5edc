"""A market as a PettingZoo parallel environment, for learners from outside."""

from simulation.environment.parallel import MarketEnv

__all__ = ["MarketEnv"]
