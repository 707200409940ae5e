"""Write the pickles of format 2 into `stored/`. Those there came from commit 58362b1.

Run it with the oldest NumPy and SciPy, whose pickles every later one opens.
"""

import pickle
from pathlib import Path

import numpy as np
import scipy.sparse

import strictbal

A = np.array([[1, 1e6, 0], [0, 2, 1e3], [1e-9, 0, 3]])
B = np.array([[1], [1e-6], [1e-9]])
C = np.array([[1, 1e6, 1e9]])

if __name__ == "__main__":
    results = {
        "pencil": strictbal.balance_pencil([A, scipy.sparse.csr_array(8 * np.eye(3))], 1e-10),
        "system": strictbal.balance_system(A, B, C, 1e-10),
        "operator": strictbal.balance_operator(A, rng=0),
        "small": strictbal.balance(A, 1e-10),  # it leaves out the fields that have their defaults
    }
    for name, result in results.items():
        Path(__file__).with_name("stored").joinpath(f"{name}.pickle").write_bytes(
            pickle.dumps(result)
        )
