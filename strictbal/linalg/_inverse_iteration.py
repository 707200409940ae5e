"""Inverse iteration on a stack of matrices, with many shifts at once, at O(n**2) for each."""

import numpy as np

from strictbal.linalg._arrays import UNIT, Array

# A solution that grows past this is scaled down. Only its direction counts.
LARGE = 1e100


class InverseIteration:
    """Holds A = Q H Q^H, with H upper Hessenberg, for the `wanted` matrices of a stack.

    The largest entry of each must be near 1.
    """

    def __init__(self, stack: Array, wanted: Array) -> None:
        self._held = np.unique(wanted)
        self._reflectors = []
        h = stack[self._held]
        for k in range(1, h.shape[1] - 1):
            v = h[:, k:, k - 1].copy()
            needed = np.linalg.norm(v[:, 1:], axis=1) > UNIT**2
            if not needed.any():
                continue
            phase = np.where(abs(v[:, 0]) > UNIT**4, v[:, 0] / abs(v[:, 0]), 1)
            v[:, 0] += np.linalg.norm(v, axis=1) * phase
            v *= np.where(needed, np.sqrt(2) / np.linalg.norm(v, axis=1), 0)[:, None]
            column, row = v[:, :, None], v.conj()[:, None]
            h[:, k:, k - 1 :] -= column * (row @ h[:, k:, k - 1 :])
            h[:, :, k:] -= (h[:, :, k:] @ column) * row
            self._reflectors.append(v.T)
        self._h = np.moveaxis(h, 0, 2)

    def step(self, matrices: Array, shifts: Array, starts: Array) -> Array:
        """Row k is inv(A - shifts[k] I) Q starts[k], where A is stack[matrices[k]].

        From a random start, its residual is within about sqrt(n) of the least that any vector has.
        A second step from it would undo that where the eigenvalue is ill-conditioned.
        """
        which = np.searchsorted(self._held, matrices) if len(self._held) > 1 else np.zeros(1, int)
        x = np.array(starts.T, np.result_type(self._h, shifts), order="C")
        self._solve_hessenberg(which, shifts, x)
        for reflector in reversed(self._reflectors):
            v, part = reflector[:, which], x[-len(reflector) :]
            part -= v * (v.conj() * part).sum(axis=0)
        return x.T

    def _solve_hessenberg(self, which: Array, shifts: Array, x: Array) -> None:
        """In place. Rotations of neighbouring columns make H - s I triangular from the right. Back
        substitution uses each column as it appears, so a shift needs only O(n) memory."""
        h, n = self._h, len(x)
        cosines, sines = np.empty_like(x), np.empty_like(x)
        column = h[:, -1, which] + np.zeros_like(x)
        column[-1] -= shifts
        for k in range(n - 1, -1, -1):
            below = h[k, k - 1, which] if k else 0
            pivot = np.hypot(abs(column[k]), abs(below))
            singular = pivot < UNIT / 16
            pivot[singular] = UNIT / 16
            x[k] /= pivot
            cosines[k] = c = np.where(singular, 1, column[k] / pivot)
            sines[k] = s = np.where(singular, 0, below / pivot)
            if k == 0:
                break
            if (grown := abs(x[k]) > LARGE).any():
                x[:, grown] /= LARGE
            before, column = h[:k, k - 1, which], column[:k]
            x[:k] -= column * (c.conj() * x[k]) + before * (s.conj() * x[k])
            x[k - 1] += shifts * s.conj() * x[k]
            column = before * c - column * s
            column[k - 1] -= shifts * c

        x[0] *= cosines[0].conj()
        for k in range(1, n):
            c, s = cosines[k], sines[k]
            x[k - 1], x[k] = c * x[k - 1] + s.conj() * x[k], c.conj() * x[k] - s * x[k - 1]
