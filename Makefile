PYTHON ?= python3
BIN := .venv/bin
SUBPACKAGES := solvers simulate sweeps validation extend cli

.PHONY: setup report test quick lint bench notebooks docs figures

setup: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "smoulder needs Python 3.11 or later: try make PYTHON=python3.11")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[cluster,parquet,dev]"
	touch $@

.venv/bench-installed: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	touch $@

.venv/docs-installed: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@

report: setup
	$(BIN)/smoulder validate --out report

# Two test processes fill two cores, so threads for linear algebra would only wait for each other.
test: setup
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

quick: setup
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile -m "not slow"

# mypy cannot follow the editable install of this layout, so it reads a tree of links.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typing && mkdir -p build/typing/smoulder
	for entry in core/* $(SUBPACKAGES); do ln -s "../../../$$entry" build/typing/smoulder/; done
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p smoulder

bench: .venv/bench-installed
	$(BIN)/python -m benchmarks $(ONLY)

docs: .venv/docs-installed
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site
	echo '<meta http-equiv="refresh" content="0; url=docs/index.html">' > build/site/index.html

figures: setup
	$(BIN)/python docs/figures $(ONLY)

notebooks: setup
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python notebooks/run.py
