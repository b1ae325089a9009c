# Every target sets up what it needs in .venv. Choose the interpreter with PYTHON=...
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo install peers test lint bench figures figures-quick paper-results

demo: install  ## simulate the bundled example, with a plot
	$(BIN)/hawkesctl simulate --plot

test: .venv/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench  ## ONLY="grid_speed scaling" picks some
	$(BIN)/python -m benchmarks $(ONLY)

figures: install  ## the paper's figures, in a new folder under results/
	$(BIN)/hawkesctl reproduce all

figures-quick: install
	$(BIN)/hawkesctl reproduce all --quick

paper-results: install  ## replaces the committed figures
	rm -f results/paper/fig-*
	$(BIN)/hawkesctl reproduce all --out results/paper

install: .venv/.base
peers: .venv/.peers

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "hawkesctl needs Python 3.11 or later: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

.venv/.dev .venv/.peers .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ .venv/.base
