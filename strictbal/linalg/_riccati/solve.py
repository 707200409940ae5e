"""SciPy's two calls, and the checks of their arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from strictbal._control.arguments import Array, finite_array, largest_at
from strictbal._options import flag
from strictbal.linalg._riccati.equation import Equation, hermitian_part
from strictbal.linalg._riccati.search import best_solution
from strictbal.linalg._scipy import scipy_linalg


def solve_continuous_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> Array:
    """The stabilising X with AᴴXE + EᴴXA - (EᴴXB + S) R⁻¹ (BᴴXE + Sᴴ) + Q = 0. Needs SciPy.

    The arguments are those of `scipy.linalg.solve_continuous_are`, stacks included. The accuracy
    does not depend on the units of the states, the inputs, the cost or time. With
    `balanced=False` the result is SciPy's on the equation as it is.

    Raises ValueError or TypeError for a bad argument, and LinAlgError if no stabilising solution
    is found.

    >>> solve_continuous_are([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]], 1).round(12)
    array([[2., 1.],
           [1., 2.]])
    """
    return _solve_stack({"a": a, "b": b, "q": q, "r": r, "e": e, "s": s}, False, balanced)


def solve_discrete_are(
    a: ArrayLike,
    b: ArrayLike,
    q: ArrayLike,
    r: ArrayLike,
    e: ArrayLike | None = None,
    s: ArrayLike | None = None,
    balanced: bool = True,
) -> Array:
    """The stabilising X with AᴴXA - EᴴXE - (AᴴXB + S)(R + BᴴXB)⁻¹(BᴴXA + Sᴴ) + Q = 0. Needs SciPy.

    As `solve_continuous_are`, for `scipy.linalg.solve_discrete_are`. R may be singular.

    >>> solve_discrete_are(1, 1, 1, 2).round(12)
    array([[2.]])
    """
    return _solve_stack({"a": a, "b": b, "q": q, "r": r, "e": e, "s": s}, True, balanced)


def _solve_stack(arguments: dict[str, Any], discrete: bool, balanced: bool) -> Array:
    scipy_linalg("a Riccati equation")
    balanced = flag("balanced", balanced)
    given = {
        name: np.atleast_2d(finite_array(name, value))
        for name, value in arguments.items()
        if value is not None or name not in ("e", "s")
    }
    lead = _check_shapes(given)
    dtype = np.result_type(np.float64, *given.values())
    result = np.empty(lead + given["a"].shape[-2:], dtype)
    stacks = {name: np.broadcast_to(x, lead + x.shape[-2:]) for name, x in given.items()}
    with np.errstate(all="ignore"):
        for at in np.ndindex(lead) if result.size else ():
            try:
                equation = _equation({name: x[at] for name, x in stacks.items()}, dtype, discrete)
                result[at] = best_solution(equation) if balanced else equation.by_scipy(False)
            except ValueError as error:
                if not at:
                    raise
                raise type(error)(f"at {at} in the stack: {error}") from None
    if not np.isfinite(result).all():
        raise OverflowError(f"the solution overflows {dtype}")
    return result


def _check_shapes(given: dict[str, Array]) -> tuple[int, ...]:
    """Returns the shape of the stack."""
    n, m = given["a"].shape[-2], given["b"].shape[-1]
    if given["a"].shape[-1] != n:
        raise ValueError(f"a must be square, not of shape {given['a'].shape}")
    for name, matrix in given.items():
        shape = {"b": (n, m), "s": (n, m), "r": (m, m)}.get(name, (n, n))
        if matrix.shape[-2:] != shape:
            raise ValueError(
                f"{name} must have shape {shape}, not {matrix.shape}: "
                f"a has {n} rows and b has {m} columns"
            )
    leads = {name: matrix.shape[:-2] for name, matrix in given.items()}
    try:
        return np.broadcast_shapes(*leads.values())
    except ValueError:
        raise ValueError(f"the stacks' shapes do not broadcast: {leads}") from None


def _equation(given: dict[str, Array], dtype: np.dtype[Any], discrete: bool) -> Equation:
    for name in "qr":
        defect = abs(given[name] - given[name].conj().T)
        if defect.any() and defect.sum(0).max() > 100 * np.spacing(abs(given[name]).sum(0).max()):
            i, j = largest_at(defect)
            raise ValueError(f"{name} must be symmetric or Hermitian: see row {i}, column {j}")
    m = {name: matrix.astype(dtype) for name, matrix in given.items()}
    if m["b"].size == 0:  # no input is as good as one that does nothing
        idle = np.zeros((len(m["a"]), 1), dtype)
        m.update(b=idle, s=idle, r=np.ones((1, 1), dtype))
    q, r, s = hermitian_part(m["q"]), hermitian_part(m["r"]), m.get("s", np.zeros_like(m["b"]))
    return Equation(m["a"], m["b"], q, r, m.get("e"), s, discrete)
