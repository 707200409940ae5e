"""A Riccati equation, and the same one in other units."""

import operator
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
    rate: float = 0  # divides all but E, in continuous time

    def then(self, other: "Units") -> "Units":
        return Units._make(map(operator.add, self, other))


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
        rows, states, inputs, rate = units
        return Equation(
            scale(self.a, rows - rate, states),
            scale(self.b, rows - rate, inputs),
            scale(self.q, states - rate, states),
            scale(self.r, inputs - rate, inputs),
            None if self.e is None else scale(self.e, rows, states),
            scale(self.s, states - rate, inputs),
            self.discrete,
        )

    def by_scipy(self, balanced: bool) -> Array:
        name = "solve_discrete_are" if self.discrete else "solve_continuous_are"
        solver = getattr(scipy_linalg(name), name)
        return np.asarray(solver(self.a, self.b, self.q, self.r, self.e, self.s, balanced))
