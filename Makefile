PYTHON ?= python3
PYTHONS ?= python3.11 python3.12 python3.13 python3.14
BIN := .venv/bin

# Compiling the source and the kernels first keeps the test processes from each doing it.
COMPILE := python -c "import compileall, engine.warmup; \
	[compileall.compile_dir(each, quiet=1) for each in ('dashboard', 'engine')]; \
	engine.warmup.prepare_all()"
PYTEST := pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
QUICK := -m "not (browser or server or slow)"

.PHONY: run test quick coverage lowest pythons lint benchmarks

run: .venv/.run
	$(BIN)/cranplan serve

test: .venv/.test
	$(BIN)/$(COMPILE)
	$(BIN)/$(PYTEST)

quick: .venv/.test
	$(BIN)/$(COMPILE)
	$(BIN)/$(PYTEST) $(QUICK)

coverage: .venv/.test
	$(BIN)/$(COMPILE)
	$(BIN)/$(PYTEST) --cov --cov-report term --cov-report html

# The quick tests, on the lowest version of each dependency that pyproject.toml allows.
lowest: .venv/.test
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --python .venv-lowest --resolution lowest-direct --editable ".[hosted]"
	$(BIN)/uv pip install --python .venv-lowest axe-playwright-python hatchling hypothesis playwright pytest pytest-xdist rasterio requests
	NUMBA_CACHE_DIR=.venv-lowest .venv-lowest/bin/$(COMPILE)
	NUMBA_CACHE_DIR=.venv-lowest .venv-lowest/bin/$(PYTEST) $(QUICK)

# On each Python: install from wheels alone, then run the main job and the readers of GIS and
# elevation files, whose libraries differ most between Pythons.
pythons: | $(BIN)/python
	$(BIN)/pip install --quiet uv
	$(BIN)/uv build --quiet --wheel --clear --out-dir dist/pythons
	set -e; for python in $(PYTHONS); do \
		$(BIN)/uv venv --clear --no-python-downloads --python $$python .venv-pythons; \
		$(BIN)/uv pip install --quiet --python .venv-pythons --only-binary :all: "$$(ls dist/pythons/*.whl)[dev]"; \
		NUMBA_CACHE_DIR=$(CURDIR)/.venv-pythons .venv-pythons/bin/pytest --quiet tests/test_main_job.py \
			tests/readers/test_elevation.py tests/readers/test_gis_layers.py; \
	done

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.test
	$(BIN)/pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cranplan needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable .
	@touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ .venv/.run
