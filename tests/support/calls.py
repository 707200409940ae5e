"""Each public routine as a function of one matrix, and seeded inputs, for the tests of safety."""

import numpy as np
import scipy.sparse

import strictbal


def _balance(**options):
    def call(a, overwrite_a=False):
        result = strictbal.balance(a, 0.05, overwrite_a=overwrite_a, **options)
        return result.matrix, result.log2_scale, result.imbalance, result.steps

    return call


def _gebal(eps):
    def call(a, overwrite_a=False):
        if scipy.sparse.issparse(a):
            return strictbal.matrix_balance(a, eps=eps, overwrite_a=overwrite_a)
        return strictbal.gebal(a, eps=eps, overwrite_a=overwrite_a)

    return call


CALLS = {
    **{method: _balance(method=method) for method in ("auto", "strict", "cyclic", "newton")},
    "options": _balance(p=3, radix=2, diagonal=True, permute=True, workers=2),
    "p=inf": _balance(p=np.inf),
    "max_balance": lambda a, overwrite_a=False: (strictbal.max_balance(a).matrix,),
    "imbalance": lambda a, overwrite_a=False: (strictbal.imbalance(a, p=3),),
    "gebal": _gebal(None),
    "strict gebal": _gebal(0.05),
    "matrix_balance": strictbal.matrix_balance,
}


def badly_scaled(n, form, seed=0):
    """Full if `form` is "dense"; else a ring and four random entries a row. Index 0 is isolated."""
    random = np.random.default_rng(seed)
    d = np.exp(random.uniform(-8, 8, n))
    if form == "dense":
        a = random.standard_normal((n, n)) * d / d[:, None]
        a[0, 1:] = 0
        return a
    rows = np.repeat(np.arange(1, n), 5)
    columns = random.integers(0, n, len(rows))
    columns[::5] = np.roll(np.arange(1, n), 1)
    values = random.uniform(0.5, 1, len(rows)) * d[columns] / d[rows]
    return scipy.sparse.coo_array((values, (rows, columns)), shape=(n, n)).asformat(form)


def bits(*things):
    """The bytes of arrays, sparse matrices and numbers, to compare exactly."""
    return b"".join(
        bits(thing.data, thing.indices, thing.indptr)
        if scipy.sparse.issparse(thing)
        else np.asarray(thing).tobytes()
        for thing in things
    )
