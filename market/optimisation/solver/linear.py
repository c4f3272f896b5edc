"""Affine functions of a model's columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from market.core.arrays import Array, Ints


@dataclass(frozen=True)
class Linear:
    """Affine functions of the columns: `matrix @ x + constant`."""

    matrix: Any
    constant: Array

    def __call__(self, x: Array) -> Array:
        values: Array = self.matrix @ x + self.constant
        return values

    def rows(self, chosen: Ints | slice) -> "Linear":
        return Linear(self.matrix[chosen], self.constant[chosen])

    def above(self, other: "Linear") -> "Linear":
        matrix = sparse.vstack((self.matrix, other.matrix), format="csr")
        return Linear(matrix, np.concatenate((self.constant, other.constant)))

    def mixed(self, weights: Any) -> "Linear":
        """Weighted sums of these functions, one for each row of the sparse `weights`."""
        return Linear((weights @ self.matrix).tocsr(), weights @ self.constant)
