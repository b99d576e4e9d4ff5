PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

TOOLS := .venv/.tools
PROGRAMS := .venv/.programs
COMPOSE := docker compose -f deploy/compose.yaml

.PHONY: setup demo test lint test-slow test-faults test-kafka test-browser test-manual check-deploy up down test-compose bench lock

setup: $(READY)

$(READY): pyproject.toml requirements/dev.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Goldenhour needs Python 3.11 or later: set PYTHON")'
	test -x $(BIN)/uv || { $(PYTHON) -m venv .venv && $(BIN)/pip install --quiet uv; }
	$(BIN)/uv pip install --quiet --python .venv --require-hashes -r requirements/dev.txt
	$(BIN)/uv pip install --quiet --python .venv --no-deps --editable .
	touch $@

$(TOOLS): $(READY) requirements/tools.txt
	$(BIN)/uv pip install --quiet --python .venv --require-hashes -r requirements/tools.txt
	touch $@

$(PROGRAMS): $(READY) requirements/programs.txt
	@command -v micromamba >/dev/null || { echo "This needs micromamba, to install Helm and Kubernetes."; exit 1; }
	rm -rf .venv/programs
	micromamba create --quiet --yes --prefix "$(CURDIR)/.venv/programs" --override-channels --channel conda-forge --file requirements/programs.txt
	touch $@

demo: $(READY)
	$(BIN)/goldenhour demo --out demo

test: $(READY)
	$(BIN)/goldenhour warm-up
	$(BIN)/pytest -q -n 2 --dist loadfile

test-slow: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile -m "slow and not deploy"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/contracts.py check

# These five need the programs that scripts/system-packages installs.
test-faults: $(TOOLS)
	$(BIN)/pytest -q -s -m faults tests/faults

# Debian's Go is too old for the example client, so a missing one comes from conda-forge.
test-kafka: $(TOOLS)
	command -v go || test -x .venv/go/bin/go || micromamba create --quiet --yes --prefix "$(CURDIR)/.venv/go" --override-channels --channel conda-forge "go-nocgo>=1.23"
	PATH="$$PATH:$(CURDIR)/.venv/go/bin" $(BIN)/pytest -q -n 2 --dist loadfile -m kafka tests/kafka tests/examples

test-browser: $(TOOLS)
	$(BIN)/pytest -q -m browser tests/browser

test-manual: $(TOOLS)
	$(BIN)/pytest -q -m manual tests/manual

check-deploy: $(TOOLS) $(PROGRAMS)
	$(BIN)/pytest -q -m deploy tests/deploy

deploy/.env:
	umask 077 && $(PYTHON) -c 'from secrets import token_hex as t; print(f"TOKEN={t()}\nDATABASE_PASSWORD={t()}")' > $@

up: deploy/.env
	$(COMPOSE) build
	$(COMPOSE) up --detach --wait console demand traveltime routing location simulation dispatch grafana
	@echo "The console is at http://127.0.0.1:8080. Its token is in deploy/.env."

down:
	$(COMPOSE) down

test-compose: $(READY)
	. ./deploy/.env && GOLDENHOUR_TEST_TOKEN=$$TOKEN GOLDENHOUR_TEST_ADDRESSES=demand=127.0.0.1:50051,traveltime=127.0.0.1:50052,routing=127.0.0.1:50053,location=127.0.0.1:50054,simulation=127.0.0.1:50055 \
		$(BIN)/pytest -q tests/services/test_apart.py -k deployed

# make bench ONLY="routing location" runs some of the benchmarks.
bench: $(TOOLS)
	$(BIN)/python -m benchmarks $(ONLY)

# uv.lock would record the package index's address, so the lock is hash-pinned requirements.
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header --no-annotate
lock:
	$(LOCK) pyproject.toml --group dev --group tools -o requirements/tools.txt
	$(LOCK) pyproject.toml --group dev --constraint requirements/tools.txt -o requirements/dev.txt
	$(LOCK) pyproject.toml --constraint requirements/tools.txt -o requirements/run.txt
