"""Write `stored/` with the strictbal that is imported. Its files came from commit 606fca1.

Run it with the oldest NumPy and SciPy, whose pickles every later one opens.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse

import strictbal

STORED = Path(__file__).with_name("stored")
A = np.array([[1, 0, 0, 0], [1e9, 0, 4e6, 0], [0, 1e-6, 0, 3], [0, 5e-3, 0, 2]])
FACTORS = ["factors.csv", "factors.npy", "factors.npz", "factors.mat"]


def run_command(folder):
    """Leave the factors in each format in `folder`, and the JSON report."""
    np.save(folder / "a.npy", A)
    for name in FACTORS:
        options = ["--permute", "--eps", "1e-10", "--factors", name, "--json"]
        command = [sys.executable, "-m", "strictbal", "a.npy", *options]
        (folder / "report.json").write_bytes(subprocess.check_output(command, cwd=folder))
    (folder / "a.npy").unlink()


if __name__ == "__main__":
    for name, a in [("dense", A), ("sparse", scipy.sparse.csr_array(A))]:
        result = strictbal.balance(a, 1e-10, permute=True)
        (STORED / f"{name}.pickle").write_bytes(pickle.dumps(result))
    run_command(STORED)
