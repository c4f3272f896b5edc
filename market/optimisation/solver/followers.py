"""Price takers, solved apart from the rest.

A factory's processes tie every period and scenario together, which makes each simplex step about
ten times dearer, yet they hardly move prices. So the relaxation holds them at a plan, and a small
LP finds their best answer to its prices. What that answer would save, taken off the relaxation's
value, is a Lagrangian bound: it holds however large the factory is.
"""

from typing import NamedTuple

import numpy as np

from market.core.arrays import Array
from market.optimisation.solver import highs
from market.optimisation.solver.linear import Linear
from market.optimisation.solver.relaxation import Relaxation


class Signal(NamedTuple):
    value: float
    x: Array
    prices: Array


class Followers:
    def __init__(self, lp: Relaxation) -> None:
        self.lp, problem = lp, lp.problem
        self.columns, self.places = problem.followers, np.flatnonzero(problem.follower_rows)
        self.rows = problem.rows.rows(self.places)
        self.solver = highs.load(
            np.zeros(self.columns.sum()),
            problem.lower[self.columns],
            problem.upper[self.columns],
            Linear(self.rows.matrix[:, self.columns], self.rows.constant),
            problem.equality[self.places],
        )
        self.solver.setOptionValue("presolve", "off")

    def signal(self) -> Signal:
        """The relaxation's latest solution, and the prices that it sets for the followers."""
        lp = self.lp
        prices = lp.reduced_costs() - lp.duals()[0][self.places] @ self.rows.matrix
        return Signal(lp.value, lp.x, prices[self.columns])

    def respond(self, signal: Signal) -> tuple[float, Array]:
        """A bound, and the signal's solution with the followers at their best answer to it."""
        count = len(signal.prices)
        self.solver.changeColsCost(count, np.arange(count, dtype=np.int32), signal.prices)
        if highs.run(self.solver) != highs.Status.kOptimal:
            return -np.inf, signal.x
        x = signal.x.copy()
        x[self.columns] = highs.values(self.solver)
        return signal.value - float(signal.prices @ (signal.x - x)[self.columns]), x
