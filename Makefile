# Each target sets up its own environment in .venv. All that it needs is Python 3.11 or later.
PYTHON ?= python3
SUBMISSIONS ?= submissions
BIN := .venv/bin
INSTALLED := .venv/.installed
COMPILED := _build/numba/.current
SITE := _build/.doctrees/.current

export PATH := $(CURDIR)/$(BIN):$(PATH)
# The matrices are small, so the cores are better spent on one notebook each.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
export NUMBA_CACHE_DIR := $(CURDIR)/_build/numba
ifdef STATOD_DATA
export STATOD_DATA := $(shell cd "$(STATOD_DATA)" 2>/dev/null && pwd || echo "$(STATOD_DATA)")
endif

.PHONY: help book test lab lint pdf homework grade data bench clean

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /make \1:	/p' Makefile | expand -t 16

# Sphinx does not repeat a warning about an unchanged page, so a build that fails is not built upon.
book: $(INSTALLED) $(COMPILED) $(SITE) ## Run the notebooks, and build the site and the decks in _build/html
	@mv $(SITE) $(SITE).building
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going
	@mv $(SITE).building $(SITE)

test: $(INSTALLED) $(COMPILED) ## Run the tests and the doctests, and compare the chapters' outputs
	$(BIN)/pytest -ra -n auto --maxprocesses 4 --dist loadfile --nbval --nbval-current-env \
		statod tests book

lab: $(INSTALLED) $(COMPILED) ## Open the book in JupyterLab
	$(BIN)/jupyter lab

lint: $(INSTALLED) ## Check style, types and the layers of the library
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pdf: book ## Print the book to _build/statod.pdf, with Chromium or Chrome
	$(BIN)/python -m tools.pdf _build/html _build/statod.pdf

homework: $(INSTALLED) ## Write the students' templates to homework/
	$(BIN)/python -m statod.teaching.homework templates homework

grade: $(INSTALLED) $(COMPILED) ## Grade the folder SUBMISSIONS into grades/
	$(BIN)/python -m statod.teaching.homework grade "$(SUBMISSIONS)" grades $(OPTIONS)

data: $(INSTALLED) ## Download the public data that chapters 22 and 23 and some tests use
	$(BIN)/statod data fetch

bench: $(INSTALLED) $(COMPILED) ## Install the peers, and print how statod compares and scales
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary --editable ".[bench]"
	for name in peers filter_scaling smoother_scaling table_scaling monte_carlo_scaling slider_redraw; do \
		$(BIN)/python benchmarks/$$name.py || exit; done

clean: ## Remove everything that was built
	rm -rf _build

$(INSTALLED): pyproject.toml
	@test -x $(BIN)/python || $(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"statod needs Python 3.11 or later. Name one, as in: make book PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[book,checks]"
	touch $@

# Numba does not notice a change in a function or constant that lives in another file.
$(COMPILED): $(shell find statod -name '*.py' -not -path 'statod/teaching/*')
	rm -rf $(@D)
	mkdir -p $(@D)
	touch $@

# Every page is made from these.
$(SITE): $(INSTALLED) _config.yml _toc.yml \
		$(shell find statod book/_static book/_templates -type f -not -path '*/__pycache__/*')
	rm -rf _build/html $(@D)
	mkdir -p $(@D)
	touch $@
