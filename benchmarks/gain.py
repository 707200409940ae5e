"""The picture and the errors on the manual's first page."""

from pathlib import Path

import numpy as np
from harness import table
from matplotlib.figure import Figure

import strictbal

PICTURE = Path(__file__).resolve().parents[1] / "docs/images/gain.png"


def convection(n: int = 200) -> str:
    a = 1.5 * np.eye(n, k=-1) - 2 * np.eye(n) + np.eye(n, k=1) / 1.5
    exact = -2 + 2 * np.cos(np.arange(1, n + 1) * np.pi / (n + 1))
    solvers = {"numpy.linalg": np.linalg.eigvals, "strictbal.linalg": strictbal.linalg.eigvals}
    figure, errors = Figure(figsize=(8, 2.9), layout="constrained"), []
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for (name, solve), axes, colour in zip(solvers.items(), panels, ["C3", "C0"], strict=True):
        w = solve(a)
        errors.append(f"{abs(w[:, None] - exact).min(axis=1).max():.0e}")
        axes.plot([exact.min(), exact.max()], [0, 0], color="0.8", linewidth=7, label="exact")
        axes.plot(w.real, w.imag, ".", color=colour, markersize=3, label="computed")
        axes.set(title=f"{name}.eigvals: error {errors[-1]}", xlabel="real part")
    panels[0].set_ylabel("imaginary part")
    panels[1].legend(frameon=False)
    figure.savefig(PICTURE, dpi=130)
    return table(["", *(f"`{name}`" for name in solvers)], [["largest error", *errors]])


TABLES = {"gain": convection}
