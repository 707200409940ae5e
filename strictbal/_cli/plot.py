"""Draw magnitudes and each index's imbalance, before and after."""

import math
import warnings
from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from strictbal._cli import plot_data
from strictbal._cli.document import Document
from strictbal._cli.escape import printable

Stage = tuple[Document, NDArray[Any]]  # a matrix, and the component of each index

_PIXELS = 200
_OUTLIERS = 0.02  # the share of the pixels, at each end, that may lie off the colour scale
_MOST_LABELS = 30
_LONGEST_LABEL = 20
_COLOURS = ("#c2410c", "#1d4ed8")
_COLOUR_MAP = "viridis_r"  # the largest entries are the darkest, as zeros are white
# Text from a file is never read as mathtext or TeX, whatever the user's matplotlibrc says.
_STYLE: Any = ["default", {"text.parse_math": False, "font.size": 9}]
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def write(file: IO[bytes], stages: Sequence[Stage], p: float, diagonal: bool, bound: float) -> None:
    # A label may have letters that the font lacks; that is not worth a warning for each.
    with style.context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        draw(stages, p, diagonal, bound).savefig(file, format="png", dpi=120)


def draw(stages: Sequence[Stage], p: float, diagonal: bool, bound: float) -> Figure:
    """One column for the matrix as it came, and one for the result if there is one."""
    figure = Figure(figsize=(1 + 3.7 * len(stages), 5.8), layout="constrained")
    above, below = figure.subplots(2, len(stages), squeeze=False, height_ratios=(2, 1))
    images = [plot_data.magnitudes(document, _PIXELS) for document, _ in stages]
    norm, extend = _colour_scale(np.ravel(images))
    floor = max(min(math.log10(bound), 0) - 4, -17)

    for k, (document, blocks) in enumerate(stages):
        edge = max(document.n, 1) - 0.5
        shown = above[k].imshow(
            images[k], _COLOUR_MAP, norm, extent=(-0.5, edge, edge, -0.5), interpolation="nearest"
        )
        heights = _log10_imbalance(plot_data.log_ratios(document, blocks, p, diagonal))
        worst = _format_log10(heights.max(initial=-np.inf))
        above[k].set_title(f"{('Before', 'After')[k]}: imbalance {worst}", fontsize=11)
        dot = 6 if document.n <= _MOST_LABELS else 2.5
        below[k].plot(np.maximum(heights, floor), ".", markersize=dot, color=_COLOURS[k])
        below[k].axhline(math.log10(bound), color="0.3", linestyle="--", linewidth=0.8)
        below[k].set(xlim=(-0.5, edge), xlabel="index")
        _label_indices(document, above[k], below[k])

    top = max(axes.dataLim.ymax for axes in below)
    margin = 0.08 * (top - floor) + 0.1
    bar = figure.colorbar(shown, ax=above, label="magnitude of entry", shrink=0.9, extend=extend)
    for axes in below:
        axes.set_ylim(floor - margin, top + margin)
    for axis in (bar.ax.yaxis, *(axes.yaxis for axes in below)):
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda power, _: _power_of_ten(round(power))))
    below[0].set_ylabel(f"imbalance (p = {p:g})")
    below[-1].annotate(
        f"goal {bound:g}",
        (0.99, math.log10(bound)),
        xycoords=("axes fraction", "data"),
        xytext=(0, 3),
        textcoords="offset points",
        horizontalalignment="right",
        color="0.3",
    )
    return figure


def _colour_scale(pixels: plot_data.Floats) -> tuple[Normalize, Any]:
    """Whole decades around all pixels but the outliers, and the ends at which those lie."""
    seen = np.sort(pixels[pixels > -np.inf]) if np.isfinite(pixels).any() else np.zeros(1)
    outliers = int(_OUTLIERS * seen.size)
    low, high = math.floor(seen[outliers]), math.floor(seen[-1 - outliers]) + 1
    ends = (("neither", "max"), ("min", "both"))[int(seen[0] < low)][int(seen[-1] > high)]
    return Normalize(low, high), ends


def _log10_imbalance(log_ratios: plot_data.Floats) -> plot_data.Floats:
    """log10(exp(x) - 1), where exp(x) may overflow."""
    with np.errstate(divide="ignore"):
        return (log_ratios + np.log(-np.expm1(-log_ratios))) / math.log(10)


def _power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS) if power else "1"


def _format_log10(log10: float) -> str:
    return f"{10**log10:.2g}" if log10 < 300 else f"1e+{log10:.0f}"


def _label_indices(document: Document, image: Axes, dots: Axes) -> None:
    for axis, labels, rotation in (
        (image.yaxis, document.labels, 0),
        (image.xaxis, document.column_labels or document.labels, 90),
        (dots.xaxis, document.labels, 90),
    ):
        if labels and len(labels) <= _MOST_LABELS:
            texts = [printable(label)[:_LONGEST_LABEL] for label in labels]
            axis.set_ticks(range(len(texts)), texts, rotation=rotation, fontsize=7)
        else:
            axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
