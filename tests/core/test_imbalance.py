"""`imbalance`, against values worked by hand and against the reference."""

import numpy as np
import pytest

from strictbal import balance, imbalance
from support import reference
from support.families import LAYOUTS, SPARSE_CLASSES, STORES, TYPES, gaussian, reducible, scattered

each_store = pytest.mark.parametrize("store", STORES.values(), ids=list(STORES))
SMALL = np.array([[12, 3, -4], [1, 0, 0], [0, 2, 0]], float)


@each_store
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 4),
        ({"p": 1}, 6),
        ({"p": np.inf}, 3),
        ({"p": 3}, 91 ** (1 / 3) - 1),
        ({"diagonal": True}, 13**0.5 - 1),
        ({"kind": "weak", "p": 1}, (6 + 4 + 2) / 10),
        ({"kind": "weak"}, (24 + 12 + 12) / 30),
        ({"kind": "weak", "p": 1, "diagonal": True}, (6 + 4 + 2) / 22),
    ],
)
@pytest.mark.parametrize("factor", [1, 2.0**1020, 2.0**-1074, 0.6 + 0.8j])
def test_a_small_matrix_has_the_value_worked_by_hand(store, options, expected, factor):
    assert imbalance(store(SMALL * factor), **options) == pytest.approx(expected, rel=1e-14)


@each_store
@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("diagonal", [False, True])
def test_both_kinds_match_the_reference(store, dtype, diagonal):
    for a in (gaussian(35, dtype), scattered(90, dtype), reducible([6, 1, 9], dtype)):
        for p in (1, 2, 2.5):
            strict = imbalance(store(a), p=p, diagonal=diagonal)
            weak = imbalance(store(a), p=p, diagonal=diagonal, kind="weak")
            assert strict == pytest.approx(reference.imbalance(a, p, diagonal), rel=1e-13)
            assert weak == pytest.approx(reference.weak_imbalance(a, p, diagonal), rel=1e-13)


@pytest.mark.parametrize("store", [*LAYOUTS.values(), *SPARSE_CLASSES])
def test_every_storage_measures_the_same(store):
    assert imbalance(store(SMALL)) == pytest.approx(4, rel=1e-15)


@each_store
def test_a_light_index_shows_in_the_strict_measure_only(store):
    a = store(np.array([[0, 1, 1e-200], [1, 0, 0], [1e-250, 0, 0]]))
    assert imbalance(a) == pytest.approx(1e50) and imbalance(a, kind="weak") < 1e-15


@each_store
def test_entries_between_components_do_not_count(store):
    assert imbalance(store(np.array([[0, 2, 1e9], [1, 0, 0], [0, 0, 5]]))) == pytest.approx(1)


@each_store
def test_a_ratio_beyond_a_double_is_infinite(store):
    assert imbalance(store(np.array([[0, 1e300], [1e-300, 0]]))) == np.inf


@each_store
@pytest.mark.parametrize("kind", ["strict", "weak"])
@pytest.mark.parametrize("a", [np.zeros((0, 0)), np.ones((1, 1)), np.triu(np.ones((4, 4)))])
def test_without_a_cycle_it_is_zero(store, kind, a):
    measured = imbalance(store(a), kind=kind)
    assert measured == 0 and type(measured) is float


@each_store
@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_certificate_is_the_imbalance_of_the_result(store, p):
    result = balance(store(gaussian(30, np.float32)), p=p)
    assert imbalance(result.matrix, p=p) == result.imbalance
