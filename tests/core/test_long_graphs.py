"""Bands and grids that need a start before Newton. Work is counted in steps, and never timed."""

import numpy as np
import pytest
import scipy.sparse as sp

from strictbal import balance, max_balance
from support.families import TYPES, chain, gaussian, ring
from support.reference import assert_balanced

NARROW, WIDE = [-2, -1, 1, 3], [-70, -1, 1, 71]


def band(n, offsets, decades, seed=0, spread=0, wraps=False):
    """Each diagonal has its own size in 10**±decades, and a log-normal spread about it."""
    rng = np.random.default_rng(seed)
    sizes = 10 ** rng.uniform(-decades, decades, len(offsets))
    rows = np.tile(np.arange(n), len(offsets))
    columns = rows + np.repeat(offsets, n)
    values = np.repeat(sizes, n) * rng.lognormal(0, spread, len(rows))
    inside = wraps | ((columns >= 0) & (columns < n))
    return sp.csr_array((values[inside], (rows[inside], columns[inside] % n)), shape=(n, n))


def wavy(a):
    """The rows' sizes, and the drift along the band, change slowly."""
    a = a.tocoo()
    place = a.row / a.shape[0]
    logs = 3 * np.sin(9 * place) + np.sign(a.col - a.row) * np.cos(5 * place)
    return sp.csr_array((10**logs, (a.row, a.col)), shape=a.shape)


def assert_balanced_within(steps, a, eps=1e-8, **options):
    result = balance(a, eps, max_steps=steps * a.shape[0], **options)
    assert_balanced(a, result, eps, **options)
    return result


def test_a_long_wide_band_of_diagonals_decades_apart_takes_few_steps():
    assert_balanced_within(80, band(100_000, [-316, -1, 1, 317], 20, seed=3))


def test_a_long_band_that_wraps_around_takes_few_steps():
    assert_balanced_within(80, band(100_000, NARROW, 8, spread=1, wraps=True))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize("offsets", [NARROW, WIDE], ids=["narrow", "wide"])
def test_diagonals_decades_apart_take_few_steps_whatever_their_sizes(offsets, spread, seed):
    assert_balanced_within(120, band(5000, offsets, 20, seed, spread))


@pytest.mark.parametrize("offsets", [NARROW, WIDE], ids=["narrow", "wide"])
def test_weights_that_change_slowly_take_few_steps(offsets):
    assert_balanced_within(45, wavy(band(10_000, offsets, 0)))


def test_a_ring_takes_one_step_from_equal_flows():
    assert_balanced_within(12, ring(50_000))


def ring_of_clusters(n, decades):
    """Random clusters of 50, each with one entry to the last; the rows' sizes span `decades`."""
    rng = np.random.default_rng(0)
    rows, first = np.arange(4 * n) // 4, np.arange(0, n, 50)
    columns = np.r_[rows - rows % 50 + rng.integers(0, 50, 4 * n), np.roll(first, 1)]
    rows = np.r_[rows, first]
    return sp.csr_array(
        (10 ** (decades * rows / n + rng.normal(0, 0.4, len(rows))), (rows, columns))
    )


def test_damping_spares_the_flows_what_a_loose_tolerance_does_not_need():
    assert_balanced_within(32, ring_of_clusters(8000, 30), 1e-2)


@pytest.mark.parametrize(("n", "decades", "steps"), [(60_000, 0, 60), (20_000, 30, 60)])
def test_the_flows_settle_the_links_between_clusters(n, decades, steps):
    assert_balanced_within(steps, ring_of_clusters(n, decades))


def test_flows_follow_a_max_balance_from_which_newton_crawls():
    n = 30_000
    shortcuts = np.random.default_rng(0).integers(0, n, (2, n // 100))
    rows, columns = np.c_[[np.arange(n), (np.arange(n) + 1) % n], shortcuts]
    assert_balanced_within(55, wavy(sp.csr_array((np.ones(len(rows)), (rows, columns)))))


def test_a_steep_companion_matrix_starts_from_its_max_balance():
    n = 5000
    rows, columns = np.r_[np.zeros(n, int), np.arange(1, n)], np.r_[np.arange(n), np.arange(n - 1)]
    assert_balanced_within(60, sp.csr_array((10 ** (30 * rows / n), (rows, columns))), 1e-2)


def test_a_companion_matrix_of_smooth_coefficients_takes_few_steps():
    n = 10_000
    a = sp.eye(n, k=-1, format="lil")
    a[0, :] = 10.0
    a = a.tocsr()
    place = np.arange(1, n) / n
    a.data[n:] = 10 ** (3 * np.sin(9 * place) - np.cos(5 * place))
    assert_balanced_within(250, a)


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("offsets", [NARROW, WIDE], ids=["narrow", "wide"])
def test_the_starts_serve_every_type_and_several_components(offsets, form, dtype):
    parts = [band(800, offsets, 4, seed, spread=0.3) for seed in (1, 2)]
    a = sp.block_diag([*parts, sp.eye(3, k=1)], format="csr")
    assert_balanced_within(300, form(a.astype(dtype)), 1e-5)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_a_band_beyond_the_range_of_linear_weights_is_balanced(p):
    assert_balanced_within(400, band(2000, NARROW, 250, seed=1, spread=0.3), 1e-6, p=p)


BANDS = {
    "smooth": lambda n: wavy(band(n, [-2, 1], 0)),
    "random": lambda n: band(n, NARROW, 0, spread=1),
    "decades apart": lambda n: band(n, NARROW, 8, seed=1),
    "wide": lambda n: band(n, [-30, -1, 1, 31], 20, seed=1),
    "wrapped": lambda n: band(n, NARROW, 8, seed=1, spread=1, wraps=True),
}


@pytest.mark.parametrize("family", BANDS.values(), ids=list(BANDS))
def test_the_maximum_norm_takes_few_steps_on_a_long_band(family):
    assert_balanced_within(70, family(20_000), p=np.inf)


def test_a_start_does_not_change_the_max_balance():
    a = BANDS["smooth"](6000)
    order = np.random.default_rng(0).permutation(6000)  # which hides the band
    expected = max_balance(a[order][:, order]).matrix
    result = max_balance(a).matrix[order][:, order]
    assert abs(result.multiply(expected.power(-1)).data - 1).max() < 1e-9


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("side", [np.asarray, np.transpose], ids=["upper", "lower"])
def test_a_hessenberg_matrix_is_balanced_through_its_band(side, order):
    a = np.array(side(np.triu(gaussian(400, decades=0), -1)), order=order)
    assert_balanced_within(20, a, 1e-2)


def test_a_heavy_entry_outside_the_band_of_a_hessenberg_matrix_is_not_missed():
    a = np.triu(gaussian(300, decades=0), -1)
    a[3, 290], a[298, 2] = 1e120, 1e-30
    assert_balanced_within(2000, a, 1e-6)


@pytest.mark.parametrize("eps", [1e-2, 1e-8])
@pytest.mark.parametrize(
    "family",
    [lambda: chain(5000), lambda: band(5000, [0, *WIDE], 1, spread=1), lambda: gaussian(300)],
    ids=["chain", "grid", "dense"],
)
def test_counting_the_diagonal_takes_at_most_three_times_the_steps(family, eps):
    a = family()
    assert_balanced_within(3 * balance(a, eps).steps // a.shape[0], a, eps, diagonal=True)
