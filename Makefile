PYTHON ?= python3
BIN := .venv/bin
# One release, so that pip takes its CPU build wherever one is offered.
TORCH ?= torch==2.13.0

.PHONY: demo test lint examples

demo: .venv/.runs
	$(BIN)/geowind demo -o demo

test: .venv/.develops
	$(BIN)/pytest -n 2

examples: .venv/.develops
	$(BIN)/pytest -n 2 tests/check_notebooks.py tests/check_manual.py

lint: .venv/.develops
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runs: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/.develops: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dev]" "$(TORCH)"
	touch $@ .venv/.runs
