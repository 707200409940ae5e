"""Print the timing and memory tables, put them into the docs, and draw their plots."""

import argparse
import re
import warnings
from pathlib import Path

import accuracy
import cliffs
import constraints
import control
import dense
import exponential
import files
import gebal
import large
import max_balance
import memory
import peers
import pencils
import sparse
from threadpoolctl import threadpool_limits

import strictbal

DOCS = Path(__file__).resolve().parents[1] / "docs"

# Each returns its table, or "" if it cannot be measured here.
TABLES = {
    "dense": dense.by_size,
    "types": dense.by_type,
    "tiny": dense.tiny,
    "small": dense.small,
    "triangular": dense.triangular,
    "hessenberg": sparse.hessenberg,
    "dense-corpus": dense.corpus,
    "structured": dense.structured,
    "workers": dense.workers,
    "sparse": sparse.by_family,
    "bands": sparse.bands,
    "cliffs": cliffs.search,
    "diagonal": sparse.with_diagonal,
    "corpus": sparse.corpus,
    "strict": sparse.strict_corpus,
    "heap": sparse.heap_step,
    "dense-memory": memory.of_dense,
    "sparse-memory": memory.of_sparse,
    "gebal": gebal.by_size,
    "gebal-kinds": gebal.by_kind,
    "gebal-corpus": gebal.corpus,
    "gebal-small": gebal.small_from_python,
    "dgebal-small": gebal.small_from_c,
    "matrix-balance": gebal.small_matrices,
    "max-balance": max_balance.by_family,
    "max-norm": max_balance.on_bands,
    "constraints": constraints.norms,
    "cap-costs": constraints.cap_costs,
    "files": files.by_format,
    "expm-time": exponential.time,
    "riccati-time": control.time,
    "pencil-dense": pencils.dense,
    "pencil-chains": pencils.chains,
    "pencil-costs": pencils.costs,
    "eigs-convection": large.convection,
    "eigs-real": large.real_eigenpairs,
    "operator-norms": large.operator_norms,
    "linalg": accuracy.costs,
}


def publish(name: str, text: str) -> None:
    """Replace the table that follows the comment with this name."""
    old = re.compile(rf"(<!-- {name} -->\n)(\|.*\n)*")
    for page in DOCS.glob("*.md"):
        new, count = old.subn(lambda found: f"{found[1]}{text}\n", page.read_text(encoding="utf-8"))
        if count:
            page.write_text(new, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; by default all")
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")

    warnings.simplefilter("error", strictbal.ConvergenceWarning)
    print(f"Peers: SciPy's LAPACK{' and MKL' if peers.mkl() else '; MKL is not installed'}\n")
    with threadpool_limits(1):
        for name in names:
            print(f"## {name}\n")
            if text := TABLES[name]():
                publish(name, text)
            else:
                print("Skipped: this needs Linux, or the matrices in ../shared/corpus.\n")


if __name__ == "__main__":
    main()
