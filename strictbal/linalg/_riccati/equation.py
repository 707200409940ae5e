"""A Riccati equation, and the same one in other units."""

from typing import NamedTuple

import numpy as np

from strictbal._control.arguments import Array
from strictbal._result import times_power_of_two
from strictbal.linalg._scipy import scipy_linalg


class Units(NamedTuple):
    """Whole log-scales. Where there is no E, those of the rows are the states' negated."""

    rows: Array
    states: Array
    inputs: Array


def scale(matrix: Array, rows: Array, columns: Array) -> Array:
    return times_power_of_two(matrix, rows[:, None] + columns)


def hermitian_part(x: Array) -> Array:
    part: Array = x / 2 + x.conj().T / 2
    return part


class Equation(NamedTuple):
    """All in one type of double precision, with q and r Hermitian."""

    a: Array
    b: Array
    q: Array
    r: Array
    e: Array | None
    s: Array
    discrete: bool

    def in_units(self, units: Units) -> "Equation":
        """Its solution is `scale(x, -units.rows, -units.rows)`."""
        rows, states, inputs = units
        return Equation(
            scale(self.a, rows, states),
            scale(self.b, rows, inputs),
            scale(self.q, states, states),
            scale(self.r, inputs, inputs),
            None if self.e is None else scale(self.e, rows, states),
            scale(self.s, states, inputs),
            self.discrete,
        )

    def by_scipy(self, balanced: bool) -> Array:
        name = "solve_discrete_are" if self.discrete else "solve_continuous_are"
        solver = getattr(scipy_linalg(name), name)
        return np.asarray(solver(self.a, self.b, self.q, self.r, self.e, self.s, balanced))
