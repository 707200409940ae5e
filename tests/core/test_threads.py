"""The GIL, threads and forks. tests/c/test_threads.c looks for races."""

import contextlib
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import strictbal
from support.calls import CALLS, badly_scaled, bits


@contextlib.contextmanager
def switch_interval(seconds):
    before = sys.getswitchinterval()
    sys.setswitchinterval(seconds)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


@contextlib.contextmanager
def repeating(action):
    """Another thread does this over and over."""
    done = threading.Event()

    def repeat():
        while not done.is_set():
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize("name", CALLS)
def test_another_thread_runs_while_the_core_does(name, monkeypatch):
    # Under this interval the other thread gets the GIL only if this one gives it up. NumPy gives
    # it up too, so only the turns taken inside the extension count.
    a, turns, inside = badly_scaled(300, "dense"), [], []

    def counted(function):
        def call(*arguments):
            before = len(turns)
            result = function(*arguments)
            inside.append(len(turns) - before)
            return result

        return call

    for entry in ("balance", "imbalance", "gebal"):
        monkeypatch.setattr(strictbal._core, entry, counted(getattr(strictbal._core, entry)))
    deadline = time.monotonic() + 20
    with switch_interval(1000), repeating(lambda: turns.append(time.sleep(1e-4))):
        while not any(inside) and time.monotonic() < deadline:
            CALLS[name](a)
    assert any(inside)


def all_results(inputs):
    return [bits(*call(a)) for a in inputs for call in CALLS.values()]


@pytest.fixture(scope="module")
def inputs():
    return [badly_scaled(90, "dense"), badly_scaled(400, "csr"), badly_scaled(200, "csc")]


def test_eight_threads_on_shared_inputs_give_the_serial_result(inputs):
    expected, start = all_results(inputs), threading.Barrier(8)

    def work(_):
        start.wait()
        return all_results(inputs)

    with ThreadPoolExecutor(8) as pool:
        assert all(found == expected for found in pool.map(work, range(8)))


def test_an_exception_stays_in_the_thread_of_its_callback(inputs):
    def work(k):
        def callback(_):
            time.sleep(0.001)
            if k % 2:
                raise LookupError(k)

        try:
            return bits(strictbal.balance(inputs[1], callback=callback).matrix)
        except LookupError as error:
            return error.args[0]

    expected = work(0)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(8))) == [k if k % 2 else expected for k in range(8)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_workers_run_gives_the_serial_result(inputs):
    large = badly_scaled(1100, "dense")

    def results(workers):
        return [bits(strictbal.balance(large, workers=workers).matrix), *all_results(inputs)]

    expected, working = results(1), threading.Event()
    with repeating(lambda: strictbal.balance(large, workers=4, callback=lambda _: working.set())):
        assert working.wait(60)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside threads
            child = os.fork()
        if child == 0:
            try:
                signal.alarm(120)  # a hang ends as a failure
                os._exit(0 if results(4) == expected else 1)
            finally:
                os._exit(2)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0
