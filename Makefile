# Each target first makes .venv, and installs there what it needs.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO ?= runs/demo

.PHONY: demo test bench lint

demo: $(VENV)/.runtime
	$(BIN)/hexswarm sitl configs/demo.toml --out $(DEMO)
	@# Shows the picture where there is a screen. Its path is printed either way.
	@if [ ! -t 1 ]; then :; \
	elif [ "$$(uname)" = Darwin ]; then open $(DEMO)/result.png; \
	elif [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ]; then xdg-open $(DEMO)/result.png >/dev/null 2>&1 & \
	fi

test: $(VENV)/.development
	$(BIN)/python -m pytest -n 2 --dist worksteal

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks

lint: $(VENV)/.development
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("hexswarm needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.development: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.runtime
