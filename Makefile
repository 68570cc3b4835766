PYTHON ?= python3
STATE ?= .local
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder --quiet
SIDE_BY_SIDE := $(MAKE) --no-print-directory --jobs 3
PIP_DISABLE_PIP_VERSION_CHECK := 1
export PIP_DISABLE_PIP_VERSION_CHECK
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick all-tests short-tests lint up down packages jars bench simulate chaos

demo: .venv/installed  ## Bill an example workspace, with no server
	rm -rf demo
	$(BIN)/netzbill init demo
	env -u NETZBILL_DATABASE_URL -u NETZBILL_KAFKA sh -c '$(BIN)/netzbill bill demo && $(BIN)/netzbill invoices demo \
		&& $(BIN)/python -m tools.demo demo && $(BIN)/netzbill export demo --format pdf --out demo/invoices'
	@echo "The load profiles are generated. The ledger is demo/ledger.sqlite; open the PDFs in demo/invoices/."
	@echo "A hold, a draft, a rejection and an upload wait for a clerk. To see them, run: $(BIN)/netzbill console demo"

test:  ## All checks, on real servers that the tests start themselves
	$(SIDE_BY_SIDE) all-tests lint jars

quick:  ## Lint, and the short tests that need no server
	$(SIDE_BY_SIDE) short-tests lint

all-tests: packages .venv/installed-test
	$(PYTEST)

short-tests: .venv/installed-test
	$(PYTEST) -m "not slow"

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

up: .venv/installed  ## Start the streaming system on loopback
	tools/packages.sh servers
	$(BIN)/python -m tools.stack up "$(STATE)"

down:
	$(PYTHON) -m tools.stack down "$(STATE)"

packages:
	tools/packages.sh servers tests

jars: packages
	$(PYTHON) -m tools.maven

bench: .venv/installed-bench  ## Measure netzbill beside its peers; ARGS="--help" lists the parts
	tools/packages.sh servers
	$(BIN)/python -m bench $(ARGS)

simulate: .venv/installed-test  ## The fault simulation with 10,000 seeds
	$(BIN)/python -m tests.faults.simulation $(ARGS)

chaos: .venv/installed-test  ## The long form of the chaos test
	tools/packages.sh servers
	$(BIN)/python -m tests.streaming.chaos $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# Python compiles the modules that are used, which are fewer than half.
.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable ".[$*]"
	touch $@ .venv/installed
