# Everything runs in .venv, which is built from the hashed pins in requirements/.
PYTHON ?= python3
BIN := .venv/bin
# Without bytecode, Prefect's embedded server can miss its start-up limit.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode
PIN := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

.PHONY: demo test lint reference bench pins

demo: .venv/run.installed
	test -e demo/wattlake.toml || $(BIN)/wattlake init demo
	$(BIN)/wattlake run demo

test: .venv/dev.installed
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: .venv/dev.installed
	$(BIN)/python scripts/generate_reference.py

bench: .venv/bench.installed
	$(BIN)/python -m benchmarks

pins: $(BIN)/uv
	$(PIN) pyproject.toml --extra all --group bench -o requirements/bench.txt
	$(PIN) pyproject.toml --extra all --group dev -c requirements/bench.txt -o requirements/dev.txt
	$(PIN) pyproject.toml --group build -c requirements/bench.txt -o requirements/run.txt

$(BIN)/uv: requirements/uv.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --require-hashes -r $<
	touch $@

.venv/%.installed: requirements/%.txt pyproject.toml $(BIN)/uv
	$(INSTALL) --require-hashes -r $<
	$(INSTALL) --no-deps --no-build-isolation --editable .
	touch $@
