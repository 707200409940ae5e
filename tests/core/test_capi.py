"""strictbal.capi.__pyx_capi__, as ctypes and cffi use it."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import strictbal
from support.capsules import function, signature_and_address
from support.gebal_inputs import DTYPES, call_fortran, reducible, seeded, triangular

GEBALS = SimpleNamespace(**{f"{t}gebal": function(f"{t}gebal") for t in "sdcz"})


def test_each_capsule_is_named_for_its_c_type():
    expected = {}
    for t, entry, real in zip(
        "sdcz", ["float", "double", "void", "void"], ["float", "double"] * 2, strict=True
    ):
        expected[f"strictbal_lite_{t}"] = f"double (int, {entry} *, int, int, double *, double *)"
        expected[f"{t}gebal"] = (
            f"void (char *, int *, {entry} *, int *, int *, int *, {real} *, int *)"
        )
    assert {n: signature_and_address(n)[0] for n in strictbal.capi.__pyx_capi__} == expected


@pytest.mark.parametrize("dtype", DTYPES)
def test_gebal_takes_lapacks_arguments_and_ignores_the_environment(dtype, monkeypatch):
    monkeypatch.setenv("STRICTBAL_EPS", "1e-8")
    for seed in range(32):
        a, job = seeded([reducible, triangular][seed // 16], dtype, seed), "NPSB"[seed // 4 % 4]
        n = len(a)
        padded = np.full((n + 3, n), np.nan, dtype, order="F")
        padded[:n] = a
        ilo, ihi, scale, info = call_fortran(GEBALS, "{}gebal", job, padded, n)
        b, lo, hi, pivscale = strictbal.gebal(np.asfortranarray(a), job)
        assert (ilo, ihi, info) == (lo + 1, hi + 1, 0)
        assert_array_equal(scale, pivscale)
        assert_array_equal(padded[:n], b)
        assert np.isnan(padded[n:]).all()


@pytest.mark.parametrize(("job", "n", "info"), [("X", 2, -1), ("B", 3, -4), ("B", 2, -3)])
def test_gebal_reports_a_fault_in_info_alone(job, n, info, capfd):
    a = np.array([[1, np.nan], [1, 1]], order="F")
    assert call_fortran(GEBALS, "{}gebal", job, a, n)[3] == info
    assert capfd.readouterr() == ("", "")


def test_cffi_can_cast_an_address_to_the_type_that_its_capsule_names():
    ffi = pytest.importorskip("cffi").FFI()
    signature, address = signature_and_address("strictbal_lite_d")
    lite = ffi.cast(signature.replace("(", "(*)(", 1), address)
    a, scale = ffi.new("double[]", [0, 64, 1 / 64, 0]), ffi.new("double[2]")
    assert lite(2, a, 2, 10, scale, ffi.new("double[8]")) == 0
    assert (list(a), scale[1] / scale[0]) == ([0, 1, 1, 0], 64)
