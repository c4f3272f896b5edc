"""A small linear or integer programme that weighs an agent's mean profit against its CVaR."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from market.core.arrays import Array, Ints
from market.core.errors import RunError
from market.core.risk import cvar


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


class RiskProgramme:
    """Add columns and rows, then call `maximise` once.

    Only the worst scenarios shape the CVaR, so a scenario gets its row when a solution puts it
    in the tail. The optimum is that of the full programme.
    """

    def __init__(self, gap: float = 0.0) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._integers: list[int] = []
        self.size = 0
        # On programmes this small, presolve and the sub-searches cost more than they save.
        options = {
            "output_flag": False,
            "presolve": "off",
            "mip_rel_gap": gap,
            "mip_allow_restart": False,
            "mip_detect_symmetry": False,
            "mip_heuristic_run_feasibility_jump": False,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_root_reduced_cost": False,
        }
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def columns(self, upper: ArrayLike, lower: float = 0.0, *, integer: bool = False) -> Ints:
        """Add a column for each upper bound. Returns their numbers, in the same shape."""
        top = np.asarray(upper, dtype=float)
        numbers = np.arange(self.size, self.size + top.size)
        self._highs.addVars(top.size, np.full(top.size, lower), top.ravel())
        self.size += top.size
        if integer:
            self._integers += numbers.tolist()
        return numbers.reshape(top.shape)

    def rows(
        self,
        *terms: tuple[ArrayLike, ArrayLike],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """Add rows that sum (factors, columns) terms. Each term broadcasts to (rows, entries)."""
        pairs = [np.broadcast_arrays(*np.atleast_2d(*term)) for term in terms]
        count = np.broadcast_shapes(*(pair[0].shape[:1] for pair in pairs))[0]
        factors, columns = (
            np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in side])
            for side in zip(*pairs, strict=True)
        )
        kept = factors != 0
        lengths = kept.sum(axis=1)
        self._highs.addRows(
            count,
            np.full(count, lower, dtype=float),
            np.full(count, upper, dtype=float),
            int(lengths.sum()),
            (np.cumsum(lengths) - lengths).astype(np.int32),
            columns[kept].astype(np.int32),
            factors[kept].astype(float),
        )

    def maximise(
        self, profit: Profit, alpha: float, mean_weight: float, cvar_weight: float, guess: Array
    ) -> tuple[Array, float]:
        """The best column values, and a proven upper bound on the objective.

        `guess` is any rough solution. It picks the first scenarios to watch.
        """
        own = np.arange(self.size, dtype=np.int32)
        self._highs.changeColsCost(len(own), own, -mean_weight * profit.mean_slopes)
        self._highs.changeObjectiveOffset(-mean_weight * float(profit.probabilities @ profit.fixed))
        tail = _Tail(self, profit, alpha, cvar_weight)
        tail.watch(guess, depth=1.5)
        values = self._settle(tail)
        if not self._integers:
            return values[own], -self._highs.getInfo().objective_function_value
        # A missed scenario costs a whole new search, so look deeper before the first.
        tail.watch(values[own], depth=3)
        integers = np.array(self._integers, dtype=np.int32)
        self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        self._highs.setOptionValue("presolve", "on")
        self._highs.clearSolver()
        values = self._settle(tail)
        return values[own], -self._highs.getInfo().mip_dual_bound

    def reward(self, columns: Ints, slopes: Array) -> None:
        """Set what one unit of each of these columns adds to the objective."""
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), -slopes)

    def _settle(self, tail: "_Tail") -> Array:
        while True:
            self._highs.run()
            status = self._highs.getModelStatus()
            if status != self._optimal:
                reason = self._highs.modelStatusToString(status)
                raise RunError(f"the solver could not optimise an agent's profit: {reason}")
            values = np.array(self._highs.getSolution().col_value)
            if not tail.misses(values):
                return values
            tail.watch(values[: tail.size], depth=1.5)


class _Tail:
    """The rows of Rockafellar and Uryasev, for the scenarios watched so far."""

    def __init__(
        self, programme: RiskProgramme, profit: Profit, alpha: float, weight: float
    ) -> None:
        self.programme, self.profit, self.alpha, self.weight = programme, profit, alpha, weight
        self.size = programme.size
        self.unwatched = (profit.probabilities > 0) & (weight > 0)
        self.threshold = programme.columns([np.inf], lower=-np.inf)
        programme.reward(self.threshold, np.array([weight]))

    def _worst(self, values: Array, depth: float) -> Ints:
        """The unwatched scenarios among the worst `depth` times 1 - alpha of outcomes."""
        order = np.argsort(self.profit.fixed + self.profit.variable(values), kind="stable")
        reached = np.cumsum(self.profit.probabilities[order])
        worst = order[: np.searchsorted(reached, depth * (1 - self.alpha) - 1e-12) + 1]
        return worst[self.unwatched[worst]]

    def misses(self, values: Array) -> bool:
        """Whether the tail of this solution holds a scenario that has no row."""
        return len(self._worst(values[: self.size], depth=1)) > 0

    def watch(self, values: Array, depth: float) -> None:
        new = self._worst(values, depth)
        if len(new) == 0:
            return
        self.unwatched[new] = False
        shortfall = self.programme.columns(np.full(len(new), np.inf))
        share = self.profit.probabilities[new] / (1 - self.alpha)
        self.programme.reward(shortfall, -self.weight * share)
        self.programme.rows(
            (self.profit.slopes(new), np.arange(self.size)),
            (1, shortfall[:, None]),
            (-1, self.threshold),
            lower=-self.profit.fixed[new],
        )
