"""Ctrl-C and exceptions from a callback. tests/c/test_latency.c times each stage."""

import contextlib
import gc
import itertools
import signal
import sys
import time

import numpy as np
import pytest
import scipy.sparse

import strictbal
from support.calls import CALLS, badly_scaled, bits

METHODS = ["auto", "strict", "cyclic", "newton"]
needs_timer = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs setitimer")


@contextlib.contextmanager
def signal_after(seconds, handler=signal.default_int_handler, every=0):
    """The timer counts CPU time, so that the signal comes at the same point on a busy machine.

    The collector is off, since Python discards an exception that is raised in its callbacks.
    """
    gc.disable()
    before = signal.signal(signal.SIGPROF, handler)
    signal.setitimer(signal.ITIMER_PROF, seconds, every)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
        gc.enable()


def grid(side):
    """Convection on a square, with random weights: slow for every method."""
    line = scipy.sparse.csr_array(scipy.sparse.diags([0.5, 2.0], [-1, 1], (side, side)))
    a = scipy.sparse.kronsum(line, line, format="csr")
    a.data *= np.random.default_rng(0).uniform(0.1, 1, a.nnz)
    return a


def graded(n):
    """Full, but so heavy along its band that balance spreads one index at a time."""
    apart = np.arange(n) - np.arange(n)[:, None]
    sizes = np.where(abs(apart) == 1, 1e6 ** apart.clip(-1, 1), 1e-30)
    return sizes * np.random.default_rng(0).uniform(0.5, 1, (n, n))


@pytest.fixture(scope="module", params=["dense", "sparse"])
def slow(request):
    return graded(2500) if request.param == "dense" else grid(900)


def check_interrupted(a, call, delay=0.03):
    before = bits(a)
    start = time.thread_time()
    with pytest.raises(KeyboardInterrupt), signal_after(delay):
        call()
    spent = time.thread_time() - start
    assert bits(a) == before
    return spent - delay


def check_stops_promptly(a, call):
    assert any(check_interrupted(a, call) < 0.2 for _ in range(3))


@needs_timer
def test_ctrl_c_stops_balance_pencil_and_leaves_the_input(slow):
    check_stops_promptly(slow, lambda: strictbal.balance_pencil([slow, slow.T], 1e-14))


@needs_timer
@pytest.mark.parametrize("p", [2, 3, np.inf])
@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_stops_balance_and_leaves_the_input(slow, method, p):
    check_stops_promptly(
        slow, lambda: strictbal.balance(slow, 1e-10, method=method, p=p, overwrite_a=True)
    )


@needs_timer
def test_ctrl_c_stops_workers(slow):
    check_stops_promptly(slow, lambda: strictbal.balance(slow, p=3, workers=4, overwrite_a=True))


@needs_timer
@pytest.mark.parametrize(
    "name", ["max_balance", "imbalance", "gebal", "strict gebal", "matrix_balance"]
)
def test_ctrl_c_stops_the_other_routines_and_leaves_the_input(slow, name):
    a = slow
    if name in ("gebal", "matrix_balance") and isinstance(a, np.ndarray):
        # LAPACK's rule soon stops on a chain, unless its units are far apart too.
        units = 10.0 ** np.random.default_rng(0).uniform(-100, 100, len(a))
        a = a * units / units[:, None]
    check_stops_promptly(a, lambda: CALLS[name](a, overwrite_a=True))


@needs_timer
@pytest.mark.parametrize("shape", [(3000, 32, 32), (1000, 40, 40), (500, 500)])
def test_ctrl_c_stops_expm(shape):
    """The last is stiff and gains mass, so it needs extended precision."""
    a = np.random.default_rng(0).random(shape)
    if a.ndim == 2:
        a = 1e3 * (a - 300 * np.diag(np.linspace(0.1, 2, len(a))))
    check_stops_promptly(a, lambda: strictbal.linalg.expm(a))


@needs_timer
def test_ctrl_c_stops_a_batch():
    batch = np.tile(graded(40), (2000, 1, 1))
    check_stops_promptly(batch, lambda: strictbal.matrix_balance(batch, eps=1e-9, overwrite_a=True))


@needs_timer
@pytest.mark.parametrize("overwrite", [False, True])
def test_a_slow_handler_that_returns_changes_nothing_and_leaves_time_for_work(overwrite):
    a, inner, turns = grid(100), badly_scaled(5, "dense"), []

    def call():
        with pytest.warns(strictbal.ConvergenceWarning):
            options = {"method": "cyclic", "max_steps": 700 * a.shape[0], "overwrite_a": overwrite}
            return strictbal.balance(a.copy(), 1e-9, **options).matrix

    def handler(*_):
        start = time.monotonic()
        strictbal.balance(inner)
        time.sleep(0.025)  # as long as busy threads can keep the GIL
        turns.append((start, time.monotonic()))

    expected = call()
    with signal_after(0.001, handler, every=0.001):
        assert bits(call()) == bits(expected)
    assert any(after[0] - before[1] > 0.019 for before, after in itertools.pairwise(turns))


class Failure(Exception):
    pass


class Undecided:
    def __bool__(self):
        raise Failure


@pytest.mark.parametrize("form", ["dense", "csr", "csc"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("error", [Failure, KeyboardInterrupt, SystemExit])
def test_an_exception_from_any_call_of_the_callback_leaves_the_input(form, method, error):
    a, heard = badly_scaled(30, form), []
    before = bits(a)
    strictbal.balance(a, 1e-9, method=method, callback=heard.append)
    assert heard
    for turn in {1, (len(heard) + 1) // 2, len(heard)}:
        calls = []

        def fail(progress, calls=calls, turn=turn):
            calls.append(progress)
            if len(calls) == turn:
                raise error("from the callback")

        with pytest.raises(error, match="from the callback"):
            strictbal.balance(a, 1e-9, method=method, callback=fail, overwrite_a=True)
        assert len(calls) == turn
        assert bits(a) == before


def test_an_answer_without_a_truth_value_is_an_exception_from_the_callback():
    a = badly_scaled(30, "dense")
    before = bits(a)
    with pytest.raises(Failure):
        strictbal.balance(a, callback=lambda _: Undecided(), overwrite_a=True)
    assert bits(a) == before


def test_a_failed_call_keeps_no_reference():
    def fail(_):
        raise Failure

    a = badly_scaled(30, "dense")
    before = sys.getrefcount(a), sys.getrefcount(fail)
    for overwrite in (False, True):
        with contextlib.suppress(Failure):
            strictbal.balance(a, callback=fail, overwrite_a=overwrite)
    assert (sys.getrefcount(a), sys.getrefcount(fail)) == before
