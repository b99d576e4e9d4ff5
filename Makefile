PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup demo test lint bench lock

setup: $(READY)

$(READY): pyproject.toml requirements/dev.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Goldenhour needs Python 3.11 or later: set PYTHON")'
	test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/pip install --quiet uv; }
	$(BIN)/uv pip install --quiet --python .venv --require-hashes -r requirements/dev.txt
	$(BIN)/uv pip install --quiet --python .venv --no-deps --editable .
	touch $@

demo: $(READY)
	$(BIN)/goldenhour demo --out demo

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# make bench ONLY="routing location" runs some of the benchmarks.
bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

# uv.lock would record the package index's address, so the lock is hash-pinned requirements.
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate
lock:
	$(LOCK) pyproject.toml --group dev --group tools -o requirements/tools.txt
	$(LOCK) pyproject.toml --group dev --constraint requirements/tools.txt -o requirements/dev.txt
	$(LOCK) pyproject.toml --constraint requirements/tools.txt -o requirements/run.txt
