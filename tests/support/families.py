"""Seeded matrices for the tests, and the ways to store one."""

import numpy as np
import scipy.sparse as sp

TYPES = [np.float64, np.float32, np.complex128, np.complex64]
METHODS = ["auto", "newton", "cyclic", "strict"]


def gaussian(n, dtype=np.float64, seed=0, decades=3):
    """Gaussian entries under a diagonal similarity of 10**-decades to 10**decades."""
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((n, n))
    if np.dtype(dtype).kind == "c":
        a = a + 1j * rng.standard_normal((n, n))
    d = 10 ** rng.uniform(-decades, decades, n)
    return (a * d / d[:, None]).astype(dtype)


def scattered(n, dtype=np.float64, seed=0, degree=3):
    """As `gaussian`, with a ring and about `degree` more entries in a row."""
    keep = np.random.default_rng(seed + 1).random((n, n)) < degree / n
    return gaussian(n, dtype, seed) * (keep | np.roll(np.eye(n, dtype=bool), 1, axis=1))


def reducible(sizes, dtype=np.float64, seed=0, link=1.0):
    """Full diagonal blocks of these sizes with entries of size `link` above them, shuffled."""
    rng = np.random.default_rng(seed + 1)
    block = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    above = (block[:, None] < block) * (rng.random((len(block),) * 2) < 0.5)
    return (gaussian(len(block), dtype, seed) * ((block[:, None] == block) + link * above)).astype(
        dtype
    )


def chain(n, above=1.5, below=1 / 1.5):
    """Tridiagonal; `above` and `below` are numbers or arrays of n - 1."""
    return sp.csr_array(sp.diags([below, -2.0, above], [-1, 0, 1], (n, n)))


def ring(n, seed=0):
    weight = np.random.default_rng(seed).lognormal(0, 1, n)
    return sp.csr_array((weight, (np.arange(n), (np.arange(n) + 1) % n)))


def grid(side, swirl=0.0):
    """Convection and diffusion on a square. With a swirl it is similar to no symmetric matrix."""
    a = sp.coo_array(sp.kronsum(chain(side), chain(side, 1.2, 0.8)))
    across = (a.col - a.row) * (abs(a.col - a.row) == 1) * (a.row // side / side - 0.5)
    return sp.csr_array((a.data * np.exp(swirl * across), (a.row, a.col)))


def strided(a):
    room = np.zeros((2 * len(a), 3 * len(a)), a.dtype)
    room[::2, ::3] = a
    return room[::2, ::3]


def unaligned(a):
    b = np.frombuffer(bytearray(a.nbytes + 1), a.dtype, a.size, 1).reshape(a.shape)
    b[...] = a
    return b


def read_only(a):
    b = a.copy()
    b.flags.writeable = False
    return b


def with_index_types(a, indptr=np.int64, indices=np.int64):
    a.indptr, a.indices = a.indptr.astype(indptr), a.indices.astype(indices)
    return a


LAYOUTS = {
    "C": np.array,
    "F": lambda a: np.array(a, order="F"),
    "strided": strided,
    "strided F": lambda a: strided(a.T).T,
    "reversed": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "swapped bytes": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
    "read-only": read_only,
}

SPARSE_CLASSES = [
    getattr(sp, f"{name}_{kind}")
    for name in ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
    for kind in ("array", "matrix")
]

# The four layouts that the C core tells apart.
STORES = {"C": np.array, "F": LAYOUTS["F"], "csr": sp.csr_array, "csc": sp.csc_array}


def dense(a):
    return a.toarray() if sp.issparse(a) else np.asarray(a)
