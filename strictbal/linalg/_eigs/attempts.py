"""Runs of ARPACK, and the choice among them."""

import dataclasses
import inspect
from typing import Any, NamedTuple

import numpy as np

from strictbal._products import scipy_sparse_linalg
from strictbal.linalg._arguments import Array
from strictbal.linalg._eigs import scaling
from strictbal.linalg._eigs.powers_of_two import ldexp
from strictbal.linalg._eigs.problem import Problem
from strictbal.linalg._eigs.repair import repair_pairs

# A residual that is only rounding, in units of it. ARPACK's own grow with its restarts up to this.
_ROUNDING = 1000

# One residual is clearly worse than another from this factor on. Balancing buys accuracy that no
# residual shows, so the plain run must be clearly better.
_MARGIN = 8

# Where sigma is moved off an eigenvalue, this share of the way to the farthest value found.
_NUDGE = 2.0**-8


def scipys_eigs() -> Any:
    """Reached through `eigsh`'s own globals, since a program may put ours in its public place."""
    return inspect.unwrap(scipy_sparse_linalg("eigs").eigsh).__globals__["eigs"]


class Attempt(NamedTuple):
    """Pairs in the caller's coordinates, with vectors of length 1."""

    values: Array
    vectors: Array
    residuals: Array
    balanced_residuals: Array
    good_enough: bool
    shortfall: Exception | None  # ARPACK's word that these are not all the pairs


class _Run(NamedTuple):
    """What ARPACK returned."""

    scaled: scaling.Scaled
    values: Array
    vectors: Array
    residuals: Array  # on `scaled.problem`, or else on A
    shortfall: Exception | None


class Solver(NamedTuple):
    problem: Problem
    v0: Array | None
    rng: np.random.Generator
    options: dict[str, Any]  # those of SciPy's arguments that no scaling changes

    def _run(self, scaled: scaling.Scaled) -> _Run:
        arpack, problem, shortfall = scipy_sparse_linalg("eigs"), self.problem, None
        arguments = scaled.arguments | self.options
        if "rng" in inspect.signature(scipys_eigs()).parameters:
            arguments["rng"] = self.rng
        else:
            arguments["v0"] = self.rng.uniform(-1, 1, problem.a.n).astype(problem.dtype)
        if self.v0 is not None:
            arguments["v0"] = scaled.start(self.v0)
        try:
            values, vectors = scipys_eigs()(**arguments)
        except arpack.ArpackNoConvergence as error:
            values, vectors, shortfall = error.eigenvalues, error.eigenvectors, error

        pairs = values.astype(complex), vectors.astype(complex)
        return _Run(scaled, *pairs, scaled.residuals(problem, *pairs), shortfall)

    def _run_off_eigenvalues(self, scaled: scaling.Scaled) -> _Run:
        """A shift that is all but an eigenvalue passes that one's rounding to the other pairs."""
        run, problem, sigma = self._run(scaled), self.problem, self.problem.sigma
        if sigma is None or problem.shifted_inverse or self.options["which"] != "LM":
            return run
        distances = abs(ldexp(run.values, run.scaled.log2_unit) - sigma)
        sound = run.residuals <= max(_ROUNDING * problem.unit, self.options["tol"])
        if sound.all() or not distances.min() < _NUDGE / 8 * distances.max():
            return run
        moved = dataclasses.replace(problem, sigma=sigma + _NUDGE * float(distances.max()))
        again = self._run(
            (scaled.problem and scaling.balanced(moved, self.rng)) or scaling.as_given(moved)
        )
        return run if again.shortfall else again

    def _attempt(self, scaled: scaling.Scaled) -> Attempt:
        run, problem, tol = self._run_off_eigenvalues(scaled), self.problem, self.options["tol"]
        if balanced := run.scaled.problem:
            # Values are repaired here: A's norm may be so much larger that it hides their errors.
            limits = np.maximum(_ROUNDING * problem.unit, balanced.allowed_by(tol, run.values))
            repair_pairs(balanced, run.values, run.vectors, run.residuals, limits)
        values, vectors = run.scaled.in_callers_coordinates(run.values, run.vectors)
        residuals = problem.residuals(values, vectors) if balanced else run.residuals
        allowed = problem.allowed_by(tol, values)
        limits = np.maximum(_ROUNDING * problem.unit, allowed)
        # What mapping back has added to a residual is repaired, even if it is only a little.
        targets = np.maximum(_MARGIN * np.maximum(run.residuals, 2 * problem.unit), allowed)
        repair_pairs(problem, values, vectors, residuals, np.minimum(limits, targets))
        good_enough = bool((residuals <= limits).all()) and not run.shortfall
        return Attempt(values, vectors, residuals, run.residuals, good_enough, run.shortfall)

    def _rank(self, attempt: Attempt, margin: float) -> tuple[bool, int, float]:
        """The lower the better: a full answer, then the most sound pairs, then the least error."""
        sound = int((attempt.residuals <= self.problem.tolerable(self.options["tol"])).sum())
        return attempt.shortfall is not None, -sound, margin * attempt.residuals.max(initial=0)

    def best_attempt(self) -> Attempt:
        first, scaled, state = None, None, self.rng.bit_generator.state
        try:
            if scaled := scaling.balanced(self.problem, self.rng):
                first = self._attempt(scaled)
        except (RuntimeError, ValueError):
            pass  # if the scales are not to blame, the plain run raises it again
        if first and first.good_enough:
            return first
        # From the same start as SciPy's, so that this run converges whenever SciPy's would.
        self.rng.bit_generator.state = state
        try:
            plain = self._attempt(scaling.as_given(self.problem))
        except RuntimeError:
            if first is None:
                raise
            return first
        if first and not self._rank(plain, _MARGIN) < self._rank(first, 1):
            return first
        if not scaled:
            return plain
        # A residual that is small beside a badly scaled A says little about the value.
        return plain._replace(
            balanced_residuals=scaled.balanced_residuals(plain.values, plain.vectors)
        )
