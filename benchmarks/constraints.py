"""What `radix=2` and `max_condition` do to the norm, and what a cap that binds costs."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import families
import numpy as np
from harness import race, table, times
from scipy import sparse

import strictbal

CAP = 1024
TOLERANCES = (1e-2, 1e-8)
CAPPED = {
    "dense, badly scaled, n = 1000": partial(families.badly_scaled, 1000),
    "random sparse, badly scaled, n = 10⁵": partial(families.random_sparse, 10**5, 6),
    "tridiagonal, n = 10⁵": partial(families.tridiagonal, 10**5),
    "ring, n = 30,000": partial(families.ring, 30_000),
    "convection grid, n = 40,000": partial(families.convection_grid, 40_000),
    "swirling grid, n = 40,000": partial(families.swirling_grid, 40_000),
    "clusters, n = 20,000": partial(families.sparse_clusters, 20_000),
}


def _matrices() -> Iterator[tuple[str, Any]]:
    yield from families.corpus()
    i, j = np.indices((100, 100))
    for shift, width in [(2, 2), (1, 1), (3, 2), (1, 3), (5, 3)]:
        yield f"kernel {shift}/{width}", np.exp(-(((i - j - shift) / width) ** 2))


def _norm(a: Any, log2_scale: np.ndarray | None = None) -> float:
    """Off the diagonal, under the given scales."""
    entries = sparse.coo_array(a)
    values = np.where(entries.row == entries.col, 0, abs(entries.data))
    if log2_scale is not None:
        values = values * 2 ** (log2_scale[entries.col] - log2_scale[entries.row])
    return float(np.linalg.norm(values))


def _quiet(a: Any, eps: float = 0.01, **options: Any) -> strictbal.Balanced:
    with warnings.catch_warnings(action="ignore", category=strictbal.ConvergenceWarning):
        return strictbal.balance(a, eps, **options)


def _rise(a: Any, eps: float) -> float:
    return _norm(_quiet(a, eps, radix=2).matrix) / _norm(a)


def _over_clipping(a: Any) -> float:
    free, half = _quiet(a).log2_scale, np.log2(CAP) / 2
    centres = [np.median(free), (free.min() + free.max()) / 2]
    clipped = min(_norm(a, np.clip(free - centre, -half, half)) for centre in centres)
    return _norm(_quiet(a, max_condition=CAP).matrix) / clipped


def norms() -> str:
    matrices = {name: a for name, a in _matrices() if _norm(a) > 0}
    measures = {
        "`radix=2`, `eps=1e-2`, over A's": partial(_rise, eps=1e-2),
        "`radix=2`, `eps=1e-9`, over A's": partial(_rise, eps=1e-9),
        f"`max_condition={CAP}`, over that of the free factors clipped to it": _over_clipping,
    }

    def row(label: str) -> list[object]:
        ratios = [measures[label](a) for a in matrices.values()]
        return [label, len(ratios), f"{np.median(ratios):.3f}", f"{max(ratios):.3f}"]

    return table(["norm of B", "matrices", "median", "worst"], map(row, measures))


def cap_costs() -> str:
    """The cap is the square root of the free solution's condition, so that it binds."""

    def cost(a: Any, eps: float) -> float:
        cap = 2 ** min(np.ptp(_quiet(a, eps).log2_scale) / 2, 1000)
        calls = partial(_quiet, a, eps, max_condition=cap), partial(_quiet, a, eps)
        capped, plain = race(*calls, seconds=0.02, least=2)
        return capped / plain

    def rows() -> Iterator[list[object]]:
        for name, make in CAPPED.items():
            a = make()
            yield [name, *(times(cost(a, eps)) for eps in TOLERANCES)]
        if corpus := dict(families.corpus()):
            costs = [{name: cost(a, eps) for name, a in corpus.items()} for eps in TOLERANCES]
            yield ["corpus, median", *(times(float(np.median([*c.values()]))) for c in costs)]
            worst = [max(c.items(), key=lambda item: item[1]) for c in costs]
            yield ["corpus, worst", *(f"{times(ratio)} ({name})" for name, ratio in worst)]

    return table(["time over the plain call's", *(f"eps = {eps:g}" for eps in TOLERANCES)], rows())


TABLES = {
    "constraints": norms,
    "cap-costs": cap_costs,
}
