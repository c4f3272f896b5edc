"""A mixed-integer program whose many idle rows are handed over only once they are violated."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from market.arrays import Array, Bools, Ints
from market.solver.linear import Linear

TOLERANCE = 1e-6


class RowSource(Protocol):
    """Rows too many to write down, each known by a number and at most zero."""

    def violated(self, x: Array, margin: float = 0.0) -> Ints:
        """The rows to add for `x`; with a margin, also those within that share of their limit."""

    def rows(self, keys: Ints) -> Linear: ...


@dataclass
class Problem:
    """Minimise `cost @ x + offset` over `rows` <= 0 (or == 0) and the bounds.

    `lazy` rows are left out until violated, and those that are also `cuts` hold for every integer
    solution anyway. `penalty` is the part of `cost` that only steers, and does not count as cost
    in a relative gap. `tilt` is a tiny discount that breaks ties. `guided` columns are rounded by
    `rounding`, which maps a fractional solution to whole values; the search rounds the rest.
    """

    cost: Array
    offset: float
    lower: Array
    upper: Array
    integer: Bools
    rows: Linear
    equality: Bools
    lazy: Bools
    cuts: Bools
    penalty: Array
    tilt: Array
    guided: Bools
    rounding: Callable[[Array], Array] = field(default=np.round)
    source: RowSource | None = None

    def value(self, x: Array) -> float:
        return float(self.cost @ x) + self.offset

    def gap(self, x: Array, bound: float) -> float:
        return max(0.0, self.value(x) - bound) / self.scale(x)

    def scale(self, x: Array) -> float:
        """What a gap is relative to."""
        return max(abs(self.value(x) - float(self.penalty @ x)), 1.0)
