PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST := .venv/lowest
WHEELS := .venv/wheels
ZIG := ziglang==0.17.1
BIOME := node_modules/.bin/biome

.PHONY: install serve test test-quick test-thorough test-lowest lint lint-python lint-js format reference docs lock wheels test-wine

serve: $(READY)
	$(BIN)/mmdn serve $(ARGS)

# With bytecode, since each process that a test starts would otherwise compile the edited modules again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder -p tests.support.order

test: $(READY)
	$(PYTEST) -m "not thorough" $(ARGS)

test-quick: $(READY)
	$(PYTEST) tests/library -m "not slow" $(ARGS)

test-thorough: test-lowest
	$(PYTEST) -m thorough $(ARGS)

# The date holds the indirect dependencies still. Move it on when a bound needs a later release.
INSTALL_LOWEST := $(BIN)/uv pip install --quiet --python $(LOWEST) --exclude-newer 2026-12-20

test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(INSTALL_LOWEST) --resolution lowest-direct -e .
	$(INSTALL_LOWEST) pytest psutil
	PYTHONDONTWRITEBYTECODE= $(LOWEST)/bin/pytest -q -p no:cacheprovider tests/deployment/lowest.py

install: $(READY)

lint: lint-python lint-js

lint-python: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: $(BIOME)
	$(BIOME) ci --error-on-warnings --colors=off

format: $(READY) $(BIOME)
	$(BIN)/ruff format .
	$(BIOME) check --write

reference: $(READY)
	$(BIN)/python -m tools.reference

docs: $(READY)
	$(BIN)/mkdocs build

wheels: $(READY)
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python $(WHEELS)
	$(BIN)/uv pip install --quiet --python $(WHEELS) -c requirements-dev.txt hatchling lief $(ZIG)
	$(WHEELS)/bin/python tools/wheels.py $(PLATFORMS)

test-wine:
	$(MAKE) wheels PLATFORMS=win_amd64
	tools/wine.sh $(ARGS)

LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

lock:
	$(LOCK) --extra dev -o requirements-dev.txt
	$(LOCK) -c requirements-dev.txt -o requirements.txt

LOCKED := install --quiet --require-hashes --no-deps

# uv is many times quicker than pip, but reads none of pip's settings, such as a mirror: then pip does the work.
# Bytecode is made here, since a sandboxed job cannot store it. What no job or server imports is left out.
$(READY): pyproject.toml requirements-dev.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	sed -n '/^uv==/,/[^\\]$$/p' requirements-dev.txt > .venv/uv.txt
	$(BIN)/pip $(LOCKED) -r .venv/uv.txt
	$(BIN)/uv pip $(LOCKED) --python $(BIN)/python -r requirements-dev.txt || $(BIN)/pip $(LOCKED) -r requirements-dev.txt
	$(BIN)/python -P mmdn/core/native/compiling.py || $(BIN)/pip install --quiet $(ZIG)
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x 'site-packages/(plotly|mypyc?|pip|.*/tests)/' .venv/lib || true
	$(BIN)/python -m compileall -qq app mmdn worker || true
	touch $@

# Only `lint` and `format` need Node.
$(BIOME): package.json package-lock.json
	npm ci --silent
	touch $@
