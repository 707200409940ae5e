"""Seeded matrices for comparing gebal with LAPACK's, and the call to LAPACK itself."""

import ctypes

import numpy as np
import pytest
from scipy.linalg import get_lapack_funcs, lapack

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]

needs_lapack_3_12 = pytest.mark.skipif(
    lapack.ilaver() < (3, 12, 0), reason="an older LAPACK makes its swaps in another order"
)


def lapack_gebal(a, job):
    (routine,) = get_lapack_funcs(("gebal",), (a,))
    *result, info = routine(a, scale=job in "SB", permute=job in "PB")
    assert info == 0
    return tuple(result)


def call_fortran(library, name, job, a, n, bits=32):
    """Balance the first n rows of the column-major `a`. The type's letter goes into `name`."""
    integers = np.array([[n], [len(a)], [-9], [-9], [-9]], f"int{bits}")
    order, lda, ilo, ihi, info = integers
    scale = np.zeros(n, a.real.dtype)
    pointers = [ctypes.c_void_p(x.ctypes.data) for x in (order, a, lda, ilo, ihi, scale, info)]
    routine = getattr(library, name.format("sdcz"["fdFD".index(a.dtype.char)]))
    routine(job.encode(), *pointers, ctypes.c_size_t(1))
    return ilo[0], ihi[0], scale, info[0]


def gaussian(rng, n, dtype):
    a = rng.standard_normal((n, n))
    return a + 1j * rng.standard_normal((n, n)) if np.dtype(dtype).kind == "c" else a


def rescaled(rng, a, decades):
    d = 10.0 ** rng.uniform(-decades, decades, len(a))
    return a * d / d[:, None]


def dense(rng, n, dtype):
    return rescaled(rng, gaussian(rng, n, dtype), rng.choice([0, 1, 6, 9]))


def thin(rng, n, dtype):
    """A few entries a row. The product leaves zeros of both signs."""
    return dense(rng, n, dtype) * (rng.random((n, n)) < rng.uniform(0.5, 3) / n)


def reducible(rng, n, dtype):
    """A block between two triangles, shuffled."""
    lo, end = np.sort(rng.integers(0, n + 1, 2))
    keep = np.triu(rng.random((n, n)) < rng.choice([0.2, 1]))
    keep[lo:end, lo:end] = True
    order = rng.permutation(n)
    return (dense(rng, n, dtype) * keep)[np.ix_(order, order)]


def triangular(rng, n, dtype):
    """Upper or lower, with zeros of both signs, and at times one tiny entry among those."""
    a = dense(rng, n, dtype) * np.tri(n)
    a[0, -1] += rng.choice([0, np.finfo(dtype).smallest_subnormal])
    return a.T if rng.integers(3) else a


def graded(rng, n, dtype):
    """Banded or full, with magnitudes that fall along the rows, the columns or both."""
    i, j = np.indices((n, n)) / n
    slope = rng.uniform(-1, 1, 2) * np.log10(np.finfo(dtype).max) / 2.2
    band = abs(i - j) * n < rng.choice([1.5, 3.5, n])
    return gaussian(rng, n, dtype) * 10.0 ** (slope[0] * i + slope[1] * j) * band


def extreme(rng, n, dtype):
    """Magnitudes near overflow, near underflow, or anywhere between."""
    info = np.finfo(dtype)
    least, most = info.minexp - info.nmant, info.maxexp
    width = rng.choice([10, 80, most - least])
    low = rng.choice([least, most - width, rng.integers(least, most - width + 1)])
    pattern = (dense, thin, reducible)[rng.integers(3)](rng, n, dtype) != 0
    size = np.ldexp(rng.uniform(0.5, 0.99, (n, n)), rng.integers(low, low + width + 1, (n, n)))
    phase = gaussian(rng, n, dtype)
    return phase / abs(phase) * pattern * size


def shifted(rng, n, dtype):
    """An ordinary matrix, moved as a whole to where LAPACK's guards or the squares give out."""
    a = (dense, thin, reducible)[rng.integers(3)](rng, n, dtype)
    top = np.finfo(dtype).maxexp
    largest = rng.choice([top, top // 2, 0, 40 - top // 2, 90 - top]) - rng.integers(1, 70)
    return a / (abs(a).max() or 1) * 2.0 ** int(largest)


def integers(rng, n, dtype):
    """Small whole numbers under a scaling by powers of two, where norms tie exactly."""
    d = 2.0 ** rng.integers(-4, 5, n)
    return np.round(gaussian(rng, n, dtype) * rng.choice([0.5, 3])) * d / d[:, None]


def mirrored(rng, n, dtype):
    """Rows and columns of norms that tie exactly, but whose sums round differently."""
    first = gaussian(rng, n, dtype).astype(dtype)[0]
    a = np.zeros((n, n), dtype)
    a[0, 1:] = first[1:]
    a[1:, 0] = rng.permutation(first[1:]) * 2.0 ** rng.choice([-5, -3, 3, 5])
    return a


def not_finite(rng, n, dtype):
    """In Fortran order, with a few real or imaginary parts NaN or infinite."""
    a = rng.choice([dense, thin, reducible, reducible, extreme])(rng, n, dtype).astype(dtype, "F")
    parts, count = a.T.reshape(-1).view(a.real.dtype), rng.integers(1, 4)
    places = np.flatnonzero(parts) if parts.any() else [0]
    parts[rng.choice(places, count)] = rng.choice([np.nan, np.inf, -np.inf], count)
    return a


FAMILIES = [dense, thin, reducible, triangular, graded, extreme, shifted, integers]


def seeded(family, dtype, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 14 if seed % 4 else 70)
    a = family(rng, n, dtype).astype(dtype)
    return np.asfortranarray(a) if rng.integers(2) else np.ascontiguousarray(a)


def similar(a, b, lo, hi, pivscale):
    """Whether b is finite and exactly what the swaps and the powers of two make of a."""
    order = np.arange(len(a))
    for i in [*range(len(a) - 1, hi, -1), *range(lo)]:
        j = int(pivscale[i]) - 1
        order[[i, j]] = order[[j, i]]
    factors = np.ones(len(a))
    factors[lo : hi + 1] = pivscale[lo : hi + 1]
    halves, exponents = np.frexp(factors)
    permuted = a[np.ix_(order, order)]
    for part in (np.real, np.imag):
        (before, low), (after, high) = np.frexp(part(permuted)), np.frexp(part(b))
        shifts = (exponents - exponents[:, None]) * (before != 0)
        if not (np.array_equal(before, after) and np.array_equal(high - low, shifts)):
            return False
    return bool(np.all(halves == 0.5))
