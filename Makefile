PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest

.PHONY: demo test lowest lint bench plugin

demo: $(VENV)/.installed
	$(BIN)/loiterplan plan sample_data/farm.csv --config sample_data/farm.toml -o exports/demo
	@echo
	$(BIN)/loiterplan plan sample_data/farm.csv --config sample_data/farm.toml --mission collect --demand 50kB -o exports/demo-collect

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# The demo again, on the oldest release of each dependency that pyproject.toml allows.
lowest: $(VENV)/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: --requirements pyproject.toml
	$(BIN)/uv pip install --quiet --python $(LOWEST) --no-deps .
	$(LOWEST)/bin/loiterplan plan sample_data/farm.csv --config sample_data/farm.toml -o $(LOWEST)/demo
	$(LOWEST)/bin/loiterplan plan sample_data/farm.csv --config sample_data/farm.toml --mission collect -o $(LOWEST)/demo-collect
	$(LOWEST)/bin/loiterplan check $(LOWEST)/demo/plan.json

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

bench: $(VENV)/.installed-dev
	$(BIN)/python benchmarks/run.py $(ONLY)

plugin:
	$(PYTHON) qgis/build_zip.py

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(None if sys.version_info >= (3, 11) else 'loiterplan needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)

# An older release with a wheel beats a newer one that would need a compiler, as on older Macs.
$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable ".[dev]"
	touch $@ $(VENV)/.installed
