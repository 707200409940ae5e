# strictbal.petsc on real MPI ranks, in an environment of its own. See docs/large-problems.md.

MPI_ENV ?= build/mpi-env
MPI_PACKAGES := python=3.12 'petsc=*=real*' petsc4py slepc4py mpi4py mpich scipy pytest

# gforker starts the ranks as its own children, on this machine, and opens no port. They talk
# through shared memory, and a rank that waits gives up its core. gforker's relay of their output
# fails on a character that is not ASCII.
MPI_RUN = PYTHONPATH=.:tests OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	UCX_TLS=self,sm UCX_NET_DEVICES=lo FI_TCP_IFACE=lo FI_SOCKETS_IFACE=lo \
	MPIR_CVAR_CH4_PROGRESS_THROTTLE=1 MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT=200 \
	PYTHONIOENCODING=ascii:backslashreplace $(MPI_ENV)/bin/mpiexec.gforker
# The extension is built for the stable ABI, so this Python loads it too. Under `-m mpi4py`, a
# failure on one rank ends the others.
MPI_PYTHON = $(MPI_ENV)/bin/python -m mpi4py
# A test that hangs ends with each rank's traceback.
MPI_PYTEST = -m pytest -q -x -p no:cacheprovider \
	-o faulthandler_timeout=120 -o faulthandler_exit_on_timeout=true

.PHONY: test-mpi bench-mpi

$(MPI_ENV)/ready:
	@command -v micromamba > /dev/null || { echo "This target needs micromamba on the PATH," \
		"to install PETSc, SLEPc and MPICH from conda-forge." >&2; exit 1; }
	micromamba create --yes --quiet --prefix $(abspath $(MPI_ENV)) \
		--override-channels --channel conda-forge $(MPI_PACKAGES)
	@touch $@

test-mpi: extension $(MPI_ENV)/ready ## test strictbal.petsc and the SLEPc example on 1, 2 and 3 ranks
	for ranks in 1 2 3; do $(MPI_RUN) -n $$ranks $(MPI_PYTHON) $(MPI_PYTEST) tests/mpi || exit 1; done

bench-mpi: extension $(MPI_ENV)/ready ## measure strictbal.petsc, and SLEPc's balancing
	$(MPI_RUN) -n 3 $(MPI_PYTHON) benchmarks/distributed.py corpus 1e-2
	$(MPI_RUN) -n 1 $(MPI_PYTHON) benchmarks/distributed.py corpus 1e-6
	$(MPI_RUN) -n 1 $(MPI_PYTHON) benchmarks/distributed.py slepc
	$(MPI_RUN) -n 1 $(MPI_PYTHON) benchmarks/distributed.py serial
	for ranks in 1 2; do $(MPI_RUN) -n $$ranks $(MPI_PYTHON) benchmarks/distributed.py size || exit 1; done
