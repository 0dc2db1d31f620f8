PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test test-fast lint test-cluster benchmark calibrate docs site record-release

run: .venv/installed
	@$(BIN)/gridpipe run . --cores $(CORES) $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile $(TESTS)

# The library alone: no test that runs the workflow, a browser or an install.
test-fast: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow" $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(BIN)/snakemake --lint

test-cluster: .venv/installed-dev
	bash tests/cluster/run.sh

benchmark: .venv/installed-dev
	cd benchmarks && for each in $(or $(ONLY),speed release reading overhead faults scale comparison_speed coactivity_speed); do PYTHONPATH=../tests/support python $$each.py || exit; done

calibrate: .venv/installed-dev
	cd benchmarks && for each in $(or $(ONLY),$(patsubst benchmarks/calibrate_%.py,%,$(wildcard benchmarks/calibrate_*.py))); do PYTHONPATH=../tests/support python calibrate_$$each.py || exit; done

docs: .venv/installed-dev
	$(BIN)/python docs/generate.py

site: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env docs site
	@echo "Open site/index.html"

record-release: .venv/installed-dev
	$(BIN)/python tests/releases/record.py $(or $(COMMIT),$(error Name the release: make record-release COMMIT=...))

# An install writes the type checkers' stubs, from the table of aliases and the wings' fronts.
.venv/installed: pyproject.toml constraints.txt hatch_build.py src/gridpipe/_aliases.py $(wildcard src/gridpipe/__init__.pyi src/gridpipe/*/__init__.pyi)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridpipe needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.12")'
	@echo "Installing gridpipe into .venv."
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev,nwb,papers,topology,cluster]'
	touch $@
