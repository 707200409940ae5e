"""Bad input gets an error that names the cause and the position, and is left as it was."""

from decimal import Decimal

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance, imbalance
from support.families import METHODS, SPARSE_CLASSES, STORES, TYPES, chain, dense, gaussian

each_function = pytest.mark.parametrize("function", [balance, imbalance])

SHAPES = {
    "full": lambda: gaussian(21),
    "banded": lambda: chain(80).toarray(),
    "triangular": lambda: np.triu(gaussian(21)),
    "two blocks": lambda: np.kron([[1, 1], [0, 1]], gaussian(10)),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=list(SHAPES))
@pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
@pytest.mark.parametrize("dtype", TYPES)
def test_nan_and_inf_are_found_wherever_they_are(shape, store, dtype):
    values = [np.nan, np.inf, -np.inf]
    if np.dtype(dtype).kind == "c":
        values += [complex(0, np.nan), complex(1, np.inf)]
    ways = [{"method": method} for method in METHODS]
    ways += [{"p": 1}, {"p": 3}, {"p": np.inf}, {"radix": 2}, {"diagonal": True}, {"max_steps": 0}]
    last = len(shape()) - 1
    for i, j in ((0, 0), (5, 5), (last, last), (2, 17), (17, 2), (3, last)):
        for value in values:
            a = shape().astype(dtype)
            a[i, j] = value
            stored, where = store(a), rf"NaN or an infinity at row {i}, column {j}$"
            for options in ways:
                with pytest.raises(ValueError, match=where):
                    balance(stored, overwrite_a=True, **options)
            with pytest.raises(ValueError, match=where):
                imbalance(stored)
            assert dense(stored).tobytes() == dense(store(a)).tobytes()


@each_function
@pytest.mark.parametrize("kind", [np.array, *SPARSE_CLASSES])
def test_nan_has_its_position_in_every_format(function, kind):
    with pytest.raises(ValueError, match="row 1, column 0"):
        function(kind(np.array([[1, 2], [np.nan, 3]])))
    with pytest.raises(ValueError, match="row 0, column 0"):
        function(kind(np.array([[np.inf]])))


@each_function
def test_duplicates_whose_sum_overflows_are_refused(function):
    with pytest.raises(ValueError, match="row 0, column 1"):
        function(sp.coo_array(([1e308, 1e308], ([0, 0], [1, 1])), shape=(2, 2)))


@each_function
@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 3), (0, 1), (1, 0), (2, 2, 3), (1, 1, 0)])
def test_a_shape_that_is_not_square_is_named(function, shape):
    with pytest.raises(ValueError, match="square") as error:
        function(np.ones(shape))
    assert str(shape) in str(error.value)


@each_function
@pytest.mark.parametrize("kind", SPARSE_CLASSES)
def test_a_sparse_shape_that_is_not_square_is_named(function, kind):
    with pytest.raises(ValueError, match=r"square.*\(2, 3\)"):
        function(kind(np.ones((2, 3))))


@each_function
def test_ragged_rows_are_refused(function):
    with pytest.raises(ValueError, match="rectangular"):
        function([[1, 2], [3]])


@each_function
@pytest.mark.parametrize(
    "a",
    [
        [["1", "2"], ["3", "4"]],
        [[b"1"]],
        [[1, None], [2, 3]],
        [[Decimal(1)]],
        np.ones((2, 2), object),
        np.ones((2, 2), "m8[s]"),
        np.zeros((2, 2), "M8[s]"),
        np.ones((2, 2), "f8,f8"),
    ],
)
def test_what_is_not_numbers_is_refused_by_its_dtype(function, a):
    with pytest.raises(TypeError, match="numbers, not dtype"):
        function(a)


@each_function
@pytest.mark.parametrize("a", [None, "a.mtx", {}, iter([[1.0]])])
def test_what_is_no_array_at_all_is_refused_by_its_type(function, a):
    with pytest.raises(ValueError, match=type(a).__name__):
        function(a)


@pytest.mark.skipif(np.dtype(np.longdouble).itemsize == 8, reason="long double is double here")
@each_function
@pytest.mark.parametrize("store", [np.array, sp.csr_array, sp.lil_array])
@pytest.mark.parametrize("dtype", [np.longdouble, np.clongdouble])
def test_extended_precision_is_not_silently_rounded(function, store, dtype):
    with pytest.raises(TypeError, match="lose digits"):
        function(store(np.ones((2, 2), dtype)))


MASKED = np.ma.array([[1.0, 2], [3, 4]], mask=[[0, 1], [0, 0]])


@each_function
@pytest.mark.parametrize("a", [MASKED, list(MASKED), [[1.0, 2], MASKED[0]]])
def test_a_mask_is_not_silently_dropped(function, a):
    with pytest.raises(TypeError, match="mask"):
        function(a)


def damaged(form, name, change):
    a = sp.csr_array(np.array([[1.0, 2, 0], [0, 3, 4], [5, 0, 6]])).asformat(form)
    setattr(a, name, change(getattr(a, name).copy()))
    return a


def put(at, value):
    def change(array):
        array[at] = value
        return array

    return change


BROKEN = [
    ("csr", "indices", put(3, 3), "outside the matrix at row 1, column 3"),
    ("csr", "indices", put(0, -1), "outside the matrix at row 0, column -1"),
    ("csc", "indices", put(3, 7), "outside the matrix at row 7, column 1"),
    ("csr", "indices", lambda x: x + np.int64(2**32), "column 4294967296"),
    ("csr", "indices", lambda x: put(5, 10**9)(put(1, 0)(x)), "row 2, column 1000000000"),
    ("csr", "indices", lambda x: x[:-1], r"indices has shape \(5,\)"),
    ("csr", "indices", lambda x: x + 0.5, "indices must be an array of integers"),
    ("csr", "indptr", put(0, 1), r"indptr\[0\]"),
    ("csr", "indptr", put(2, 1), r"indptr\[2\]"),
    ("csc", "indptr", put(3, 7), r"indptr\[3\]"),
    ("csr", "indptr", put(1, -2), r"indptr\[1\]"),
    ("csr", "indptr", lambda x: x[:-1], r"indptr has shape \(3,\)"),
    ("csr", "data", lambda x: x[:-1], r"not \(5,\)"),
    ("csr", "data", lambda x: x.reshape(2, 3), "1-dimensional"),
    ("csr", "data", lambda x: np.ma.masked_equal(x, 2), "mask"),
    ("coo", "row", put(4, 3), r"row\[4\] is 3"),
    ("coo", "col", put(2, -1), r"col\[2\] is -1"),
    ("coo", "data", lambda x: x[:-1], r"not \(5,\)"),
    ("bsr", "indices", put(0, 9), r"indices\[0\] is 9"),
    ("bsr", "indptr", put(1, 99), r"indptr\[1\]"),
    ("bsr", "data", lambda x: np.ones((len(x), 2, 2)), "do not tile"),
    ("dia", "offsets", put(0, 0), "offset 0 is stored twice"),
    ("dia", "offsets", lambda x: x[:-1], "offsets has shape"),
    ("lil", "rows", put(1, [1, 3]), "row 1, column 3"),
    ("lil", "rows", put(1, [1]), "row 1 has 1 indices but 2 values"),
    ("lil", "rows", put(1, [1, 1.5]), "row 1, column 1.5"),
]


@each_function
@pytest.mark.parametrize(("form", "name", "change", "message"), BROKEN)
def test_a_broken_sparse_structure_is_named(function, form, name, change, message):
    a = damaged(form, name, change)
    before = repr(vars(a))
    with pytest.raises((ValueError, TypeError), match=message):
        function(a, **({"overwrite_a": True} if function is balance else {}))
    assert repr(vars(a)) == before


@pytest.mark.parametrize(("form", "name", "change"), [case[:3] for case in BROKEN])
def test_undo_refuses_a_broken_sparse_structure_too(form, name, change):
    with pytest.raises((ValueError, TypeError), match=r"sparse|ind|row|tile|offset"):
        balance(gaussian(3)).undo(damaged(form, name, change))


BAD_VALUES = {
    "eps": [0, -0.01, np.nan, np.inf, 10**400],
    "p": [0, 0.999, -2, np.nan, -np.inf],
    "method": ["", "Auto", "exact", "osborne"],
    "radix": [0, 1, 10, 2.5, np.nan],
    "max_steps": [-1],
    "max_condition": [0, 0.5, -1, np.nan],
    "workers": [0, -1],
}
BAD_TYPES = {
    "eps": [None, "0.01", 1j, [0.01], True],
    "p": [None, "fro", 2j, True],
    "method": [None, 0, ["auto"]],
    "radix": ["2", True],
    "diagonal": [None, "no", 0.5],
    "permute": [None, "False", [0, 1]],
    "overwrite_a": [None, "no"],
    "max_steps": [1.5, "10", True],
    "max_condition": ["10", 1j],
    "workers": [None, 1.0, True],
    "callback": [1, "print"],
}


@pytest.mark.parametrize(
    ("error", "name", "value"),
    [
        pytest.param(error, name, value, id=f"{name}={value!r:.12}")
        for error, table in ((ValueError, BAD_VALUES), (TypeError, BAD_TYPES))
        for name, values in table.items()
        for value in values
    ],
)
def test_a_bad_argument_is_named(error, name, value):
    a = gaussian(3)
    with pytest.raises(error, match=f"^{name} must"):
        balance(a, **{"overwrite_a": True, name: value})
    assert np.array_equal(a, gaussian(3))
    if name in ("p", "diagonal"):
        with pytest.raises(error, match=f"^{name} must"):
            imbalance(a, **{name: value})


@pytest.mark.parametrize("kind", ["Strict", "", None, ["weak"]])
def test_an_unknown_kind_is_named(kind):
    with pytest.raises(ValueError, match=r"^kind must"):
        imbalance(np.eye(2), kind=kind)


def test_the_weak_imbalance_has_no_infinite_p():
    with pytest.raises(ValueError, match="finite p"):
        imbalance(np.eye(2), kind="weak", p=np.inf)
