"""Drive every gap, log2(r / c), to zero: by simultaneous steps while they pay, then by Newton."""

from contextlib import ExitStack
from typing import Any

import numpy as np
from petsc4py import PETSc

from strictbal.petsc._graph import Array
from strictbal.petsc._sums import Sums

_HISTORY = 5
# Osborne's step is half the gap. When all indices take it at once, a bipartite graph oscillates.
_STEP = 0.4
# A step of Newton's costs about this many rounds. The simultaneous steps end when that many do not
# quarter the gaps.
_PATIENCE = 20
_NEWTON_PATIENCE = 100
_MODEL_ERROR = 0.5


def _length(sums: Sums, v: Array) -> float:
    return float(sums.halo.sum(v @ v) ** 0.5)


def _anderson(sums: Sums, x: Array, tolerance: float, max_rounds: int) -> tuple[Array, Array]:
    """Simultaneous steps with Anderson's acceleration. Return the best scales, and their gaps."""
    halo = sums.halo
    gap = sums.gap(x)
    best, least = (x, gap), [_length(sums, gap)]
    moves, changes = np.zeros((2, _HISTORY, halo.n))
    gram = np.zeros((_HISTORY, _HISTORY))
    weights = np.zeros(_HISTORY)
    while halo.max(abs(gap)) > tolerance:
        slow = len(least) > _PATIENCE and least[-1] > least[-1 - _PATIENCE] / 4
        if slow or sums.rounds >= max_rounds:
            return best
        step = _STEP * gap - weights @ moves
        new_gap = sums.gap(x + step)
        k = len(least) % _HISTORY
        changes[k] = new_gap - gap
        moves[k] = step + _STEP * changes[k]
        x, gap = x + step, new_gap

        gram[k], overlaps, square = np.split(
            halo.sum(np.r_[changes @ changes[k], changes @ gap, gap @ gap]), [_HISTORY, -1]
        )
        gram[:, k], length = gram[k].copy(), float(square[0] ** 0.5)
        if length < least[-1]:
            best = x, gap
        elif length > 2 * least[-1]:  # the history misleads
            (x, gap), changes[:], moves[:], gram[:], overlaps[:] = best, 0, 0, 0, 0
        least.append(min(length, least[-1]))
        # The ridge keeps a gap that hardly changes from sending the scales far away.
        ridge = 1e-4 * length**2 + 1e-12 * gram.trace() + 1e-300
        weights = np.linalg.solve(gram + ridge * np.eye(_HISTORY), overlaps)
    return x, gap


def _newton_step(sums: Sums, gap: Array, shift: float) -> tuple[Array, Array]:
    """Solve (J + shift) step = gap at the base point. Return the step, and J times it.

    J is 2I less the row shares and the transposed column shares: a weighted graph's Laplacian.
    """
    with ExitStack() as stack:

        def owned(thing: Any) -> Any:
            stack.callback(thing.destroy)
            return thing

        matrix = owned(sums.column_shares.transpose(PETSc.Mat()))
        matrix.axpy(1, sums.row_shares, PETSc.Mat.Structure.DIFFERENT)
        matrix.scale(-1)
        step, right = map(owned, matrix.createVecs())
        right.set(2 + shift)
        diagonal = owned(PETSc.Mat().createAIJ(matrix.getSizes(), nnz=(1, 0), comm=matrix.comm))
        diagonal.setDiagonal(right)
        matrix.axpy(1, diagonal, PETSc.Mat.Structure.DIFFERENT)

        solver = owned(PETSc.KSP().create(matrix.comm))
        solver.setOptionsPrefix("strictbal_")
        solver.setOperators(matrix)
        solver.setType("bcgs")
        solver.setPCSide(PETSc.PC.Side.RIGHT)
        solver.setTolerances(rtol=0.01, max_it=500)
        solver.setFromOptions()
        right.array_w[:] = gap
        solver.solve(right, step)
        sums.rounds += 2 * solver.getIterationNumber()
        matrix.mult(step, right)
        result = step.array_r.real.astype(float)
        return result, right.array_r.real - shift * result


def _newton(sums: Sums, x: Array, gap: Array, tolerance: float, max_rounds: int) -> Array:
    """Newton's method with a Levenberg shift, which falls while the linear model holds."""
    halo, shift = sums.halo, 0.01
    best, least, mark, idle = x, np.inf, np.inf, 0
    while True:
        if (worst := halo.max(abs(gap))) < least:
            best, least = x, worst
        length = _length(sums, gap)
        mark, idle = (length, 0) if length < 0.9 * mark else (mark, idle + 1)
        rounding = 4 * np.finfo(PETSc.RealType).eps * max(halo.max(abs(x)), 4)
        stalled = idle > (3 if least < 16 * rounding else _NEWTON_PATIENCE)
        if least <= tolerance or stalled or sums.rounds >= max_rounds:
            return best
        sums.rebase(x)
        step, predicted = _newton_step(sums, gap, shift)
        if halo.any(~(abs(step) < 1e9)) or not _length(sums, gap - predicted) < 2 * length:
            shift *= 10  # the linear solver broke down
            continue
        step -= halo.sum(step.sum()) / halo.sum(int(sums.active.sum()))
        step *= sums.active
        new_gap = sums.gap(x + step)
        # In a curved valley a good step leaves larger gaps than it found, which the next one
        # removes. So the model may err by as much as the gaps, or by a small amount at each index.
        error = new_gap - (gap - predicted)
        allowance = _MODEL_ERROR / sums.p / 2 ** (idle // 10)
        surprise = _length(sums, error) / length
        if allowance:
            surprise = min(surprise, halo.max(abs(error)) / allowance)
        if surprise < 1:
            x, gap = x + step, new_gap
        factor = 0.1 if surprise < 0.2 else 0.5 if surprise < 0.5 else 1 if surprise < 1 else 4
        shift = max(factor * shift, 100 * float(np.finfo(PETSc.RealType).eps))


def find_scales(sums: Sums, start: Array, tolerance: float, max_rounds: int) -> Array:
    """Log-scales at which no gap is over the tolerance, or else the best that were seen."""
    return _newton(sums, *_anderson(sums, start, tolerance, max_rounds), tolerance, max_rounds)
