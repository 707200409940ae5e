"""Algebraic Riccati equations: SciPy's solvers on a scaled equation, checked and corrected."""

from strictbal.linalg._riccati.solve import solve_continuous_are, solve_discrete_are

__all__ = ["solve_continuous_are", "solve_discrete_are"]
