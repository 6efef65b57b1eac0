PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := -m pytest -q -n auto
QUICK_TESTS := tests/safety tests/schemes tests/rewrite tests/test_kdf.py tests/test_limits.py \
	tests/test_promises.py
FUZZ_SECONDS ?= 120
# The newest Python that is supported, from the PATH or else from pyenv.
NEWEST ?= $(shell python3.13 -c 'import sys; print(sys.executable)' 2>/dev/null || \
	ls -d "$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/3.13*/bin/python 2>/dev/null | tail -n 1)

.PHONY: test test-quick lint test-newest test-lowest demo bench fuzz readers tables

test: lint
	$(BIN)/python $(PYTEST)

test-quick: $(VENV)/.tools
	$(BIN)/python $(PYTEST) -m 'not slow' $(QUICK_TESTS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-newest:
	@test -n "$(NEWEST)" || { echo "Python 3.13 was not found: set NEWEST to its path"; exit 1; }
	$(NEWEST) -m venv .venv-newest
	.venv-newest/bin/pip install -q -e '.[test]'
	.venv-newest/bin/python $(PYTEST) -m 'not slow'

test-lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) -m tools.lowest_versions > .venv-lowest/constraints.txt
	.venv-lowest/bin/pip install -q -c .venv-lowest/constraints.txt -e '.[test]'
	.venv-lowest/bin/python $(PYTEST) -m 'not slow'

demo: $(VENV)/.keycask
	@PATH="$(abspath $(BIN)):$$PATH" sh tools/demo.sh

bench: $(VENV)/.keycask
	$(BIN)/python -m benchmarks

fuzz: $(VENV)/.tools
	$(BIN)/pip install -q -e '.[fuzz]'
	$(BIN)/python -m tools.fuzz -max_total_time=$(FUZZ_SECONDS)

# Needs the Debian packages in tools/readers/packages.txt.
readers: $(VENV)/.tools
	$(BIN)/python -m tools.readers

tables: $(VENV)/.keycask
	$(BIN)/python -m tools.tables

$(VENV)/.keycask: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/.tools: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e '.[test,lint]'
	@touch $@ $(VENV)/.keycask
