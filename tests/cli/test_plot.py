"""The picture of `--plot`, and the numbers in it."""

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from scipy import sparse

from strictbal._cli import plot, plot_data
from strictbal._cli.document import Document
from strictbal._cli.main import main
from support.command import save


@pytest.mark.parametrize("p", [1, 2, np.inf])
@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("size", [1, 1e300j])
def test_each_index_is_measured_inside_its_component(p, diagonal, kind, size):
    a = np.random.default_rng(0).standard_normal((5, 5))
    a[4, :4] = 0
    block = a[:4, :4] * (1 if diagonal else 1 - np.eye(4))
    expected = np.log(np.linalg.norm(block, p, axis=1) / np.linalg.norm(block, p, axis=0))
    found = plot_data.log_ratios(Document(kind(a * size)), np.array([0, 0, 0, 0, 1]), p, diagonal)
    np.testing.assert_allclose(found, [*np.abs(expected), 0], atol=1e-12)


def test_a_pixel_shows_the_largest_entry_under_it():
    a = np.diag([1, -100, 1e-3, 1e-5])
    a[0, 3] = 10
    np.testing.assert_allclose(plot_data.magnitudes(Document(a), 2), [[2, 1], [-np.inf, -3]])


def test_the_titles_state_the_imbalance_before_and_after():
    stages = [(Document(np.array([[0, x], [1, 0]])), np.zeros(2)) for x in (51, 1.005)]
    titles = [axes.get_title() for axes in plot.draw(stages, 2, False, 0.01).axes[:2]]
    assert titles == ["Before: imbalance 50", "After: imbalance 0.005"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("$\\nonsense{$,1,1e300\n流\x1b[2J,1e-300,4\n", []),
        ("0,0\n0,0\n", ["--check", "--radix", "2", "--eps", "1e308"]),
        ("%%MatrixMarket matrix array real general\n0 0\n", []),
    ],
    ids=["labels and extremes", "zeros", "empty"],
)
def test_awkward_input_is_drawn_without_a_word(tmp_path, capsys, content, options):
    path, picture = save(tmp_path / "a.txt", content), tmp_path / "a.png"
    with matplotlib.rc_context({"text.usetex": True}):
        assert main([str(path), "--plot", str(picture), *options]) == 0
    assert capsys.readouterr().err == ""
    assert imread(picture).std() > 0.05


def test_a_few_extreme_entries_do_not_stretch_the_colours():
    a = 10 ** np.random.default_rng(0).uniform(-2, 2, (30, 30))
    a[0, 1:4] = 1e-300, 1e-100, 1e200
    image = plot.draw([(Document(a), np.zeros(30))], 2, False, 0.01).axes[0].images[0]
    assert (image.norm.vmin, image.norm.vmax, image.colorbar.extend) == (-2, 2, "both")
