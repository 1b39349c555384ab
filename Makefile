# Each target sets up a virtual environment in .venv first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS)
# pip does not compile an editable package. Under PYTHONDONTWRITEBYTECODE, every command then would.
COMPILE := $(BIN)/python -m compileall -q autotune actuators sensors

.PHONY: demo test lint pytest bench-tools

demo: .venv/installed
	$(BIN)/autotune run --sim

test: lint pytest

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: .venv/installed-test
	$(BIN)/pytest -n 3 --dist worksteal -q

bench-tools: .venv/installed
	$(INSTALL) -e ".[bench]"

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	@$(COMPILE)
	@touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[test]"
	@$(COMPILE)
	@touch $@ .venv/installed
