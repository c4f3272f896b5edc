"""A small linear or integer program that weighs an agent's mean profit against its CVaR."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from market.core.arrays import Array, Ints
from market.core.errors import RunError
from market.core.risk import cvar
from market.optimisation.solver.program import LinearProgram

_COSTLY_SEARCHES = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
)
"""On programs this small, these cost more than they save."""


def profit_cvar(profits: Array, probabilities: Array, alpha: float) -> float:
    """The mean profit of the worst 1 - alpha of outcomes."""
    return -cvar(-profits, probabilities, alpha)


@dataclass(frozen=True)
class Profit:
    """Profit by scenario, linear in the columns. Functions stand in for a large matrix."""

    probabilities: Array
    fixed: Array
    """Each scenario's profit with every column at zero."""
    mean_slopes: Array
    """The expected profit of one unit of each column."""
    slopes: Callable[[Ints], Array]
    """The profit of one unit of each column in the given scenarios, a row for each."""
    variable: Callable[[Array], Array]
    """What the given column values add to each scenario's profit."""


class CvarProgram(LinearProgram):
    """Add columns and rows, then call `maximise` once.

    Only the worst scenarios shape the CVaR, so a scenario gets its row (Rockafellar and Uryasev's)
    when a solution puts it in the tail. The optimum is that of the full program.
    """

    def __init__(self, gap: float = 0.0) -> None:
        super().__init__(mip_rel_gap=gap, **dict.fromkeys(_COSTLY_SEARCHES, False))
        self.integers: list[int] = []
        """The columns that must be whole. The relaxation is solved first, to find the tail."""

    def maximise(
        self, profit: Profit, alpha: float, mean_weight: float, cvar_weight: float, guess: Array
    ) -> tuple[Array, float]:
        """The best column values, and a proven upper bound on the objective.

        `guess` is any rough solution. It picks the first scenarios to watch.
        """
        self._profit, self._tail_share, self._cvar_weight = profit, 1 - alpha, cvar_weight
        self._unwatched = (profit.probabilities > 0) & (cvar_weight > 0)
        self._decisions = np.arange(self.size)
        self.set_cost(self._decisions, -mean_weight * profit.mean_slopes)
        self.solver.changeObjectiveOffset(-mean_weight * float(profit.probabilities @ profit.fixed))
        self._value_at_risk = self.columns([np.inf], lower=-np.inf, cost=-cvar_weight)
        self._watch(self._worst(guess, depth=1.5))
        values = self._solve_with_whole_tail()
        if not self.integers:
            return values, -self.solver.getInfo().objective_function_value
        # A missed scenario costs a whole new search, so look deeper before the first.
        self._watch(self._worst(values, depth=3))
        self.make_integer(np.array(self.integers))
        self.solver.setOptionValue("presolve", "on")
        self.solver.clearSolver()
        return self._solve_with_whole_tail(), -self.solver.getInfo().mip_dual_bound

    def _solve_with_whole_tail(self) -> Array:
        while (solution := self.solve()) is not None:
            values = solution[self._decisions]
            if not len(self._worst(values, depth=1)):
                return values
            self._watch(self._worst(values, depth=1.5))
        reason = self.solver.modelStatusToString(self.solver.getModelStatus())
        raise RunError(f"the solver could not optimise an agent's profit: {reason}")

    def _worst(self, values: Array, depth: float) -> Ints:
        """The unwatched scenarios among the worst `depth` times 1 - alpha of outcomes."""
        order = np.argsort(self._profit.fixed + self._profit.variable(values), kind="stable")
        reached = np.cumsum(self._profit.probabilities[order])
        worst = order[: np.searchsorted(reached, depth * self._tail_share - 1e-12) + 1]
        return worst[self._unwatched[worst]]

    def _watch(self, scenarios: Ints) -> None:
        if not len(scenarios):
            return
        self._unwatched[scenarios] = False
        weights = self._cvar_weight * (self._profit.probabilities[scenarios] / self._tail_share)
        shortfall = self.columns(np.full(len(scenarios), np.inf), cost=weights)
        self.rows(
            (self._profit.slopes(scenarios), self._decisions),
            (1, shortfall[:, None]),
            (-1, self._value_at_risk),
            lower=-self._profit.fixed[scenarios],
        )
