EXAMPLES ?= 10000

.PHONY: fuzz
fuzz: extension $(VENV)/has-test ## run each Hypothesis property on EXAMPLES new examples
	STRICTBAL_EXAMPLES=$(EXAMPLES) $(BIN)/python -m pytest -q tests/core/test_properties.py
