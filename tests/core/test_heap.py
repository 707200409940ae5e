"""The indexed heap against a dictionary."""

import numpy as np
import pytest

from support import probe

SET, REMOVE = range(2)


@pytest.mark.parametrize("n", [1, 2, 3, 7, 8, 9, 64, 300])
@pytest.mark.parametrize("ties", [False, True])
def test_the_top_is_the_largest_key_and_the_lowest_item_among_equals(n, ties):
    rng, count = np.random.default_rng(n), 3000
    operation = rng.choice([SET, SET, REMOVE], count).astype(np.int32)
    item, top, size = rng.integers(0, n, (3, count), np.int32)
    key = (
        rng.choice([-np.inf, -1, -0.0, 0, 5e-324, 1, np.inf], count)
        if ties
        else rng.standard_normal(count)
    )

    keys, expected = {}, []
    for k in range(count):
        if keys and k % 3 == 0:  # as a solver does, change the top itself
            item[k] = max(keys, key=keys.get)
        if operation[k] == SET:
            keys[int(item[k])] = key[k]
        else:
            keys.pop(item[k], None)
        expected.append((best_of(keys), len(keys)))

    assert probe.call("heap", n, count, operation, item, key, top, size) == 0
    assert list(zip(top, size, strict=True)) == expected


def best_of(keys):
    return max(keys, key=lambda item: (keys[item], -item), default=-1)
