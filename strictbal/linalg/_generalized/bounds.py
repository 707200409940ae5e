"""Proved radii for the finite eigenvalues of a pencil.

Take a vector x for each value: r = A x - t B x and z = B x for a finite value t, and r = B x and
z = A x for an infinite one. With E = inv(Z) R, column j of inv(Z) (A - w B) X is (t - w) e_j + E_j,
or e_j - w E_j. That matrix is singular only if a column is not diagonally dominant, under any
weights on the rows. So each eigenvalue is in a disc around some t, or else |w| is so large that
|w E_j| reaches 1. As E grows from zero no eigenvalue can leave its component of these regions.
"""

import numpy as np

from strictbal.linalg._arrays import Array
from strictbal.linalg._discs import discs
from strictbal.linalg._generalized.residual import residual
from strictbal.linalg._similarity import SLACK, TINY, _fixed_bound, _rounding, product_above
from strictbal.linalg._stacks import alike, components, inverses


def radii(a: Array, b: Array, values: Array, x: Array) -> Array:
    """The eigenvalues pair off with `values`, each within its radius; inf where not proved."""
    infinite = ~np.isfinite(values)
    t = np.where(infinite, 0, values).astype(complex)
    bound = _remainder_bound(a, b, t, infinite, x.astype(complex))
    if not np.isfinite(bound).all():
        return np.full(len(a), np.inf)
    if not infinite.any():  # inv(B) A is then similar to diag(t) + E
        proved: Array = discs(t[None], bound.T[None].copy())[0][0]
        return proved

    weights = 1 / abs(t).clip(1)
    reach = SLACK * product_above(weights, bound) / weights
    gaps = abs(t[:, None] - t)
    linked = gaps <= SLACK * (reach[:, None] + reach)
    far_out = infinite | (SLACK * (abs(t) + reach) * reach[infinite].max() >= 1)
    labels = components((linked & ~infinite & ~infinite[:, None])[None])
    cover = SLACK * np.where(alike(labels)[0], gaps + reach, 0).max(axis=1)
    return np.where(np.isin(labels[0], labels[0, far_out]), np.inf, cover)


def _remainder_bound(a: Array, b: Array, t: Array, infinite: Array, x: Array) -> Array:
    """At least |E|. For any Y, E = Y R + (I - Y Z) E. It is inf unless Z is proved invertible."""
    r, r_error, z, z_error = residual(a, b, t, infinite, x)
    y, rounding = inverses(z.T[None])[0].T, _rounding(z)
    defect = SLACK * abs(y @ z - np.eye(len(a)))
    defect += product_above(abs(y), z_error + rounding * abs(z))
    size = SLACK * abs(y @ r)
    direct = product_above(abs(y), r_error + rounding * abs(r))
    bound: Array = SLACK * (size + _fixed_bound(direct[None], defect[None], size[None])[0]) + TINY
    return bound
