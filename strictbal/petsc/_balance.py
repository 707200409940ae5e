"""`petsc.balance`: the stages, in order."""

import math
import warnings
from contextlib import closing
from typing import Any, Literal, NamedTuple

import numpy as np
from petsc4py import PETSc

from strictbal import _options
from strictbal._result import ConvergenceWarning, times_power_of_two
from strictbal.petsc._components import components, place
from strictbal.petsc._constrain import Limits, round_scales, whole_steps
from strictbal.petsc._graph import Array, Graph, Halo, graph_of, raising_on_all
from strictbal.petsc._measure import imbalance, log2_norm
from strictbal.petsc._result import BalancedMat
from strictbal.petsc._solvers import find_scales
from strictbal.petsc._sums import Sums, assemble

_CHUNK = 1 << 16
_ROUNDING = 5e-13  # of the logarithm of a norm


class _Request(NamedTuple):
    eps: float
    p: float
    exact: bool
    max_rounds: int

    @property
    def tolerance(self) -> float:
        """On log2(r / c): inside the bound, by what the rounding of B can cost."""
        return 0.9 * math.log1p(self.eps) / math.log(2)


def _checked_request(eps: Any, p: Any, radix: Any, max_rounds: Any) -> _Request:
    if radix is not None and _options.real("radix", radix) != 2:
        raise ValueError(f"radix must be None or 2, not {radix}")
    rounds = _options.whole("max_rounds", max_rounds, 0, 2**63 - 1)
    return _Request(_options.tolerance(eps), _options.at_least_one("p", p), bool(radix), rounds)


def _check_matrix(mat: Any) -> None:
    if mat.getType() is None or not mat.isAssembled():
        raise ValueError("the matrix is not assembled: call its assemble() first")
    if mat.getSize()[0] != mat.getSize()[1]:
        raise ValueError(f"the matrix must be square, not of shape {mat.getSize()}")
    if not any(kind in mat.getType() for kind in ("aij", "dense", "sell", "nest")):
        raise TypeError(f"a matrix of type {mat.getType()} shows no entries: convert it to AIJ")


def _read(mat: Any) -> Graph:
    """Every stored entry of the rank's rows."""
    plain = mat.getType() in ("seqaij", "mpiaij")
    rows = mat if plain else mat.convert("aij", PETSc.Mat())
    with raising_on_all(mat.comm.tompi4py()):
        indptr, columns, values = rows.getValuesCSR()
        if not (finite := np.isfinite(abs(values))).all():
            at = finite.argmin()
            row = mat.getOwnershipRange()[0] + np.searchsorted(indptr, at, "right") - 1
            raise ValueError(
                f"the matrix holds a NaN or an infinity at row {row}, column {columns[at]}"
            )
    if not plain:
        rows.destroy()
    return graph_of(mat.comm, mat.getOwnershipRanges(), indptr, columns, values)


def _edges(entries: Graph) -> Graph:
    """The entries off the diagonal that are not zero."""
    rows = entries.at_tails(np.arange(entries.halo.n, dtype=entries.heads.dtype))
    return entries.where((entries.heads != rows) & (entries.values != 0))


def _logarithms(edges: Graph) -> Graph:
    return edges.with_values(np.log2(abs(edges.values), dtype=float))


def _representable(halo: Halo, x: Array) -> Array:
    """On a grid of PETSc's real type, so that the scales and their differences are exact."""
    top = np.frexp(max(halo.max(abs(x)), 1))[1]
    grid = 2.0 ** int(top - np.finfo(PETSc.RealType).nmant)
    rounded: Array = np.round(x / grid) * grid
    return rounded


def _constrained(entries: Graph, inside: Array, sums: Sums, x: Array, request: _Request) -> Array:
    """Round the free solution if it is to be exact, place its components, and keep B in range."""
    halo, exact, bound = entries.halo, request.exact, 1 + request.tolerance
    if exact:
        x = round_scales(sums, x, bound, request.max_rounds)
    if halo.any(~inside):
        diagonal = entries.values[entries.heads == entries.at_tails(np.arange(halo.n))]
        largest = max(log2_norm(sums.graph, x, np.inf), halo.max(np.log2(abs(diagonal))))
        limit = largest if largest > -np.inf else np.inf
        x = place(_logarithms(_edges(entries)), inside, x, limit, 1 if exact else 2**-8)
    moduli = abs(entries.values)
    ends = moduli.max(initial=1), moduli.min(initial=1, where=moduli > 0)
    del moduli
    if halo.max(abs(np.log2(ends))) + 2 * halo.max(abs(x)) > -np.finfo(PETSc.RealType).minexp - 1:
        limits = Limits(_edges(entries), exact)
        x = limits.enforce(x)
        if exact:
            x = whole_steps(sums, x, bound, request.max_rounds, limits)
    return _representable(halo, x)


def _scales(entries: Graph, request: _Request) -> tuple[Array, Array, int]:
    """The log-scales, which of the edges are inside components, and the rounds taken."""
    edges = _edges(entries)
    inside = edges.joins_equals(components(edges))
    sizes = _logarithms(edges)
    del edges
    free = unscaled = np.zeros(entries.halo.n)
    most = log2_norm(sizes, unscaled, request.p) + _ROUNDING + request.exact
    with closing(Sums(sizes.where(inside), request.p)) as sums:
        # Scales that meet a loose bound can have a larger norm than A. The least norm cannot.
        for share in 1, 1e-2, 1e-5, 1e-8:
            free = find_scales(sums, free, share * request.tolerance, request.max_rounds)
            x = _constrained(entries, inside, sums, free, request)
            if log2_norm(sizes, x, request.p) <= most:
                return x, inside, sums.rounds
        return unscaled, inside, sums.rounds


def _scale(entries: Graph, x: Array) -> None:
    """In place. An entry that would vanish keeps the least magnitude, and the graph its edge."""
    rises, least = entries.rise(x), np.finfo(entries.values.dtype).smallest_subnormal
    for start in range(0, len(rises), _CHUNK):
        values = entries.values[start : start + _CHUNK]
        scaled = times_power_of_two(values, rises[start : start + _CHUNK])
        lost = (scaled == 0) & (values != 0)
        scaled[lost] = np.copysign(least, values[lost].real)
        values[:] = scaled


def balance(
    mat: Any,
    eps: float = 0.01,
    *,
    p: float = 2,
    radix: Literal[2] | None = None,
    max_rounds: int = 100_000,
) -> BalancedMat:
    """Balance a PETSc matrix, as `strictbal.balance` does one in memory. Collective.

    Parameters
    ----------
    mat : petsc4py.PETSc.Mat
        Square and assembled, with entries to read. It is left as it is. A rank may own no rows.
    eps, p, radix
        As for `strictbal.balance`, and the same on every rank.
    max_rounds : int
        No step is begun after this many rounds.

    Returns
    -------
    BalancedMat

    Raises
    ------
    ValueError, TypeError
        On every rank, if the input is bad on any. Only where `mat` is no `Mat` is the error local,
        since there is then no communicator to tell.

    Warns
    -----
    ConvergenceWarning
        On every rank, if the bound is not met.
    """
    if not isinstance(mat, PETSc.Mat) or not mat:
        raise TypeError(f"mat must be a PETSc Mat that has been created, not {type(mat).__name__}")
    comm = mat.comm.tompi4py()
    with raising_on_all(comm):
        request = _checked_request(eps, p, radix, max_rounds)
        _check_matrix(mat)
    first = comm.bcast(request)
    with raising_on_all(comm):
        if request != first:
            raise ValueError("eps, p, radix and max_rounds must be the same as on rank 0")

    entries = _read(mat)
    # An exception from NumPy's error state would strike one rank alone.
    with closing(entries.halo), np.errstate(all="ignore"):
        x, inside, rounds = _scales(entries, request)
        _scale(entries, x)
        edges = _edges(entries).where(inside)
        measured = imbalance(edges.with_values(abs(edges.values).astype(float)), request.p)
        del edges
        rows = entries.indptr, entries.halo.global_numbers[entries.heads], entries.values
        matrix = assemble(mat.comm, mat.getSizes(), *rows, bsize=mat.getBlockSizes())
    log2_scale = matrix.createVecLeft()
    log2_scale.array_w[:] = x

    bound = 1 + 2 * request.eps if request.exact else request.eps
    if not measured <= bound:
        spent = rounds >= request.max_rounds
        cause = "max_rounds is spent" if spent else "the solver stalled, or the type's range binds"
        message = f"the imbalance is {measured:.3g}, over the bound of {bound:.3g}: {cause}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return BalancedMat(matrix, log2_scale, measured, measured <= bound, rounds)
