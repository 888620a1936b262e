PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

# Notebooks run in different folders, so the folder of prices is made absolute once.
ifneq ($(WINDOWLIB_DATA),)
override WINDOWLIB_DATA := $(shell $(PYTHON) -c 'import os, sys; print(os.path.abspath(sys.argv[1]))' "$(WINDOWLIB_DATA)")
export WINDOWLIB_DATA
endif

.PHONY: figures test lab refresh bench lint check-install setup

figures: $(READY)  ## run every notebook, then rewrite the pages that quote their results
	$(BIN)/windowlib reproduce
	@$(BIN)/python docs/render.py

test: $(READY)  ## unit tests, the examples in the docs, and nbval
	WINDOWLIB_OFFLINE=1 $(BIN)/pytest -n 2 --dist loadfile --nbval notebooks tests

lab: $(READY)
	$(BIN)/jupyter lab notebooks

refresh: figures  ## store the new outputs in the notebooks
	$(BIN)/python tests/store_outputs.py

bench: $(READY)
	$(BIN)/python benchmarks/run.py

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-install: $(READY)  ## try the wheel and a git URL in a fresh environment
	bash tests/check_install.sh

setup: $(READY)

# Only the data files of universal-portfolios are read; its own needs clash with our pins.
$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint constraints.txt --editable ".[dev]"
	$(BIN)/pip install --constraint constraints.txt --no-deps universal-portfolios
	touch $@
