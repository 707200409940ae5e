"""What is wrong on one rank is raised on all. A rank that missed it would hang the run."""

import numpy as np
import pytest
from petsc4py import PETSc

from strictbal.petsc import balance
from support.families import gaussian
from support.petsc import WORLD, gathered, spread

A = gaussian(6)

on_each_rank = pytest.mark.parametrize("rank", range(WORLD.size))
several_ranks = pytest.mark.skipif(WORLD.size == 1, reason="needs a second rank")


@on_each_rank
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
@pytest.mark.parametrize("column", [0, 5])
def test_an_entry_that_is_not_finite_is_named(rank, bad, column):
    a, row = A.copy(), rank * 6 // WORLD.size
    a[row, column] = bad
    mat = spread(a)
    with pytest.raises(ValueError, match=f"row {row}, column {column}"):
        balance(mat)
    assert np.array_equal(gathered(mat).toarray(), a, equal_nan=True)


@on_each_rank
@pytest.mark.parametrize(
    ("name", "value", "kind"),
    [
        ("eps", 0, ValueError),
        ("eps", "tight", TypeError),
        ("p", np.nan, ValueError),
        ("radix", 10, ValueError),
        ("max_rounds", 1.5, TypeError),
    ],
)
def test_a_bad_option_is_named(rank, name, value, kind):
    with pytest.raises(kind, match=f"{name} must"):
        balance(spread(A), **{name: value} if WORLD.rank == rank else {})


@several_ranks
def test_options_must_agree():
    with pytest.raises(ValueError, match=r"same as on rank 0 \(on rank 1\)"):
        balance(spread(A), 0.1 / (1 + WORLD.rank))


@on_each_rank
def test_an_entry_set_after_assembly(rank):
    mat = spread(A)
    if WORLD.rank == rank:
        mat[mat.getOwnershipRange()[0], 0] = 1
    with pytest.raises(ValueError, match="not assembled"):
        balance(mat)


def test_what_is_no_square_matrix_of_entries():
    oblong = PETSc.Mat().createDense([4, 5])
    oblong.assemble()
    for mat, kind, message in [
        (A, TypeError, "must be a PETSc Mat"),
        (PETSc.Mat(), TypeError, "has been created"),
        (PETSc.Mat().create(), ValueError, "not assembled"),
        (oblong, ValueError, "square"),
        (PETSc.Mat().createNormal(spread(A)), TypeError, "shows no entries"),
    ]:
        with pytest.raises(kind, match=message):
            balance(mat)


@on_each_rank
def test_a_bad_vector_is_named(rank):
    result = balance(spread(A))
    good = result.log2_scale.duplicate()
    with pytest.raises(TypeError, match="takes a PETSc Vec"):
        result.right(np.ones(6) if WORLD.rank == rank else good)
    short = PETSc.Vec().createSeq(1, comm=PETSc.COMM_SELF)
    with pytest.raises(ValueError, match="sizes"):
        result.right(short if WORLD.rank == rank else good)
