PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test pytest lint bench test-tools

run: .venv/installed
	$(BIN)/spreadwatch demo

# mypy uses one core, so the checks run beside the tests.
test: .venv/installed-dev test-tools
	$(MAKE) --no-print-directory --jobs 2 --keep-going lint pytest

pytest: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m tests.benchmarks

# Where these cannot be installed, their tests are skipped with advice (and fail if CI=true).
test-tools:
	-@sh tests/install-packages.sh chromedriver chromium chromium-driver
	-@sh tests/install-packages.sh pg_createcluster postgresql

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Spreadwatch needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement requirements.txt --editable .
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install --quiet --no-compile --requirement requirements-dev.txt
	@touch $@
