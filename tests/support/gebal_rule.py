"""LAPACK 3.12's scaling, one slow step at a time, with norms and peaks as the reference BLAS finds
them. It is the reference for NaN, which OpenBLAS's kernels treat in their own way."""

import math

import numpy as np


def _norm(line):
    parts = line.copy().view(line.real.dtype)
    return parts.dtype.type(math.nan if np.isnan(parts).any() else math.hypot(*parts))


def _peak(line):
    """No number is larger than a NaN that comes first, and a later NaN is larger than none."""
    sizes = abs(line.real) + abs(line.imag)
    peak = line[0 if np.isnan(sizes[0]) else np.nanargmax(sizes)]
    return np.hypot(peak.real, peak.imag)


def _factor(c, r, c_peak, r_peak, limit):
    """The power of two that is to multiply the column."""
    f, before = type(c)(1), c + r
    while c < r / 2 and max(f, c, c_peak) < limit and min(r / 2, r_peak) > 1 / limit:
        f, c, c_peak, r, r_peak = f * 2, c * 2, c_peak * 2, r / 2, r_peak / 2
    while c / 2 >= r and max(r, r_peak) < limit and min(f, c / 2, c_peak) > 1 / limit:
        f, c, c_peak, r, r_peak = f / 2, c / 2, c_peak / 2, r * 2, r_peak * 2
    return f if c + r < type(c)(0.95) * before else 1


@np.errstate(all="ignore")
def scale_block(a, lo, hi):
    """Scale rows and columns lo to hi of `a` in place. Returns their factors, and INFO."""
    real = np.finfo(a.dtype)
    limit, block = float(real.eps) / float(real.tiny) / 2, slice(lo, hi + 1)
    factors, stepped = np.ones(len(a)), True
    while stepped:
        stepped = False
        for i in range(lo, hi + 1):
            column, row = a[: hi + 1, i], a[i, lo:]
            sizes = _norm(a[block, i]), _norm(a[i, block]), _peak(column), _peak(row)
            if 0 in sizes[:2]:
                continue
            if np.isnan(sizes).any():
                return factors[block], -3
            f = _factor(*sizes, limit)
            if f != 1 and 1 / limit <= factors[i] * f <= limit:
                for line, by in (row, 1 / f), (column, f):
                    line.real *= by
                    if np.iscomplexobj(line):
                        line.imag *= by
                factors[i] *= f
                stepped = True
    return factors[block], 0
