"""Count a pencil's infinite eigenvalues without rounding, modulo a prime.

Rounding splits a defective one into finite values as small as 1e8, or 1e5. The count is too high
if the prime happens to divide the determinant's leading coefficient, so it is no proof.
"""

import numpy as np

from strictbal.linalg._arrays import Array

# A product of two residues fits in 63 bits, and the powers of two run through all residues.
PRIME = 2_718_282_773
IMAGINARY_UNIT = pow(2, PRIME // 4, PRIME)


def count_infinite(a: Array, b: Array) -> int:
    """The order less the degree of det(A - w B). It is 0 for a singular pencil.

    Eliminate in B, row by row. A row that vanishes there is a constant row of the pencil:
    multiplying it by w raises the degree by one. At the end B is regular, and the degree is full.
    """
    n, count = len(a), 0
    both, pivots = np.hstack([b, a]), np.zeros(n, int)
    rows = _residues(both.real)
    if np.iscomplexobj(both):
        rows = (rows + IMAGINARY_UNIT * _residues(both.imag)) % PRIME
    for i, row in enumerate(rows):
        while True:
            factors = row[pivots[:i]]
            used = np.flatnonzero(factors)
            row[:] = (row - (factors[used, None] * rows[used] % PRIME).sum(axis=0)) % PRIME
            if row[:n].any():
                break
            row[:n], row[n:] = row[n:], 0
            count += 1
            if count > n:
                return 0
        pivots[i] = j = np.flatnonzero(row)[0]
        row[:] = row * pow(int(row[j]), -1, PRIME) % PRIME
        above = np.flatnonzero(rows[:i, j])
        rows[above] = (rows[above] - rows[above, j, None] * row) % PRIME
    return count


def _residues(x: Array) -> Array:
    mantissas, exponents = np.frexp(x)
    distinct, which = np.unique(exponents.ravel(), return_inverse=True)
    powers = np.array([pow(2, e, PRIME) for e in distinct.tolist()], np.int64)
    whole = np.ldexp(mantissas, 53).astype(np.int64)
    residues: Array = whole % PRIME * powers[which].reshape(x.shape) % PRIME
    return residues
