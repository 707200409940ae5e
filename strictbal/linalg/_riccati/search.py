"""Solve a Riccati equation in several units, until a solution is accurate, and choose."""

from collections.abc import Iterator

import numpy as np

from strictbal._control.arguments import Array
from strictbal.linalg._riccati.equation import Equation, Units, scale
from strictbal.linalg._riccati.newton import Estimate, errors, is_off_boundary, refined
from strictbal.linalg._riccati.poles import ROUNDING, check_reach
from strictbal.linalg._riccati.units import balancing_units, units_of_effort, units_of_solution

# A stabilising solution with this relative error ends the search.
SETTLED = 1e-13

# A residual or a growth above this is no rounding, even where poles lie on the boundary.
TOLERATED = 1e-6

# Where there is no solution, rounding makes one up: it is huge, and so its residual seems small.
HUGE = 2.0**26


def best_solution(given: Equation) -> Array:
    """Estimates are compared in the balanced units, whichever they were found in.

    Once one shows that a pole is outside, those that may be on the boundary are left out.
    """
    balanced = balancing_units(given)
    check_reach(given.in_units(balanced))
    stable: list[Estimate] = []
    doubtful: list[Estimate] = []
    seen_unstable = False
    for start, by_lapack in _starts(given, balanced):
        for estimate, units in _estimates(given, start, by_lapack):
            shift = units.rows - balanced.rows
            x, correction = (scale(m, shift, shift) for m in (estimate.x, estimate.correction))
            growth = estimate.growth * np.exp2(units.rate - balanced.rate)
            if not _is_credible(candidate := Estimate(x, correction, estimate.residual, growth)):
                continue
            if not _is_settled(candidate) and not is_off_boundary(given.in_units(units), estimate):
                doubtful.append(candidate)
            elif growth < 0:
                stable.append(candidate)
            else:
                seen_unstable = True
        found = stable if seen_unstable else stable + doubtful
        if found and _is_settled(_best(found)):
            break
    if not found:
        raise np.linalg.LinAlgError(
            "no stabilising solution was found: an unstable mode may be out of the inputs' reach, "
            "or nearly so, or the closed loop may have poles on the boundary of stability"
        )
    return scale(_best(found).x, balanced.rows, balanced.rows)


def _starts(given: Equation, balanced: Units) -> Iterator[tuple[Units, bool]]:
    """Each with SciPy's `balanced`. The last is SciPy's own answer."""
    yield balanced, False
    yield balanced.then(units_of_effort(given.in_units(balanced))), False
    yield balanced, True
    yield Units(0 * balanced.rows, 0 * balanced.states, 0 * balanced.inputs), True


def _estimates(given: Equation, units: Units, by_lapack: bool) -> Iterator[tuple[Estimate, Units]]:
    """From `units`, and then from those of each solution while more of its diagonal shows."""
    most = -1
    while True:
        equation = given.in_units(units)
        try:
            estimate = refined(equation, equation.by_scipy(by_lapack))
        except ValueError:  # LinAlgError is one
            return
        yield estimate, units
        resolved = int(np.count_nonzero(estimate.diagonal))
        if resolved <= most or (resolved == len(given.a) and _is_settled(estimate)):
            return
        units = units.then(units_of_solution(equation, estimate.x))
        most, by_lapack = resolved, False


def _is_credible(estimate: Estimate) -> bool:
    """On the boundary of stability Newton's correction means nothing, and it may be NaN.

    Only the residual then tells a solution from a slow mode that has none.
    """
    size = abs(estimate.x).max()
    has_digits = abs(estimate.correction).max() < max(size, 1) / 64
    on_boundary = estimate.growth > -TOLERATED and size < HUGE and estimate.residual <= ROUNDING
    fits = estimate.residual <= TOLERATED and estimate.growth <= TOLERATED
    return bool(fits and (has_digits or on_boundary))


def _is_settled(estimate: Estimate) -> bool:
    return estimate.growth < 0 and errors([estimate])[0] <= SETTLED


def _best(found: list[Estimate]) -> Estimate:
    ranked = zip(found, errors(found), strict=True)
    return min(ranked, key=lambda pair: (pair[0].growth > 0, pair[1], pair[0].residual))[0]
