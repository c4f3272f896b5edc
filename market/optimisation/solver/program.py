"""The one way to write a small linear or integer program by hand.

The market's model is written in Pyomo. A program that is solved once and in a millisecond, such as
an agent's plan or a period of real time, would spend nearly all its time there. HiGHS and SciPy
are imported on use, so that a run which solves nothing starts without them.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from market.core.arrays import Array, Ints


class LinearProgram:
    """Add columns and rows, and solve for the least cost. It can be changed and solved again."""

    def __init__(self, **options: Any) -> None:
        """`options` are HiGHS's. On programs this small, presolve costs more than it saves."""
        import highspy

        self.solver, self.size, self._rows = highspy.Highs(), 0, 0
        for name, value in ({"output_flag": False, "presolve": "off"} | options).items():
            self.solver.setOptionValue(name, value)

    def columns(self, upper: ArrayLike, lower: ArrayLike = 0.0, cost: ArrayLike = 0.0) -> Ints:
        """Add a column for each upper bound. Returns their numbers, in the same shape."""
        top = np.asarray(upper, dtype=float)
        numbers = np.arange(self.size, self.size + top.size).reshape(top.shape)
        self.solver.addVars(top.size, _each(lower, top.shape), top.ravel())
        self.size += top.size
        if np.any(cost):
            self.set_cost(numbers, cost)
        return numbers

    def rows(
        self, *terms: tuple[Any, ArrayLike], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """Add rows that sum (factors, columns) terms, and return their numbers.

        Each term broadcasts to (rows, entries). Or the factors of every term are a sparse matrix,
        with a column for each of that term's columns.
        """
        if hasattr(terms[0][0], "tocsr"):
            from scipy import sparse

            matrix = sparse.hstack([factors for factors, _ in terms], format="csr")
            columns = np.concatenate([np.ravel(each) for _, each in terms])[matrix.indices]
            starts, factors = matrix.indptr[:-1], matrix.data
        else:
            starts, columns, factors = _entries(terms)
        count, self._rows = len(starts), self._rows + len(starts)
        sides = _each(lower, (count,)), _each(upper, (count,))
        self.solver.addRows(
            count, *sides, len(factors), _numbers(starts), _numbers(columns), factors
        )
        return np.arange(self._rows - count, self._rows)

    def set_cost(self, columns: Ints, cost: ArrayLike) -> None:
        self.solver.changeColsCost(columns.size, _numbers(columns), _each(cost, columns.shape))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = _each(lower, columns.shape), _each(upper, columns.shape)
        self.solver.changeColsBounds(columns.size, _numbers(columns), *bounds)

    def make_integer(self, columns: Ints) -> None:
        """Let these columns take whole values only."""
        kinds = np.ones(columns.size, np.uint8)
        self.solver.changeColsIntegrality(columns.size, _numbers(columns), kinds)

    def solve(self) -> Array | None:
        """The value of each column, or None if the solver reached no optimum."""
        from market.optimisation.solver import highs

        optimal = highs.run(self.solver) == highs.Status.kOptimal
        return highs.values(self.solver) if optimal else None

    def duals(self) -> Array:
        """The change in cost for a unit rise in each row's bounds."""
        return np.array(self.solver.getSolution().row_dual, dtype=float)


def _entries(terms: Any) -> tuple[Ints, Ints, Array]:
    """Where each row starts, and the column and factor of each entry that is not zero."""
    pairs = [np.broadcast_arrays(*np.atleast_2d(*term)) for term in terms]
    count = np.broadcast_shapes(*(pair[0].shape[:1] for pair in pairs))[0]
    factors, columns = (
        np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in side])
        for side in zip(*pairs, strict=True)
    )
    kept = factors != 0
    lengths = kept.sum(axis=1)
    return np.cumsum(lengths) - lengths, columns[kept], factors[kept].astype(float)


def _each(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    return np.full(shape, values, dtype=float).ravel()


def _numbers(places: Ints) -> Any:
    return np.ravel(places).astype(np.int32)
