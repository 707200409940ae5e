.PHONY: accuracy eigenvalue-survey eigenvalue-kernels

accuracy: extension $(VENV)/has-test ## eigenvalue errors and residuals, and the plot of docs/accuracy.md
	$(BENCH) benchmarks/accuracy.py

eigenvalue-survey: extension $(VENV)/has-test ## 21,000 hard matrices against exact eigenvalues
	$(BENCH) benchmarks/eigenvalue_survey.py

# OpenBLAS's kernels for x86-64, each with the flag of /proc/cpuinfo that it needs.
BLAS_KERNELS = Prescott:pni Nehalem:sse4_2 Sandybridge:avx Haswell:avx2 Zen:avx2 SkylakeX:avx512vl
EIG_SEEDS = 40
EIG_TESTS = $(patsubst %,tests/linalg/test_%.py,eig bounds vectors generalized deflation polyeig warnings)

eigenvalue-kernels: extension $(VENV)/has-test ## the eigenvalue tests, with more seeds, under each BLAS kernel
	for kernel in $(BLAS_KERNELS); do \
	    grep -qw $${kernel#*:} /proc/cpuinfo || { echo "$${kernel%:*}: skipped"; continue; }; \
	    echo "$${kernel%:*}:"; \
	    OPENBLAS_CORETYPE=$${kernel%:*} STRICTBAL_EIG_SEEDS=$(EIG_SEEDS) $(BIN)/python -m pytest -q \
	        $(EIG_TESTS) || exit 1; \
	done
