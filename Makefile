PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BIOME := node_modules/.bin/biome

.PHONY: serve test lint lint-python lint-js format lock

serve: $(READY)
	$(BIN)/mmdn serve $(ARGS)

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: lint-python lint-js

lint-python: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js: $(BIOME)
	$(BIOME) ci --error-on-warnings

format: $(READY) $(BIOME)
	$(BIN)/ruff format .
	$(BIOME) check --write

LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

lock:
	$(LOCK) --extra dev -o requirements-dev.txt
	$(LOCK) -c requirements-dev.txt -o requirements.txt

$(READY): pyproject.toml requirements-dev.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --require-hashes --no-deps -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

# Only `lint` and `format` need Node.
$(BIOME): package.json package-lock.json
	npm ci --silent
	touch $@
