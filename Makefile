PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LAB_FLAGS ?=

.PHONY: lab test lint bench notebooks reproduce

lab: $(VENV)/.lab
	$(BIN)/python -m heisenberg_core.lab.launcher notebooks $(LAB_FLAGS)

test: $(VENV)/.test
	$(BIN)/python -m pytest --nbval-lax --nbval-current-env tests notebooks/*.ipynb

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.lab
	$(BIN)/python tests/benchmarks/bench.py

# Rebuild the .ipynb files and docs/findings.md from the paired text and the stored runs.
notebooks: $(VENV)/.lab
	$(BIN)/python -m heisenberg_core.lab.publish notebooks --findings docs/findings.md

# Recompute every stored run from nothing. After an interruption, run it again to carry on.
reproduce: $(VENV)/.lab
	$(BIN)/python -m heisenberg_core.lab.publish notebooks --findings docs/findings.md \
		--recompute-in build/reproduce

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		f"Python 3.11 or newer is needed, found {sys.version.split()[0]}: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	@echo 'Installing into $(VENV). This takes a minute or two, once.'

$(VENV)/.lab: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet -e '.[test]'
	touch $@ $(VENV)/.lab
