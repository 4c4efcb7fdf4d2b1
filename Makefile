PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint compiled servers validation bench fuzz

demo: .venv/.installed
	@exec $(BIN)/wavetwin demo $(ARGS)

test:
	@$(MAKE) --no-print-directory -j 3 servers compiled lint
	$(BIN)/pytest -n 4 --dist loadfile $(ARGS)

lint: .venv/.dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

compiled: .venv/.dev-installed
	$(BIN)/python tests/compile_all.py

servers:
	@sh .ci/install-servers

validation: .venv/.dev-installed
	cd benchmarks && ../$(BIN)/python -m validation

bench: .venv/.dev-installed servers
	cd benchmarks && ../$(BIN)/python -m performance $(ARGS)

fuzz: .venv/.dev-installed
	$(BIN)/pip install --quiet atheris
	for parser in wire_message json_message text_file device_file wamit_file; do $(BIN)/python tests/fuzz.py $$parser 60; done

# Debian's Python lacks ensurepip until root installs python3-venv. A system pip can stand in for it.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wavetwin needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install pip; }

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	@touch .venv/.installed $@
