# These targets install into .venv, at the versions in requirements.lock.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-long lint lock

demo: $(VENV)/sim.installed
	$(BIN)/polargen build --n 10 --rate 0.4 --target verilog
	$(BIN)/polargen sim build/polar_1024_410

test: $(VENV)/dev.installed
	$(BIN)/pytest --numprocesses auto --dist worksteal

test-long: $(VENV)/dev.installed
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "long and not slow"

lint: $(VENV)/dev.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/sim.installed $(VENV)/dev.installed: pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.lock $(PIP_OPTIONS) \
		--editable ".[$(basename $(@F))]"
	touch $@
