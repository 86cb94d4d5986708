PYTHON ?= python3
BIN := .venv/bin

.PHONY: verify test lint bench

verify: .venv/installed
	$(BIN)/coadjoint verify

test: .venv/installed
	$(BIN)/pytest -q -n 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/python benchmarks/symbolic.py
	$(BIN)/python benchmarks/integrators.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
