"""Runs of ARPACK, and the choice among them."""

import dataclasses
import inspect
from typing import Any, NamedTuple

import numpy as np

from strictbal._products import scipy_sparse_linalg
from strictbal.linalg._arrays import Array, ldexp
from strictbal.linalg._eigs import scaling
from strictbal.linalg._eigs.problem import Problem
from strictbal.linalg._eigs.repair import repair_pairs

# Residuals, in units of rounding. A pair over the first is repaired, and one that stays over the
# second is worth another run. ARPACK's own grow with its restarts, and may pass up to the third.
_ROUNDING, _CLOSE_ENOUGH, _DRIFT = 16, 40, 1000

# Balancing buys accuracy that no residual shows, so the plain run must beat it by this factor.
_MARGIN = 8

# The restarts that a plain run is worth, where all that it can gain is a little rounding.
_BRIEF_RUN = 50

# Where sigma is moved off an eigenvalue, this share of the way to the farthest value found.
_NUDGE = 2.0**-8


class Attempt(NamedTuple):
    """Pairs in the caller's coordinates, with vectors of length 1."""

    values: Array
    vectors: Array
    residuals: Array
    good_enough: bool
    shortfall: Exception | None  # ARPACK's word that these are not all the pairs


class _Run(NamedTuple):
    """What ARPACK returned."""

    scaled: scaling.Scaled
    values: Array
    vectors: Array
    residuals: Array  # on `scaled.problem`, or else on A
    residuals_on_a: Array
    shortfall: Exception | None


class Solver(NamedTuple):
    problem: Problem
    v0: Array | None
    rng: np.random.Generator
    options: dict[str, Any]  # those of SciPy's arguments that no scaling changes

    def _run(self, scaled: scaling.Scaled) -> _Run:
        arpack, problem, shortfall = scipy_sparse_linalg("eigs"), self.problem, None
        arguments = scaled.arguments | self.options
        if "rng" in inspect.signature(arpack.eigs).parameters:
            arguments["rng"] = self.rng
        else:
            arguments["v0"] = self.rng.uniform(-1, 1, problem.a.n).astype(problem.dtype)
        if self.v0 is not None:
            arguments["v0"] = scaled.start(self.v0)
        try:
            values, vectors = arpack.eigs(**arguments)
        except arpack.ArpackNoConvergence as error:
            values, vectors, shortfall = error.eigenvalues, error.eigenvectors, error

        pairs = values.astype(complex), vectors.astype(complex)
        return _Run(scaled, *pairs, *scaled.residuals(problem, *pairs), shortfall)

    def _run_off_eigenvalues(self, scaled: scaling.Scaled) -> _Run:
        """A shift that is all but an eigenvalue drowns the other pairs in that one's rounding."""
        run, problem, sigma = self._run(scaled), self.problem, self.problem.sigma
        if sigma is None or problem.shifted_inverse or self.options["which"] != "LM":
            return run

        def distances(run: _Run) -> Array:
            return abs(ldexp(run.values, run.scaled.log2_unit) - sigma)

        sound = run.residuals <= max(_DRIFT * problem.unit, self.options["tol"])
        if sound.all() or not distances(run).min() < _NUDGE / 8 * distances(run).max():
            return run
        for _ in range(3):  # the first distances are themselves unsound
            reach = float(distances(run).max())
            moved = dataclasses.replace(problem, sigma=sigma + _NUDGE * reach)
            rescaled = scaled.problem and scaling.balanced(moved, self.rng)
            again = self._run(rescaled or scaling.as_given(moved))
            if again.shortfall:
                break
            run = again
            if reach / 8 < distances(run).max() < 8 * reach:
                break
        return run

    def _attempt(self, scaled: scaling.Scaled) -> Attempt:
        run, problem, tol = self._run_off_eigenvalues(scaled), self.problem, self.options["tol"]
        unit, balanced, found = problem.unit, run.scaled.problem, run.residuals.copy()
        if balanced is not None:
            # Values are mended here: A's norm may be so much larger that it hides their errors.
            limits = np.maximum(_DRIFT * unit, balanced.allowed_by(tol, run.values))
            repair_pairs(balanced, run.values, run.vectors, run.residuals, limits)

        values, vectors = run.scaled.in_callers_coordinates(run.values, run.vectors)
        mended = (run.residuals != found).any()
        residuals = problem.residuals(values, vectors) if mended else run.residuals_on_a
        limits = np.clip(4 * run.residuals, _ROUNDING * unit, _DRIFT * unit)
        limits = np.maximum(limits, problem.allowed_by(tol, values))
        repair_pairs(problem, values, vectors, residuals, limits)
        close = bool((residuals <= np.maximum(limits, _CLOSE_ENOUGH * unit)).all())
        return Attempt(values, vectors, residuals, close and not run.shortfall, run.shortfall)

    def _rank(self, attempt: Attempt, margin: float) -> tuple[bool, int, float]:
        """The lower the better: a full answer, then the most sound pairs, then the least error."""
        sound = int((attempt.residuals <= self.problem.tolerable(self.options["tol"])).sum())
        return attempt.shortfall is not None, -sound, margin * attempt.residuals.max(initial=0)

    def _polished(self, first: Attempt, scaled: scaling.Scaled) -> Attempt:
        """Take a plain run's smaller residuals only if it confirms the balanced run's values."""
        brief = self.options | {"maxiter": min(self.options["maxiter"] or _BRIEF_RUN, _BRIEF_RUN)}
        plain = self._replace(options=brief)._attempt(scaling.as_given(self.problem))
        if not self._rank(plain, _MARGIN) < self._rank(first, 1):
            return first
        size = abs(first.values).max()
        if scaled.problem is not None:
            size = max(size, np.ldexp(scaled.problem.a_norm, scaled.log2_unit))
        apart = abs(np.subtract.outer(first.values, plain.values))
        farthest = max(apart.min(axis=0).max(), apart.min(axis=1).max())
        return plain if farthest <= _DRIFT * self.problem.unit * size else first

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
        sound = first and (first.residuals <= _DRIFT * self.problem.unit).all()
        try:
            if scaled and first and sound and not first.shortfall:
                return self._polished(first, scaled)
            plain = self._attempt(scaling.as_given(self.problem))
        except RuntimeError:
            if first is None:
                raise
            return first
        return plain if not first or self._rank(plain, _MARGIN) < self._rank(first, 1) else first
