PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint generate benchmark mutations omissions

demo: $(READY)
	$(BIN)/mbsa check --no-write sample_models/uav_delivery/delivery.uml

test: $(READY)
	$(BIN)/pytest -q -n auto

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

generate: $(READY)
	$(BIN)/python -m tools.generate

benchmark: $(READY)
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m benchmarks

MUTATIONS ?= 20000

mutations: $(READY)
	$(BIN)/python -m tools.mutations.survival $(MUTATIONS)
	ulimit -v 2000000 && $(BIN)/python -m tools.mutations.survival $(MUTATIONS)

omissions: $(READY)
	$(BIN)/python -m tools.mutations.omissions

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q src
	touch $@
