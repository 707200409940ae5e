"""examples/mu_bound.py."""

import re
import runpy

import numpy as np
import pytest
import scipy.optimize

from support import ROOT
from support.command import python

EXAMPLE = ROOT / "examples" / "mu_bound.py"


def test_the_bound_lies_just_over_that_of_the_best_scaling_at_each_frequency():
    example = runpy.run_path(EXAMPLE)
    m, groups = example["response"](example["FREQUENCIES"][::100]), example["GROUPS"]
    upper, lower = example["upper_bound"](m), example["lower_bound"](m)

    def log_gain(x, member):
        d = np.exp(np.r_[0, x])[groups]
        return np.log(np.linalg.norm(member * d / d[:, None], 2))

    searches = (scipy.optimize.minimize(log_gain, [0, 0], one, "Nelder-Mead") for one in m)
    best = np.exp([search.fun for search in searches])
    assert (lower <= best).all()
    assert (best <= 1.001 * upper).all() and (upper <= 1.15 * best).all()


def test_it_prints_the_peaks_and_draws_the_plot(tmp_path):
    pytest.importorskip("matplotlib")
    done = python(EXAMPLE, tmp_path / "mu.png", text=True)
    assert done.returncode == 0, done.stderr
    given, upper, lower = map(float, re.findall(r"peak +(\S+)", done.stdout))
    assert lower <= upper < 1 < 100 < given
    assert (tmp_path / "mu.png").read_bytes().startswith(b"\x89PNG")
