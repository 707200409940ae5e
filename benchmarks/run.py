"""Print the timing and memory tables, put them into the docs, and draw their plots."""

import argparse
import re
import warnings
from importlib import import_module
from pathlib import Path

import peers
from threadpoolctl import threadpool_limits

import strictbal

DOCS = Path(__file__).resolve().parents[1] / "docs"

# A module's TABLES names functions that return a table, or "" if it cannot be measured here.
TABLES = {
    name: measure
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if "\nTABLES = {" in path.read_text(encoding="utf-8") and path.stem != "run"
    for name, measure in import_module(path.stem).TABLES.items()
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
