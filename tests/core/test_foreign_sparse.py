"""A sparse type that is not SciPy's."""

import pytest

import strictbal


class COO:
    """Like pydata's, which refuses to become dense."""

    shape, nnz = (2, 2), 1

    def __array__(self, *_, **__):
        raise RuntimeError("not made dense")


@pytest.mark.parametrize("function", [strictbal.balance, strictbal.imbalance])
def test_the_error_says_how_to_convert_it(function):
    with pytest.raises(TypeError, match=r"COO is not SciPy's.*to_scipy_sparse"):
        function(COO())
