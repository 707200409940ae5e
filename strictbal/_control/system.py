"""Balance a state-space model or a stack of them, whatever the gain."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal import _core
from strictbal._control import arguments
from strictbal._control.arguments import Array, dense_array
from strictbal._result import ConvergenceWarning


@dataclass(frozen=True, eq=False, repr=False)
class BalancedSystem:
    """A state-space model in the states T⁻¹x, and its certificate.

    For a stack each field has the leading axes, so `imbalance` and `converged` are arrays.

    Attributes
    ----------
    a, b, c : ndarray
        T⁻¹AT, T⁻¹B and CT, each in its own type and shape. They are exact with ``radix=2``.
    log2_scale : ndarray
        T = diag(2**log2_scale).
    imbalance : float
        The largest ratio, less 1, between a state's row and column in the bordered matrix, off the
        diagonal and inside its strongly connected components. It is measured on `a`, `b` and `c`.
    converged : bool
        Whether `imbalance` meets the bound.
    """

    a: NDArray[Any]
    b: NDArray[Any]
    c: NDArray[Any]
    log2_scale: NDArray[np.float64]
    imbalance: float | Any
    converged: bool | Any

    def __repr__(self) -> str:
        stack = f"stack={self.a.shape[:-2]}, " if self.a.ndim > 2 else ""
        return (
            f"BalancedSystem({stack}n={self.a.shape[-1]}, "
            f"imbalance={np.max(self.imbalance, initial=0):.3g}, "
            f"converged={bool(np.all(self.converged))})"
        )


def balance_system(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    eps: float = 0.01,
    *,
    radix: Literal[2] | None = None,
    workers: int = 1,
) -> BalancedSystem:
    """Scale the states of x' = Ax + Bu, y = Cx + Du, in continuous or discrete time.

    The transfer function stays, and so does D. The balanced A depends neither on the units of the
    states nor on a factor on B or C. The balanced B and C have about the same norm.

    Parameters
    ----------
    a, b, c : array_like
        Dense, of shapes (..., n, n), (..., n, m) and (..., p, n). The leading axes broadcast, and a
        model's result does not depend on the others. An array of one axis is one input or one
        output. Each keeps its shape and its LAPACK type; integers and booleans become float64.
    eps : float
        The bound on max(r, c) / min(r, c) - 1 over the states, where r is the norm of a row of
        [A, B] and c that of a column of [A; C], with B and C brought to the size of a row of A.
    radix : {None, 2}
        With 2 the factors are powers of two, the model is exact, and max / min <= 2 (1 + eps).
    workers : int
        Threads to use on a stack. The result does not depend on it.

    Returns
    -------
    BalancedSystem

    Warns
    -----
    ConvergenceWarning
        If the bound is not met; once for a stack.

    Examples
    --------
    >>> model = balance_system([[-1, 1e6], [-1e-6, -1]], [[1e3], [1e-3]], [[1e-3, 1e3]])
    >>> model.a.round(6)
    array([[-1.,  1.],
           [-1., -1.]])
    """
    options = arguments.checked_options(eps, radix, workers)
    given = dense_array("a", a), dense_array("b", b), dense_array("c", c)
    results = _core.balance_systems(*_as_stacks(*given), options)
    if results is None:
        for name, array in zip("abc", given, strict=True):
            arguments.check_finite(name, array)
        raise ValueError("the model changed during the call")
    a, b, c, x, imbalance, out_of_range = results
    b, c = b[..., 0] if given[1].ndim == 1 else b, c[..., 0, :] if given[2].ndim == 1 else c
    bound = 1 + 2 * options.eps if options.radix else options.eps
    measured = imbalance if imbalance.ndim else float(imbalance)
    converged = measured <= bound
    if converged is not True and not np.all(converged):
        at = tuple(np.argwhere(imbalance > bound)[0])
        message = arguments.shortfall(imbalance[at], bound, out_of_range[at], *given)
        if at:
            count = np.count_nonzero(imbalance > bound)
            message = (
                f"{count} of {imbalance.size} models have not converged, the first "
                f"{arguments.in_stack(at)}{message}"
            )
        warnings.warn(message, ConvergenceWarning, 2)
    result = object.__new__(BalancedSystem)  # a frozen class's constructor takes a microsecond
    result.__dict__.update(a=a, b=b, c=c, log2_scale=x, imbalance=measured, converged=converged)
    return result


def _as_stacks(a: Array, b: Array, c: Array) -> tuple[Array, Array, Array]:
    if a.ndim < 2 or (n := a.shape[-1]) != a.shape[-2]:
        raise ValueError(f"a must be a square matrix or a stack of them, not of shape {a.shape}")
    if b.ndim == 0 or b.shape[-2 if b.ndim > 1 else 0] != n:
        raise ValueError(f"b must have {n} rows, as a has, not shape {b.shape}")
    if c.ndim == 0 or c.shape[-1] != n:
        raise ValueError(f"c must have {n} columns, as a has, not shape {c.shape}")
    b, c = b if b.ndim > 1 else b[:, None], c if c.ndim > 1 else c[None]
    if not a.ndim == b.ndim == c.ndim == 2:
        a, b, c = arguments.common_stack({"a": a, "b": b, "c": c}).values()
    return a, b, c
