PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
READY := .venv/.installed
TOOLS := .venv/.tools-installed
KIT := .venv/.kit-installed
CHAPTERS := $(wildcard book/*.ipynb)
# The folders of tests that mirror the package.
PACKAGE_TESTS := tests/package $(wildcard $(patsubst rislab/%/__init__.py,tests/%,$(wildcard rislab/*/__init__.py)))
# Notebook kernels and nbgrader look their programs up on the PATH.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book serve kit page lint quick test test-browser lab refresh bench clean

book: $(READY)  ## Run the notebooks that need it, and build the site
	@# Sphinx warns only about pages that it reads, so after a warning it must read all again.
	$(BIN)/jupyter-book build . --warningiserror --keep-going || { rm -rf _build/.doctrees; false; }
	@echo "Open file://$(CURDIR)/_build/html/index.html, or use 'make serve' to run code in the page"

serve: book  ## The same, and serve it to this computer alone
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory _build/html $(PORT)

kit: $(KIT)  ## Build the slides, PDF, problem sheets and figures, then the site, which lists them
	$(BIN)/python book/_ext kit
	@$(MAKE) --no-print-directory book

page: $(READY)  ## Build the site, but run only CHAPTERS; the others show their stored outputs
	RISLAB_ONLY="$(CHAPTERS)" $(BIN)/jupyter-book build .

lint: $(TOOLS)  ## Lint, format and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

quick: lint  ## The same, and the package's tests without the slow ones
	$(BIN)/pytest -n 2 -m "not slow" --doctest-modules rislab $(PACKAGE_TESTS)

test: lint  ## The same, with all tests that need no browser, and the chapters' stored numbers
	$(BIN)/pytest -n 2 --dist loadfile --doctest-modules rislab tests
	@# With both cores busy, BLAS threads in a chapter would only wait for each other.
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env $(CHAPTERS)

test-browser: $(TOOLS)  ## Drive the site, the kit and JupyterLab in Chromium; run `make kit` first
	$(BIN)/pytest tests/browser

lab: $(READY)  ## Bring the notebooks in notebooks/ up to date, and open them in JupyterLab
	$(BIN)/python book/_ext/lab.py

refresh: $(READY)  ## Re-run the chapters and store their outputs
	$(BIN)/python book/_ext refresh $(CHAPTERS)

bench: $(TOOLS)  ## Measure speed beside SCIP, and rewrite the book's tables
	PYTHONPATH=book/_ext $(BIN)/python -m tests.benchmarks $(PARTS)

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "rislab needs Python 3.10 or later; try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing the book's libraries into .venv; the first time takes a few minutes"
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

$(KIT): book/_ext/booktools/kit/requirements.txt $(READY)
	$(BIN)/python -m pip install --quiet -r $<
	touch $@

$(TOOLS): requirements-dev.txt book/_ext/booktools/kit/requirements.txt $(READY)
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	touch $@
