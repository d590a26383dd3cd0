# Everything runs in .venv, which is built from the hashed pins in requirements/.
SERVES := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do $$name $(SERVES) && echo $$name && break; done)
BIN := .venv/bin
# Without bytecode, Prefect's embedded server can miss its start-up limit.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode
PIN := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

.PHONY: demo test lint reference bench pins

demo: .venv/run.installed
	test -e demo/wattlake.toml || $(BIN)/wattlake init demo
	$(BIN)/wattlake run demo

# The third worker fills the time that the others wait for servers. xdist's own order leaves the longest files last.
test: .venv/dev.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 3 --dist loadgroup --no-loadscope-reorder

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

# An environment whose Python is gone, or does not serve, is made again.
STALE := $(shell $(BIN)/python $(SERVES) || echo stale)
.PHONY: stale

$(BIN)/uv: requirements/uv.txt $(STALE)
	@$(or $(PYTHON),false) $(SERVES) || { echo "Wattlake needs Python 3.11, 3.12 or 3.13. Install one, or name it: make demo PYTHON=/path/to/python3.12" >&2; exit 1; }
	$(PYTHON) -m venv $(if $(STALE),--clear) .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --require-hashes -r $<
	touch $@

.venv/%.installed: requirements/%.txt pyproject.toml $(BIN)/uv
	$(INSTALL) --require-hashes -r $<
	$(INSTALL) --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q wattlake flows tasks expectations data_lake models
	touch $@
