"""`balance_operator`: balancing from products alone, for a matrix whose entries are out of sight.

For a vector z of independent entries with mean 0, |Bz|² estimates the squared norms of B's rows,
and |Bᴴz|² those of its columns.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal._options import whole
from strictbal._products import Products, scipy_sparse_linalg
from strictbal._result import Balanced

Vector = NDArray[np.float64]

# Added to both estimates of an index, as a share of the mean of their geometric mean, which the
# scales hardly change. Indices that are lighter than that stay where they are.
_DAMPING = 0.1

# The check is an estimate too, so the norm must seem to fall to this share of what it was.
_REQUIRED_FALL = 0.75


@dataclass(frozen=True, eq=False, repr=False)
class BalancedOperator:
    """An operator A under a diagonal similarity T. It can be pickled if A can.

    Attributes
    ----------
    log2_scale : (n,) ndarray
        The diagonal of T, as logarithms. All zero if no better scaling was found.
    """

    _products: Products
    log2_scale: Vector

    @cached_property
    def operator(self) -> Any:
        """B = T⁻¹AT, as a `LinearOperator` with an adjoint. A product costs one with A."""
        return self._products.similar(self.log2_scale)

    def right(self, v: ArrayLike) -> NDArray[Any]:
        """Map right eigenvectors of B, one or the columns of an array, to those of A: T v."""
        return self._similarity().right(v)

    def left(self, v: ArrayLike) -> NDArray[Any]:
        """Map left eigenvectors of B, one or the columns of an array, to those of A."""
        return self._similarity().left(v)

    def _similarity(self) -> Balanced:
        n = len(self.log2_scale)
        blocks = np.zeros(n, np.int64)
        return Balanced(None, self.log2_scale, np.arange(n), blocks, np.nan, False, 0, 0, "auto")

    def __getstate__(self) -> dict[str, Any]:
        a = self._products
        return {"source": a.source, "dtype": a.dtype, "log2_scale": self.log2_scale}

    def __setstate__(self, state: dict[str, Any]) -> None:
        a = Products(state["source"], "the operator")
        a.dtype = state["dtype"]
        self.__dict__.update(_products=a, log2_scale=state["log2_scale"])

    def __repr__(self) -> str:
        return f"BalancedOperator(n={len(self.log2_scale)}, dtype={self._products.dtype})"


def probe(n: int, rng: np.random.Generator) -> Vector:
    """Never near zero, which would hide an entry, and unequal, so that no two entries cancel."""
    z = rng.uniform(-1, 1, n)
    return z + np.copysign(0.5, z)


def _estimates(a: Products, x: Vector, z: Vector) -> tuple[Vector, Vector]:
    """log2 of the squared row and column norms of T⁻¹AT, with T = 2**x, from two products."""
    t = np.exp2(x)
    with np.errstate(divide="ignore"):
        rows = np.log2(abs(a.times(z * t)), dtype=np.float64) - x
        columns = np.log2(abs(a.times(z / t, adjoint=True)), dtype=np.float64) + x
    return 2 * rows, 2 * columns


def _log2_sum(logarithms: Vector) -> float:
    top = logarithms.max()
    return float(top if top == -np.inf else top + np.log2(np.exp2(logarithms - top).sum()))


def _step(rows: Vector, columns: Vector) -> Vector:
    """Osborne's step for every index at once, damped."""
    top = max(rows.max(), columns.max())
    if top == -np.inf:
        return np.zeros_like(rows)
    floor = _log2_sum((rows + columns) / 2) + np.log2(_DAMPING / len(rows))
    if floor == -np.inf:  # no index has both a row and a column
        floor = top + np.log2(_DAMPING)
    step: Vector = (np.logaddexp2(rows, floor) - np.logaddexp2(columns, floor)) / 4
    return step


def _lowers_the_norm(a: Products, x: Vector, probes: int, rng: np.random.Generator) -> bool:
    """Compare the two matrices on the same vectors, so that most of the noise cancels."""
    before = after = -np.inf
    for _ in range(probes):
        z = probe(a.n, rng)
        before = np.logaddexp2(before, _log2_sum(np.concatenate(_estimates(a, 0 * x, z))))
        after = np.logaddexp2(after, _log2_sum(np.concatenate(_estimates(a, x, z))))
    return bool(after < before + 2 * np.log2(_REQUIRED_FALL))


def estimate_scales(a: Products, products: int, rng: np.random.Generator) -> Vector:
    """log2 of T, from at most `products` products."""
    checks = 2 if products >= 24 else 1
    rounds = (products - 4 * checks) // 2
    x = np.zeros(a.n)
    if rounds <= 0 or a.n < 2:
        return x
    with np.errstate(under="ignore"):
        for k in range(rounds):
            # Full steps cover the distance. The last ones shrink, and so average the noise.
            length = min(1, 0.2 + 2 * (rounds - 1 - k) / rounds) if k else 1
            x += length * _step(*_estimates(a, x, probe(a.n, rng)))
            x -= (x.max() + x.min()) / 2
            x.clip(-a.log2_reach, a.log2_reach, out=x)
        return x if _lowers_the_norm(a, x, checks, rng) else np.zeros(a.n)


def balance_operator(op: Any, *, products: int = 48, rng: Any = None) -> BalancedOperator:
    """Find a diagonal T that brings the Frobenius norm of T⁻¹AT near its least, from products.

    Parameters
    ----------
    op : LinearOperator, matrix, or any object with `shape`, `matvec` and `rmatvec`
        Square. `rmatvec` applies the conjugate transpose.
    products : int
        The most products with A and its adjoint to take, in all. Under 6 allow no scaling.
    rng : int or numpy.random.Generator, optional
        The source of the random vectors. A seed repeats the result.

    Returns
    -------
    BalancedOperator
        With T = I unless the last products show that the norm has clearly fallen. That is an
        estimate: without the entries there is no certificate.

    Raises
    ------
    TypeError
        If `op` has no adjoint.
    ValueError
        If a product holds a NaN or an infinity.

    Examples
    --------
    >>> units = 10.0 ** np.arange(-4, 5)
    >>> result = balance_operator(np.outer(units, 1 / units), rng=0)
    >>> bool(np.linalg.norm(result.operator @ np.eye(9)) < 2 * 9)
    True
    """
    scipy_sparse_linalg("balance_operator")
    budget = whole("products", products, 1, 2**63 - 1)
    a = Products(op, "the operator")
    return BalancedOperator(a, estimate_scales(a, budget, np.random.default_rng(rng)))
