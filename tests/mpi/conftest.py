"""`make test-mpi` runs these tests on every rank at once. `make test` passes them over."""

from importlib.util import find_spec

collect_ignore_glob = [] if find_spec("slepc4py") else ["test_*.py"]
