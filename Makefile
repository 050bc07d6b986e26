PYTHON ?= python3
BIN := .venv/bin
# One thread each, because the tests already run in two processes.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

.PHONY: demo test test-long test-brian2 check reproduce benchmarks docs

demo: .venv/has-package
	$(BIN)/beliefloop run random-dots

test: .venv/has-test
	$(PYTEST) -m "not long"

test-long: .venv/has-test
	$(PYTEST) -m long

# Brian2's own tests of standalone devices. With GSL installed, ARGUMENTS=--gsl adds those that need it.
test-brian2: .venv/has-test
	$(BIN)/python tests/brian2_suite.py $(ARGUMENTS)

check: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Full-size runs behind results/. STUDIES="a b" runs only those.
reproduce: .venv/has-package
	$(BIN)/python -m protocols.reproduction $(STUDIES)

benchmarks: .venv/has-benchmark
	for script in benchmarks/*.py; do $(BIN)/python $$script || exit 1; done

# The manual, in site/. Building it runs the tutorial.
docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[$*]'
	touch $@ .venv/has-package
