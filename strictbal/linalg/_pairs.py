"""The conjugate pairs of real matrices, stored as LAPACK stores them.

The two eigenvalues of a pair are neighbours, the upper one first. Their vectors p + iq and p - iq
are packed as the real columns p and q. So unpacked = packed @ P, where P has a block
[[1, 1], [i, -i]] for each pair. For complex matrices nothing is paired, and P is the identity.
"""

import numpy as np

from strictbal.linalg._arrays import Array
from strictbal.linalg._stacks import picked


class Pairs:
    """The pairs in each row of `values`, of shape (count, n)."""

    def __init__(self, values: Array, real: bool) -> None:
        self.real = real
        self.upper = (values.imag > 0) & real
        self.lower = (values.imag < 0) & real
        self.mates = np.arange(values.shape[1]) + self.upper - self.lower

    def of_mates(self, x: Array) -> Array:
        """For each index, the x of its mate, or its own if it has none."""
        return picked(x, self.mates)

    def links(self) -> Array:
        linked: Array = self.mates[:, :, None] == np.arange(self.mates.shape[1])
        return linked

    def pack(self, z: Array) -> Array:
        """z @ inv(P), which must be real for real matrices."""
        return np.where(self.lower[:, None], -z.imag, z.real) if self.real else z

    def unpack(self, x: Array) -> Array:
        """x @ P, exactly."""
        z = x.astype(complex)
        k, j = np.nonzero(self.upper)
        if k.size:
            z.imag[k, :, j] = x[k, :, j + 1]
            z[k, :, j + 1] = z[k, :, j].conj()
        return z

    def mixed(self, x: Array, own: Array, other: Array) -> Array:
        """Each column of x times its `own`, plus the column of its mate times its `other`."""
        result: Array = x * own[:, None]
        if self.upper.any():
            result[:, :, :-1] += x[:, :, 1:] * (other * self.upper)[:, None, :-1]
            result[:, :, 1:] += x[:, :, :-1] * (other * self.lower)[:, None, 1:]
        return result

    def times(self, x: Array, values: Array) -> Array:
        """x @ W, where W = P @ diag(values) @ inv(P)."""
        return self.mixed(x, values.real if self.real else values, -values.imag)

    def to_complex(self, m: Array) -> Array:
        """inv(P) @ m @ P, with one rounding in each part."""
        z = self.unpack(m)
        k, j = np.nonzero(self.upper)
        first, second = 0.5 * z[k, j], 0.5j * z[k, j + 1]
        z[k, j], z[k, j + 1] = first - second, first + second
        return z

    def to_real(self, z: Array) -> Array:
        """P @ z @ inv(P)."""
        z = z.copy()
        k, j = np.nonzero(self.upper)
        z[k, j], z[k, j + 1] = z[k, j] + z[k, j + 1], 1j * (z[k, j] - z[k, j + 1])
        return self.pack(z)

    def spread(self, bound: Array) -> Array:
        """abs(inv(P)) @ bound @ abs(P)."""
        bound = bound.copy()
        k, j = np.nonzero(self.upper)
        bound[k, :, j] = bound[k, :, j + 1] = bound[k, :, j] + bound[k, :, j + 1]
        bound[k, j] = bound[k, j + 1] = 0.5 * (bound[k, j] + bound[k, j + 1])
        return bound
