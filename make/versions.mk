# The tests on other versions of Python, NumPy and SciPy, each in an environment under build/.

OLDEST := $(shell sed -nE 's/^(dependencies|scipy) = \["([a-z]+)>=([0-9.]+)"\]/\2==\3/p' pyproject.toml)

# The environment's name, its Python, and what is pinned. A pyenv shim is told which Python to pick.
define test_with
	PYENV_VERSION=$(2) $(MAKE) --no-print-directory VENV=build/venv-$(1) PYTHON=python$(2) \
		PINS='$(3)' test-only
endef

.PHONY: test-oldest test-newest test-versions test-numba

test-oldest: extension ## the tests on Python 3.11, with the oldest NumPy and SciPy that are declared
	$(call test_with,oldest,3.11,$(OLDEST))

test-newest: test-3.13 ## the tests on Python 3.13, with its newest NumPy and SciPy

test-3.%: extension
	$(call test_with,3.$*,3.$*,)

test-versions: test-oldest test-3.11 test-3.12 test-3.13 ## the tests on every supported Python

# Numba would hold back the NumPy of any environment that it shared.
test-numba: extension ## the Numba example, in an environment of its own
	$(MAKE) --no-print-directory VENV=build/venv-numba build/venv-numba/has-numba
	build/venv-numba/bin/python -m pytest -q tests/project/test_numba.py
