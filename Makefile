PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint benchmarks lock

install: .venv/.run

demo: .venv/.run
	$(BIN)/python examples/demo.py

test: .venv/.test
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.benchmarks
	$(BIN)/python -m benchmarks

# Needs uv.
lock:
	$(COMPILE) -o requirements/run.lock
	$(COMPILE) --extra test -c requirements/run.lock -o requirements/test.lock
COMPILE := uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: requirements/run.lock pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -r requirements/run.lock
	$(BIN)/python -m pip install -q --no-deps -e .
	touch $@

.venv/.test: requirements/test.lock .venv/.run
	$(BIN)/python -m pip install -q -r requirements/test.lock
	touch $@

.venv/.benchmarks: requirements/benchmarks.txt .venv/.test
	$(BIN)/python -m pip install -q -c requirements/test.lock -r requirements/benchmarks.txt
	touch $@
