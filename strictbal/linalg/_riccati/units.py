"""Units for a Riccati equation that do not depend on those in which it is given."""

from importlib import import_module

import numpy as np

from strictbal._control import scales
from strictbal._control.arguments import Array
from strictbal._control.scales import log_magnitudes
from strictbal.linalg._riccati.equation import Equation, Units, scale


def balancing_units(equation: Equation) -> Units:
    """Those that balance the magnitudes of the Hamiltonian matrix, and bring R to their size."""
    a, b, q, r, e, s, discrete = equation
    states = np.zeros(len(a))
    if e is not None:
        rows, states = _equilibrate("e", e)
        e = scale(e, rows, states)
        a = np.linalg.solve(e, scale(a, rows, states))
        b = np.linalg.solve(e, scale(b, rows, np.zeros(len(r))))
        q, s = scale(q, states, states), scale(s, states, np.zeros(len(r)))
    a, b, q, s = abs(a), abs(b), abs(q), abs(s)
    inputs = _discrete_inputs(a, b, q, r) if discrete else np.add(*_equilibrate("r", r)) / 2
    b, s = b * np.exp2(inputs), s * np.exp2(inputs)
    a = a + b @ s.T
    hamiltonian = np.nan_to_num(np.block([[a, b @ b.T], [q + s @ s.T, a.T]]))

    logs = log_magnitudes(hamiltonian)
    balanced = scales.balance_logs(logs)
    level = scales.log_level(logs, balanced)
    if discrete:
        level = max(level, 0)  # the pencil holds an identity beside A
    x = scales.placed(logs, balanced.log2_scale, balanced.blocks, level)
    units = _completed(equation, states + scales.symplectic(x)[: len(a)], inputs + level / 2)
    return units if discrete else units._replace(rate=round(level))


def units_of_effort(equation: Equation) -> Units:
    """Those in which B has size 1. Where control is dear, X grows with its price and not with Q."""
    states = np.full(len(equation.a), float(np.frexp(abs(equation.b).max())[1]))
    return Units(-states, states, np.zeros(len(equation.r)))


def units_of_solution(equation: Equation, x: Array) -> Units:
    """Those in which the cost, Eᴴ X E, has a unit diagonal as far as x resolves it."""
    cost = abs((x if equation.e is None else equation.e.conj().T @ x @ equation.e).diagonal())
    states = -np.log2(np.maximum(cost, 2.0**-52 * cost.max() or 1)) / 2
    return _completed(equation, states, np.zeros(len(equation.r)))


def _completed(equation: Equation, states: Array, inputs: Array) -> Units:
    states = np.round(states)
    rows = -states if equation.e is None else -(log_magnitudes(equation.e) + states).max(axis=1)
    return Units(np.round(rows), states, np.round(inputs))


def _discrete_inputs(a: Array, b: Array, q: Array, r: Array) -> Array:
    """R may be singular, so an input is also weighed by the first cost that it causes."""
    weights = abs(r.diagonal()) + (b * (q @ b)).sum(axis=0)
    for _ in range(len(a)):
        if weights.all():
            break
        b = a @ b
        weights = np.where(weights > 0, weights, (b * (q @ b)).sum(axis=0))
    return np.where(np.isfinite(logs := np.log2(weights)), -logs / 2, 0)


def _equilibrate(name: str, matrix: Array) -> tuple[Array, Array]:
    """Whole log-scales of the rows and columns of a matrix that has to be nonsingular.

    The transversal with the largest product becomes 1, and the similarity that is left balances.
    """
    logs = log_magnitudes(matrix)
    singular = ValueError(f"{name} is numerically singular")
    try:
        order = import_module("scipy.optimize").linear_sum_assignment(-logs.T)[1]
    except ValueError:
        raise singular from None
    pivots = logs[order].diagonal()
    unit = logs[order] - pivots[:, None]
    balanced = scales.balance_logs(unit)
    columns = np.round(scales.placed(unit, balanced.log2_scale, balanced.blocks, -1))
    rows = np.empty(len(matrix))
    rows[order] = -np.round(pivots) - columns
    if not np.linalg.cond(scale(matrix, rows, columns)) < 2.0**52:
        raise singular
    return rows, columns
