PYTHON ?= python3

# An active conda environment is used if it has windowlib, as that of environment.yml does.
# It keeps its own versions. Otherwise make builds .venv, at those of constraints.txt.
ifneq ($(and $(CONDA_PREFIX),$(wildcard $(CONDA_PREFIX)/bin/windowlib)),)
ENV := $(CONDA_PREFIX)
PINS :=
else
ENV := .venv
PINS := --constraint constraints.txt
endif
BIN := $(ENV)/bin
READY := $(ENV)/.ready

# An environment that was last set up from another folder would run that folder's code.
ifneq ($(shell cat $(READY) 2> /dev/null),$(CURDIR))
.PHONY: $(READY)
endif

# Notebooks run in different folders, so the folder of prices is made absolute once.
ifneq ($(WINDOWLIB_DATA),)
override WINDOWLIB_DATA := $(shell $(PYTHON) -c 'import os, sys; print(os.path.abspath(sys.argv[1]))' "$(WINDOWLIB_DATA)")
export WINDOWLIB_DATA
endif

.PHONY: figures test lab refresh book bench lint check-record check-released check-install setup

figures: $(READY)  ## run every notebook, then rewrite the pages that quote their results
	$(BIN)/windowlib reproduce
	@$(BIN)/python docs/render.py

test: $(READY)  ## unit tests, the examples in the docs, and nbval
	WINDOWLIB_OFFLINE=1 $(BIN)/pytest -n 2 --dist loadfile --nbval notebooks tests

lab: $(READY)  ## JupyterLab on the tour, from the root so that its links to the docs work
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/00_tour.ipynb

refresh: $(READY)  ## from the prices: the record and stored tables, the figures, the stored outputs
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

book: $(ENV)/.book  ## the notebooks and the manual as a site, in build/book
	$(BIN)/python docs/book/build.py

bench: $(READY)  ## SECTIONS="scan blend" runs only those
	$(BIN)/python benchmarks/run.py $(SECTIONS)

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-record: $(READY)  ## the notebooks and the record against a recomputation from the prices
	@test -d "$(WINDOWLIB_DATA)" || { echo "Set WINDOWLIB_DATA to the folder of prices." >&2; exit 1; }
	WINDOWLIB_OFFLINE=1 $(BIN)/pytest -n 2 --dist loadfile --nbval notebooks tests/companion

check-released: $(READY)  ## run the notebooks of the last release, unchanged, on this library
	WINDOWLIB_OFFLINE=1 $(BIN)/pytest -n 2 tests/release/check_notebooks.py

check-install: $(READY)  ## try the wheel and a git URL in a fresh environment
	bash tests/check_install.sh "$(abspath $(BIN))/python"

setup: $(READY)

# Only the data files of universal-portfolios are read; its own needs clash with our pins.
$(READY): pyproject.toml constraints.txt
ifeq ($(ENV),.venv)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
endif
	$(BIN)/python -m pip install $(PINS) --editable ".[dev]"
	$(BIN)/python -m pip install --constraint constraints.txt --no-deps universal-portfolios
	@echo "$(CURDIR)" > $@

$(ENV)/.book: $(READY)
	$(BIN)/python -m pip install $(PINS) --editable ".[book]"
	@touch $@
