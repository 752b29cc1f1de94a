PYTHON ?= python3
BIN := .venv/bin

# Modules are compiled when first imported, and kept: most of those installed never are.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run check quick-tests test pytest kernels lint bench test-tools

run: .venv/installed
	$(BIN)/spreadwatch demo

check:
	$(MAKE) --no-print-directory --jobs 2 --keep-going lint quick-tests

quick-tests: kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses 2 --dist loadfile -m "not slow"

# Two things at a time: apt beside pip, then the checks beside the compiler and the tests.
test:
	$(MAKE) --no-print-directory --jobs 2 --keep-going test-tools lint pytest

pytest: kernels test-tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# Once, instead of in each worker.
kernels: .venv/installed-dev
	$(BIN)/python -c 'from engine.jobs.precompile import compile_kernels; compile_kernels()'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev test-tools
	$(BIN)/python -m tests.benchmarks $(foreach name,$(ONLY),'$(name)')

# Where these cannot be installed, their tests are skipped with advice (and fail if CI=true).
test-tools:
	-@sh tests/install-packages.sh chromedriver:chromium-driver chromium:chromium \
		chromium:fonts-liberation pg_createcluster:postgresql redis-server:redis-server

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Spreadwatch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: pyproject.toml requirements.txt requirements-dev.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --requirement requirements-dev.txt --editable .
	@touch .venv/installed $@
