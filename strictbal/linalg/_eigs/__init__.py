"""`eigs`: balance, call ARPACK, check each pair on the caller's matrix, and repair or fall back."""

import warnings
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from strictbal._arrays import working_type
from strictbal._options import real, whole
from strictbal._products import Products, scipy_sparse_linalg
from strictbal._warnings import AccuracyWarning
from strictbal.linalg._arguments import UNCERTAIN, Array
from strictbal.linalg._eig import eig
from strictbal.linalg._eigs.attempts import Solver
from strictbal.linalg._eigs.powers_of_two import exponent, ldexp, unit_columns
from strictbal.linalg._eigs.problem import Problem

Which = Literal["LM", "SM", "LR", "SR", "LI", "SI"]
Part = Literal["r", "i"] | None
Seed = int | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None
Complex = NDArray[np.complexfloating[Any, Any]]


def _checked_start(v0: Any, problem: Problem) -> Array:
    start = np.asarray(v0)
    if start.size != problem.a.n:
        raise ValueError(f"v0 must have shape ({problem.a.n},), not {start.shape}")
    start = start.ravel().astype(np.result_type(working_type(start.dtype), np.float64))
    if not np.isfinite(start).all():
        raise ValueError(f"v0 holds a NaN or an infinity at index {np.isfinite(start).argmin()}")
    if not start.any():
        raise ValueError("v0 must not be zero")
    with np.errstate(under="ignore"):
        start = ldexp(start, -exponent(start))
        if start.dtype.kind == "c" and problem.dtype.kind != "c":
            # In this phase, the real part of an eigenvector holds it and its conjugate.
            start = unit_columns(start[:, None])[:, 0].real
        return start.astype(problem.dtype)


def _all_pairs(problem: Problem) -> tuple[Array, Array]:
    """ARPACK cannot find n - 1 pairs or more. As SciPy does, give all of a dense matrix's."""
    a, m = problem.a.matrix, problem.m and problem.m.source
    if not isinstance(a, np.ndarray) or not (m is None or isinstance(m, np.ndarray)):
        raise TypeError(
            f"k must be less than n - 1 = {problem.a.n - 1} for a sparse matrix or an operator: "
            "lower it, or give dense matrices to eig"
        )
    warnings.warn("k >= n - 1, so eig finds all the pairs", RuntimeWarning, stacklevel=3)
    values, vectors = eig(a, m)
    return values.astype(np.result_type(values, np.complex64)), vectors


# fmt: off
@overload
def eigs(
    A: Any, k: int = ..., M: Any = ..., sigma: complex | None = ..., which: Which = ...,
    v0: ArrayLike | None = ..., ncv: int | None = ..., maxiter: int | None = ..., tol: float = ...,
    return_eigenvectors: Literal[True] = ..., Minv: Any = ..., OPinv: Any = ..., OPpart: Part = ...,
    rng: Seed = ...,
) -> tuple[Complex, Complex]: ...
@overload
def eigs(
    A: Any, k: int = ..., M: Any = ..., sigma: complex | None = ..., which: Which = ...,
    v0: ArrayLike | None = ..., ncv: int | None = ..., maxiter: int | None = ..., tol: float = ...,
    *, return_eigenvectors: Literal[False], Minv: Any = ..., OPinv: Any = ..., OPpart: Part = ...,
    rng: Seed = ...,
) -> Complex: ...
@overload
def eigs(
    A: Any, k: int = ..., M: Any = ..., sigma: complex | None = ..., which: Which = ...,
    v0: ArrayLike | None = ..., ncv: int | None = ..., maxiter: int | None = ..., tol: float = ...,
    return_eigenvectors: bool = ..., Minv: Any = ..., OPinv: Any = ..., OPpart: Part = ...,
    rng: Seed = ...,
) -> tuple[Complex, Complex] | Complex: ...
# fmt: on
def eigs(
    A: Any,
    k: int = 6,
    M: Any = None,
    sigma: complex | None = None,
    which: Which = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Any = None,
    OPinv: Any = None,
    OPpart: Part = None,
    rng: Seed = None,
) -> tuple[Complex, Complex] | Complex:
    """Find k eigenpairs of A x = λ M x, as `scipy.sparse.linalg.eigs` does, after balancing.

    The arguments and results are SciPy's, and all are in the caller's coordinates. Each pair is
    checked on A itself. One whose residual is above rounding, or above what `tol` allows, is
    repaired; failing that, the problem is solved without balancing too, and the better answer is
    returned.

    Parameters
    ----------
    A, M : ndarray, sparse matrix or LinearOperator
        If their types differ, the problem is solved in one that holds both. With `M`, it is not
        balanced if either is an operator, or if a real `A` has a complex shift.
    k : int
        From n - 1 on, dense matrices go to `eig`, which finds all the pairs.
    sigma, which, ncv, maxiter, tol, return_eigenvectors, Minv, OPinv, OPpart
        As in SciPy.
    v0 : (n,) array_like, optional
        A real problem takes the real part of a complex one, in the phase that makes its largest
        entry real.
    rng : int or numpy.random.Generator, optional
        A seed repeats the result, with any version of SciPy.

    Returns
    -------
    w : (k,) ndarray
        Complex, in the precision of `A`.
    v : (n, k) ndarray
        Only with `return_eigenvectors`.

    Raises
    ------
    scipy.sparse.linalg.ArpackNoConvergence
        If ARPACK converges neither with balancing nor without. It holds the pairs that were found.
    RuntimeError
        If ``A - sigma M``, or `M` without a shift, is exactly singular.

    Warns
    -----
    AccuracyWarning
        If a pair's residual shows that it has lost half its digits, beyond what `tol` allows; or,
        in balanced units, that it has under three.

    Examples
    --------
    >>> a = 4 * np.eye(50, k=1) + np.eye(50, k=-1) / 4
    >>> eigs(a, k=1, which="LR", return_eigenvectors=False).real.round(6)  # 2 cos(π / 51)
    array([1.996207])
    """
    scipy_sparse_linalg("eigs")
    k = whole("k", k, 1, 2**63 - 1)
    if not np.isfinite(tol := real("tol", tol)):
        raise ValueError(f"tol must be finite, not {tol}")
    a = Products(A, "A")
    problem = Problem(
        a,
        None if M is None else Products(M, "M"),
        sigma,
        None if Minv is None else Products(Minv, "Minv"),
        None if OPinv is None else Products(OPinv, "OPinv"),
    )
    if k >= problem.a.n - 1:
        values, vectors = _all_pairs(problem)
        return (values, vectors) if return_eigenvectors else values

    options = dict(k=k, which=which, ncv=ncv, maxiter=maxiter, tol=tol, OPpart=OPpart)
    start = None if v0 is None else _checked_start(v0, problem)
    with np.errstate(all="ignore"):  # a pair that is not finite gets an infinite residual
        best = Solver(problem, start, np.random.default_rng(rng), options).best_attempt()
    dtype = np.result_type(a.dtype, np.complex64)
    values, vectors = best.values.astype(dtype), problem.normalised(best.vectors).astype(dtype)
    if best.shortfall is not None:
        vars(best.shortfall).update(eigenvalues=values, eigenvectors=vectors)
        raise best.shortfall
    for residuals, limit, matrix in (
        (best.residuals, problem.tolerable(tol), "A"),
        (best.balanced_residuals, max(UNCERTAIN, problem.tolerable(tol)), "the balanced matrix"),
    ):
        if (residuals > limit).any():
            worst = residuals.argmax()
            warnings.warn(
                f"pair {worst}, with the value {values[worst]:.6g}, has a residual of "
                f"{residuals[worst]:.2g} times the norm of {matrix}, and may be no eigenpair",
                AccuracyWarning,
                stacklevel=2,
            )
            break
    return (values, vectors) if return_eigenvectors else values
