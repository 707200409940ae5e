"""The balancing that the functions of strictbal.linalg start from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from strictbal._options import Options
from strictbal._solve import solve
from strictbal.linalg._arrays import Array

# Along a chain, an imbalance of eps at each index leaves the factors wrong by up to n**2 * eps.
TIGHT_EPS = 1e-10

# Factors that span no more than 2**this can change an error bound by a small constant at most.
NEGLIGIBLE_SPAN = 2


@dataclass(frozen=True)
class Scaling:
    """matrix[i, j] = original[i, j] * 2**(exponents[j] - exponents[i]), exactly."""

    original: Array
    matrix: Array
    exponents: Array
    blocks: Array  # each index's component; sorting by it makes the matrix block triangular

    @staticmethod
    def of(a: Array) -> "Scaling":
        """Any exact similarity is valid here, so unlike `balance` this never warns."""
        result = solve(a, Options(TIGHT_EPS, radix=2)).balanced
        return Scaling(a, result.matrix, result.log2_scale, result.blocks)

    @property
    def is_irreducible(self) -> bool:
        return bool(np.all(self.blocks == self.blocks[0]))

    @property
    def is_negligible(self) -> bool:
        return bool(np.ptp(self.exponents) <= NEGLIGIBLE_SPAN)

    def transposed(self) -> "Scaling":
        return Scaling(self.original.T, self.matrix.T, -self.exponents, -self.blocks)

    def diagonal_blocks(self) -> Iterator["Scaling"]:
        order = np.argsort(self.blocks, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(self.blocks[order])) + 1):
            at = np.ix_(members, members)
            yield Scaling(
                self.original[at], self.matrix[at], self.exponents[members], self.blocks[members]
            )
