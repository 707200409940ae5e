"""What `balance` promises, measured with NumPy and SciPy alone.

Magnitudes are kept as a mantissa and an exponent, so any matrix of finite entries can be measured.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

U = 2.0**-52


class Entries(NamedTuple):
    """The entries that are not zero, by rows, in double precision."""

    n: int
    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    def where(self, keep):
        return Entries(self.n, self.row[keep], self.column[keep], self.value[keep])


def entries(a):
    if isinstance(a, Entries):
        return a
    if sp.issparse(a):
        rows = sp.csr_array(a, copy=True)
        rows.sum_duplicates()
        row = np.repeat(np.arange(a.shape[0]), np.diff(rows.indptr))
        column, value = rows.indices, rows.data
    else:
        a = np.asarray(a)
        row, column = np.nonzero(a)
        value = a[row, column]
    wide = complex if value.dtype.kind == "c" else float
    return Entries(a.shape[0], row, column, value.astype(wide)).where(value != 0)


def components(a):
    """A label for each index's strongly connected component."""
    e = entries(a)
    if 0 < e.n <= 16:  # here SciPy's set-up costs more than the transitive closure
        reach = np.eye(e.n)
        reach[e.row, e.column] = 1
        reach = np.linalg.matrix_power(reach, 16) > 0
        return (reach & reach.T).argmax(axis=1)
    where = e.row.astype(np.int32), e.column.astype(np.int32)  # SciPy 1.11 takes no wider
    graph = sp.csr_array((np.ones(len(e.row)), where), shape=(e.n, e.n))
    return connected_components(graph, connection="strong")[1]


def grouped(a, groups):
    """The same entries at their groups' places, where several may then share one."""
    e = entries(a)
    if groups is None:
        return e
    labels, group = np.unique(groups, return_inverse=True)
    return Entries(len(labels), group[e.row], group[e.column], e.value)


def moduli(value):
    """|value| as (mantissa, exponent)."""
    if value.dtype.kind != "c":
        return np.frexp(abs(value))
    exponent = np.frexp(np.maximum(abs(value.real), abs(value.imag)))[1]
    return np.hypot(np.ldexp(value.real, -exponent), np.ldexp(value.imag, -exponent)), exponent


def _norms(n, index, mantissa, exponent, p):
    """The p-norm of each index's entries, as (mantissa, exponent); zero where it has none."""
    top, largest = np.full(n, -5000, exponent.dtype), np.zeros(n)
    np.maximum.at(top, index, exponent)
    size = np.ldexp(mantissa, exponent - top[index])
    np.maximum.at(largest, index, size)
    return largest * np.bincount(index, (size / largest[index]) ** p, n) ** (1 / p), top


def _inside(a, diagonal, labels=None):
    e = entries(a)
    labels = components(e) if labels is None else labels
    return e.where((labels[e.row] == labels[e.column]) & ((e.row != e.column) | diagonal))


def imbalance(a, p=2, diagonal=False, labels=None):
    """max(r, c) / min(r, c) - 1, at its worst, inside the components."""
    e = _inside(a, diagonal, labels)
    size = moduli(e.value)
    (r, r_top), (c, c_top) = _norms(e.n, e.row, *size, p), _norms(e.n, e.column, *size, p)
    has = r > 0
    r, c, apart = r[has], c[has], (r_top - c_top)[has]
    with np.errstate(over="ignore"):
        ratio = np.maximum(np.ldexp(r / c, apart), np.ldexp(c / r, -apart))
    return float(ratio.max(initial=1) - 1)


def weak_imbalance(a, p=2, diagonal=False):
    e = _inside(a, diagonal)
    if not len(e.value):
        return 0.0
    mantissa, exponent = moduli(e.value)
    size = np.ldexp(mantissa, exponent - exponent.max())
    weight = (size / size.max()) ** p
    r, c = np.bincount(e.row, weight, e.n), np.bincount(e.column, weight, e.n)
    return float(abs(r - c).sum() / r.sum())


def log2_norm(value, p):
    """Of a vector of entries that are not zero."""
    if not len(value):
        return -np.inf
    mantissa, exponent = moduli(value)
    size = np.ldexp(mantissa, exponent - exponent.max())
    top = size.max()
    return np.log2(top) + np.log2(((size / top) ** p).sum()) / p + exponent.max()


def renumbered(a, perm):
    """The entries of a[perm][:, perm]."""
    e, place = entries(a), np.argsort(perm)
    row, column = place[e.row], place[e.column]
    return Entries(e.n, row, column, e.value).where(np.lexsort((column, row)))


def _parts(value):
    return np.column_stack([value.real, value.imag]) if value.dtype.kind == "c" else value[:, None]


def assert_similar(a, b, log2_scale, dtype, exact=False):
    """B = T⁻¹AT in every entry: to rounding, or without any. The graph and diagonal are kept."""
    a, b, limits = entries(a), entries(b), np.finfo(dtype)
    assert np.isfinite(log2_scale).all() and np.isfinite(b.value).all()
    assert np.array_equal(a.row, b.row) and np.array_equal(a.column, b.column), "an edge differs"
    assert (a.value == b.value)[a.row == a.column].all(), "the diagonal has changed"

    whole = np.round(log2_scale)
    fraction = log2_scale - whole
    mantissa, exponent = np.frexp(_parts(a.value))
    mantissa = mantissa * np.exp2(fraction[a.column] - fraction[a.row])[:, None]
    exponent = exponent + (whole[a.column] - whole[a.row]).astype(np.intc)[:, None]
    with np.errstate(over="ignore"):
        error = abs(np.ldexp(_parts(b.value), -exponent) - mantissa)
        allowed = np.ldexp(float(limits.smallest_subnormal), -exponent)
    if exact:
        assert not fraction.any() and not error.any(), "B is not exact"
    assert (error <= allowed + (float(limits.eps) + 6 * U) * abs(mantissa)).all(), "B is not T⁻¹AT"


def assert_blocks(b, blocks, labels):
    """`blocks` numbers the components from 0, so that no entry leads to an earlier one."""
    count = len(set(labels.tolist()))
    assert set(blocks.tolist()) == set(range(count))
    assert len(set(zip(blocks.tolist(), labels.tolist(), strict=True))) == count
    assert (blocks[b.row] <= blocks[b.column]).all()


def assert_norm_is_no_larger(a, b, p, dtype, radix=None):
    """Balancing never harms: to the rounding of B, or within a factor of 2 under a radix."""
    a, b, limits = entries(a), entries(b), np.finfo(dtype)
    before, after = (log2_norm(e.value[e.row != e.column], p) for e in (a, b))
    underflow = np.log2(float(limits.smallest_subnormal)) + np.log2(1 + 2 * len(b.value))
    before += bool(radix)
    assert after <= np.logaddexp2(before, underflow) + 4 * float(limits.eps) + 1e-12, (
        "the off-diagonal norm has grown"
    )


def assert_links_are_small(b, labels, dtype, radix=None):
    """No entry between components outgrows the largest inside them."""
    b = entries(b)
    inside = labels[b.row] == labels[b.column]
    if inside.any() and not inside.all():
        largest, link = log2_norm(b.value[inside], np.inf), log2_norm(b.value[~inside], np.inf)
        underflow = np.log2(float(np.finfo(dtype).smallest_subnormal)) + 1
        assert link <= np.logaddexp2(largest + bool(radix), underflow) + 1e-12, (
            "an entry between components is too large"
        )


def assert_honest(a, result, eps=0.01, *, p=2, radix=None, diagonal=False, **options):
    """All that holds of `balance(a, eps, **options)` whether it converged or not."""
    a, b, dtype = entries(a), entries(result.matrix), result.matrix.dtype
    if options.get("permute"):
        assert sorted(result.perm.tolist()) == list(range(a.n))
        assert (np.diff(result.blocks) >= 0).all()
        a = renumbered(a, result.perm)
    else:
        assert result.perm.tolist() == list(range(a.n))
    assert_similar(a, b, result.log2_scale, dtype, exact=bool(radix))
    groups = options.get("groups")
    groups = None if groups is None else np.asarray(groups)[result.perm]
    labels = components(grouped(b, groups))
    measured = imbalance(grouped(b, groups), p, diagonal, labels)
    if groups is not None:
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        assert (result.log2_scale == result.log2_scale[first][group]).all(), "a group's factors"
        labels = labels[group]
    assert_blocks(b, result.blocks, labels)

    slack = (16 + 2 * a.n**0.5) * U * (1 + min(measured, 1e300) * 64 ** (measured > 1))
    assert result.imbalance == measured or abs(result.imbalance - measured) <= max(
        slack, 1e-13 * measured
    ), f"the certificate says {result.imbalance}, but B has {measured}"
    meets_bound = result.imbalance <= (1 + 2 * eps if radix else eps)
    assert result.converged is meets_bound or (meets_bound and options.get("decouple"))

    if options.get("max_steps") is not None:
        assert 0 <= result.steps <= options["max_steps"]
    if options.get("max_condition") is not None and a.n:
        assert np.ptp(result.log2_scale) <= np.log2(options["max_condition"])
    assert_norm_is_no_larger(a, b, p, dtype, radix)
    if result.converged and options.get("max_condition") is groups is None and not radix:
        assert_links_are_small(b, labels, dtype)
    return b, labels


def assert_balanced(a, result, eps=0.01, **options):
    b, labels = assert_honest(a, result, eps, **options)
    assert result.converged, f"the imbalance is {result.imbalance}"
    if options.get("max_condition") is options.get("groups") is None:
        assert_links_are_small(b, labels, result.matrix.dtype, options.get("radix"))
