"""The arguments of Riccati and Lyapunov equations, whose errors say which matrix is at fault."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from strictbal import _core
from strictbal._control.arguments import check_dense, check_finite, common_stack
from strictbal.linalg._arguments import DOUBLE, Array, in_double


def matrices(arguments: Mapping[str, Any]) -> tuple[dict[str, Array], np.dtype[Any]]:
    """Finite stacks of one shape and one double type, in C order; and the type they had in common.

    As in SciPy, a scalar or a vector is a matrix of one row.
    """
    given, types = {}, []
    for name, value in arguments.items():
        check_dense(name, value)
        try:
            array, dtype = in_double(value, "the matrix")
        except (TypeError, ValueError) as error:
            raise type(error)(f"{name}: {error}") from None
        given[name] = array if array.ndim > 1 else array.reshape(1, -1)
        check_finite(name, given[name])
        types.append(dtype)
    _check_shapes(given)
    dtype = np.result_type(*types)
    double = DOUBLE[dtype.kind]
    return common_stack({name: x.astype(double, copy=False) for name, x in given.items()}), dtype


def _check_shapes(given: dict[str, Array]) -> None:
    n, m = given["a"].shape[-2], given["b"].shape[-1] if "b" in given else 0
    if given["a"].shape[-1] != n:
        raise ValueError(f"a must be square, not of shape {given['a'].shape}")
    shapes = {"b": (n, m), "s": (n, m), "r": (m, m)}
    for name, matrix in given.items():
        if matrix.shape[-2:] != (shape := shapes.get(name, (n, n))):
            columns = f" and b has {m} columns" if "b" in given else ""
            raise ValueError(
                f"{name} must have shape {shape}, not {matrix.shape}: a has {n} rows{columns}"
            )


def solutions(given: dict[str, Array], discrete: bool, as_given: bool) -> tuple[Array, float]:
    """With the largest of their estimated errors."""
    x = np.empty_like(given["a"])
    return x, _core.solve_equations(given, x, discrete, as_given) if x.size else 0
