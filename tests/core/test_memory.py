"""Running out of memory. tests/c/test_failures.c reaches more of the core's allocations."""

import ctypes
import os
import platform
from pathlib import Path

import pytest

import strictbal
from support.calls import CALLS, badly_scaled, bits
from support.command import python

# `make test-sanitized` links tests/c/faults.c into its own build of the extension.
faults = ctypes.CDLL(strictbal._core.__file__)
sanitized = "STRICTBAL_TEST_SANITIZED" in os.environ


def test_only_the_sanitized_build_has_test_hooks():
    assert hasattr(faults, "faults_begin") == sanitized
    assert (b"__asan_report" in Path(strictbal._core.__file__).read_bytes()) == sanitized


def watched(call, failing):
    """Returns the result or the MemoryError, and the number of allocations."""
    faults.faults_begin(ctypes.c_long(failing), 0xFF)
    try:
        outcome = call()
    except MemoryError as error:
        outcome = error
    finally:
        count = faults.faults_end()
    assert faults.faults_leaked() == 0
    return outcome, count


@pytest.mark.skipif(not sanitized, reason="needs the build of `make test-sanitized`")
@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("form", ["dense", "csr"])
@pytest.mark.parametrize("name", CALLS)
def test_each_failed_allocation_is_a_memory_error_that_leaves_the_input(name, form, overwrite):
    a = badly_scaled(40, form)  # gebal allocates nothing for an array of order up to 32
    before = bits(a)
    expected, count = watched(lambda: CALLS[name](a.copy(), overwrite_a=overwrite), 0)
    assert count > 0
    for failing in range(1, count + 1):
        outcome, _ = watched(lambda: CALLS[name](a, overwrite_a=overwrite), failing)
        assert isinstance(outcome, MemoryError)
        assert bits(a) == before
    assert bits(*CALLS[name](a, overwrite_a=overwrite)) == bits(*expected)


UNDER_A_LIMIT = """
import ctypes, resource
from support.calls import CALLS, badly_scaled, bits

# Every array gets address space of its own, and none is kept for the next.
M_MMAP_THRESHOLD, M_TOP_PAD = -3, -2
libc = ctypes.CDLL(None)
assert libc.mallopt(M_MMAP_THRESHOLD, 1 << 13) and libc.mallopt(M_TOP_PAD, 0)

def address_space():
    with open("/proc/self/statm") as file:
        return int(file.read().split()[0]) * resource.getpagesize()

ample = resource.getrlimit(resource.RLIMIT_AS)
causes = set()
for original in badly_scaled(200, "dense"), badly_scaled(4000, "csr"):
    for name in sorted(CALLS.keys() - {"strict"}):
        expected, a = bits(*CALLS[name](original)), original.copy()
        for room in range(0, 1 << 26, 1 << 17):
            resource.setrlimit(resource.RLIMIT_AS, (address_space() + room, ample[1]))
            try:
                found = CALLS[name](a, overwrite_a=True)
                break
            except MemoryError as error:
                causes.add(str(error))
            finally:
                resource.setrlimit(resource.RLIMIT_AS, ample)
            assert bits(a) == bits(original), (name, room)
        assert bits(*found) == expected, name
print(causes)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")
@pytest.mark.skipif(sanitized, reason="AddressSanitizer cannot run under a limit")
def test_a_limit_on_memory_gives_a_memory_error_and_leaves_the_input():
    done = python("-c", UNDER_A_LIMIT, text=True)
    assert done.returncode == 0, done.stderr
    assert "strictbal could not allocate" in done.stdout
