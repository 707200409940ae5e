# Distributions, and the checks of other platforms. wheels/README.md describes each.

WHEEL_TESTS = WARNINGS='$(WARNINGS)' $(BIN)/python -m pytest -q -o pythonpath='wheels wheels/tests'

.PHONY: wheels wheels-all test-wheels test-wheels-all test-platforms test-wine

wheels: $(VENV)/has-wheels ## build the sdist and an audited manylinux wheel in wheels/
	$(BIN)/python wheels/build_wheel.py

wheels-all: wheels ## build the abi3 wheels of six platforms in wheels/ (needs micromamba)
	$(BIN)/python wheels/cross_build.py

test-wheels-all: wheels-all $(VENV)/has-test-wheels ## inspect those, and run them under qemu, Wine and musl
	$(WHEEL_TESTS) wheels/tests/test_other_wheels.py

test-wheels: wheels $(VENV)/has-test-wheels ## install the wheel, the sdist and a git URL, and run each
	$(WHEEL_TESTS) $(addprefix wheels/tests/,test_contents.py test_install.py test_release.py)

test-platforms: $(VENV)/has-test-wheels ## cross-compile the core; run NEON, AVX-512 and musl builds
	$(WHEEL_TESTS) wheels/tests/test_platforms.py

test-wine: $(VENV)/has-test-wheels ## run a Windows build of the core under Wine
	$(WHEEL_TESTS) wheels/tests/test_wine.py
