"""The pictures of docs/speed-dense.md and docs/speed-sparse.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def _draw(
    x: Sequence[int], curves: Mapping[str, Sequence[float]], style: str, **labels: str
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", **labels)
    for name, y in curves.items():
        axes.plot(x, y, style, markersize=4, label=name)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure, axes


def speedups(sizes: Sequence[int], curves: Mapping[str, Sequence[float]]) -> None:
    figure, axes = _draw(sizes, curves, "o-", xlabel="n", ylabel="speed-up over the fastest dgebal")
    axes.axhline(1, color="black", linewidth=1)
    axes.minorticks_off()
    axes.set_xticks(sizes, map(str, sizes))
    axes.set_yticks([1, 2, 4, 8, 16], ["1x", "2x", "4x", "8x", "16x"])
    figure.savefig(IMAGES / "dense-speedup.png", dpi=110)


def corpus_costs(entries: Sequence[int], costs: Mapping[str, Sequence[float]]) -> None:
    figure, _ = _draw(entries, costs, "o", xlabel="stored entries", ylabel="time, in CSR products")
    figure.savefig(IMAGES / "corpus-cost.png", dpi=110)
