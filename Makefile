PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test interop lint docs bench soak walk fuzz

demo: $(VENV)/.base
	$(BIN)/hrd-gateway demo $(ARGS)

test: $(VENV)/.test
	$(BIN)/python -m pytest -n 3 --dist worksteal $(ARGS)

# The other OPC UA stacks that some tests use. Without them, those tests are skipped.
interop: tests/interop/node_modules $(VENV)/.python-opcua

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the generated pages; a test fails while they are out of date.
docs: $(VENV)/.test
	$(BIN)/python -m tests.contract.docs.reference
	$(BIN)/python -m tests.drivers.nordson.reference
	$(BIN)/hrd-gateway nodeset export -o nodesets/HrdGateway.NodeSet2.xml

bench: $(VENV)/.test tests/interop/node_modules
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(VENV)/.test
	$(BIN)/python -m benchmarks.soak $(ARGS)

walk: $(VENV)/.test
	$(BIN)/python -m benchmarks.walk $(ARGS)

fuzz: $(VENV)/.test
	$(INSTALL) atheris
	$(BIN)/python -m benchmarks.fuzz $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[test,ethercat,profinet,profibus]'
	touch $@ $(VENV)/.base

$(VENV)/.python-opcua: tests/interop/python-opcua.txt | $(BIN)/python
	$(PYTHON) -m venv $(VENV)/python-opcua
	$(VENV)/python-opcua/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@

tests/interop/node_modules: tests/interop/package.json
	cd tests/interop && npm install --no-audit --no-fund
	touch $@
