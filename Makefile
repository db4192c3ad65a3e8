PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TOOLS := .ci/dashboard

.PHONY: run test lint

run: $(VENV)/.has-streamer
	$(BIN)/streamer demo $(ARGS)

test: $(VENV)/.has-test
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

# mypy needs torch to check the trainer. The dashboard's checks need Node.
lint: $(VENV)/.has-lint $(VENV)/.has-train $(TOOLS)/node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	npm --prefix $(TOOLS) run --silent lint

$(TOOLS)/node_modules/.package-lock.json: $(TOOLS)/package-lock.json
	npm --prefix $(TOOLS) ci --silent

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-streamer: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ $(VENV)/.has-streamer
