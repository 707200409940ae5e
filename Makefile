# Every target sets up what it needs. `make help` lists them.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCH := PYTHONPATH=.:tests $(BIN)/python

C_FILES = $(shell git ls-files '*.c' '*.cpp' '*.h' '*.inc')
CORE_SOURCES := $(wildcard src/*.c src/*/*.c src/*/*/*.c)
CORE_HEADERS := $(wildcard src/*.h src/*/*.h src/*/*/*.h src/*/*.inc)
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wvla -Werror
# The error bounds hold only for the operations as written, whatever CFLAGS says.
IEEE := -fno-fast-math -ffp-contract=off -fno-math-errno

.PHONY: help extension demo test test-only release-check lint format docs bench clean

help: ## list the targets
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 18

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# One stamp for each dependency group of pyproject.toml.
.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --group $* $(PINS)
	@touch $@

extension: $(VENV)/has-demo ## build the Python extension in place
	$(BIN)/python setup.py --quiet build_ext --inplace

demo: extension ## balance MATRIX=file.mtx, or a built-in model, beside SciPy
	@PYTHONPATH=. $(BIN)/python examples/demo.py $(if $(MATRIX),"$(MATRIX)")

test: extension ## run the tests
	@$(MAKE) --no-print-directory test-only

test-only: $(VENV)/has-test
	$(BIN)/python -m pytest -q $(PYTEST_OPTIONS)

release-check: test-versions test-platforms test-wine test-wheels test-wheels-all
release-check: ## the slow checks: every Python, every platform and every wheel

lint: $(VENV)/has-test $(VENV)/has-lint ## linters, type checker, C warnings as errors
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $$(git ls-files '*.pyx' '*.pxd' '*.pxi')
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/mypy
	for source in $(CORE_SOURCES); do \
		$(CC) -std=c11 -O2 -Isrc $(WARNINGS) -c $$source -o /dev/null || exit 1; done

format: $(VENV)/has-lint ## format the Python and C code
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

docs: extension $(VENV)/has-docs ## build the manual; open build/docs/index.html
	PYTHONPATH=.:docs $(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning docs build/docs

bench: extension $(VENV)/has-bench ## measure, and rewrite the docs' tables; TABLES=... picks some
	$(BENCH) benchmarks/run.py $(TABLES)

clean: ## remove what was built
	rm -rf build strictbal/*.so *.egg-info

-include make/*.mk
