"""An upper bound on the structured singular value μ over a frequency sweep, by one stacked call.

python examples/mu_bound.py              print the peaks
python examples/mu_bound.py FILE.png     also plot the sweep (needs Matplotlib)

The uncertainty is block diagonal, with full complex blocks. A diagonal T with one factor for each
block commutes with it, so T⁻¹MT has the μ of M, and its largest singular value bounds both.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import strictbal

GROUPS = np.array([0, 0, 1, 1, 1, 2])  # the block of the uncertainty that each channel belongs to
FREQUENCIES = np.geomspace(0.1, 100, 1000)


def response(frequencies: NDArray[np.float64]) -> NDArray[np.complex128]:
    """M(iω) for a structure with four lightly damped modes. Each block has units of its own."""
    rng = np.random.default_rng(3)
    modes, s = np.array([0.7, 2.5, 9, 30]), 1j * frequencies[:, None]
    gains = modes**2 / (s**2 + 0.1 * modes * s + modes**2)
    outputs, inputs = rng.normal(0, 0.1, (6, 4)), rng.normal(0, 0.1, (4, 6))
    units = np.array([1, 300, 0.02])[GROUPS]
    return np.asarray((outputs * gains[:, None]) @ inputs * units / units[:, None])


def upper_bound(m: NDArray[np.complex128]) -> NDArray[np.float64]:
    balanced = strictbal.balance(m, groups=GROUPS)
    return np.asarray(np.linalg.norm(balanced.matrix, 2, axis=(1, 2)))


def lower_bound(m: NDArray[np.complex128]) -> NDArray[np.float64]:
    """The largest spectral radius that turning each block by a quarter or more can give."""
    turns = [1j ** np.array([0, j, k])[GROUPS] for j in range(4) for k in range(4)]
    return np.asarray(np.max([abs(np.linalg.eigvals(m * turn)) for turn in turns], axis=(0, 2)))


def plot(curves: dict[str, NDArray[np.float64]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="frequency, rad/s", ylabel="gain")
    for (name, curve), style in zip(curves.items(), (":", "-", "--"), strict=True):
        axes.plot(FREQUENCIES, curve, style, label=name)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    m = response(FREQUENCIES)
    curves = {
        "largest singular value, as given": np.linalg.norm(m, 2, axis=(1, 2)),
        "upper bound on mu, by balancing": upper_bound(m),
        "lower bound on mu": lower_bound(m),
    }
    for name, curve in curves.items():
        print(f"{name:34} peak {curve.max():9.4g} at {FREQUENCIES[curve.argmax()]:.3g} rad/s")
    if len(sys.argv) > 1:
        plot(curves, sys.argv[1])
