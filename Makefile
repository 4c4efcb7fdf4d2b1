PYTHON ?= python3
BIN := .venv/bin
# Most tests that start processes wait for them, so there are more workers than cores.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder
# Without bytecode every process that a test starts would compile its libraries again, and take three times as long.
unexport PYTHONDONTWRITEBYTECODE
QUIETLY := $(MAKE) --no-print-directory

.PHONY: demo check test test-slow lint lint-python eslint docs compiled collected servers constraints validation bench fuzz

demo: .venv/.installed
	@exec $(BIN)/wavetwin demo $(ARGS)

check:
	@$(QUIETLY) -j 2 compiled lint
	$(PYTEST) -n 2 -q -m 'not heavy and not slow' $(ARGS)

test:
	@$(QUIETLY) -j 4 servers compiled lint-python docs collected
	@$(QUIETLY) eslint
	$(PYTEST) -m 'not slow' $(ARGS)

test-slow: compiled
	@sh .ci/install-servers podman:podman runc:runc debootstrap:debootstrap
	$(PYTEST) --dist load -m slow $(ARGS)

lint: lint-python eslint

lint-python: .venv/.dev-installed
	$(BIN)/ruff check . .ci/install
	$(BIN)/ruff format --check . .ci/install
	$(BIN)/mypy
	$(BIN)/lint-imports

# Without npm it is skipped, except in CI.
eslint:
	@if command -v npm >/dev/null || [ -n "$$CI" ]; then $(QUIETLY) node_modules/.package-lock.json && \
		node_modules/.bin/eslint services; else echo "ESLint is skipped: npm is missing."; fi

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund --ignore-scripts

docs: .venv/.dev-installed
	$(BIN)/mkdocs build --strict --quiet

compiled: .venv/.dev-installed
	$(BIN)/python tests/compile_all.py

# Or each worker would compile the libraries' bytecode and rewrite the tests' assertions for itself.
collected: .venv/.dev-installed
	@$(BIN)/pytest --collect-only -qq >/dev/null || true

servers:
	@sh .ci/install-servers

# Keeps the present versions where it can. To move on: make constraints ARGS=--upgrade
constraints: .venv/.dev-installed
	echo ipython | $(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--excludes - --no-header --no-annotate --output-file constraints.txt $(ARGS)

validation: .venv/.dev-installed
	cd benchmarks && ../$(BIN)/python -m validation

bench: .venv/.dev-installed servers
	cd benchmarks && ../$(BIN)/python -m performance $(ARGS)

fuzz: .venv/.dev-installed
	$(BIN)/python .ci/install --editable --extra fuzz
	for parser in protocol_message json_message text_file stamp instrument_lines sparkplug_message logger_file \
		device_file wamit_file database_file packed_database; do $(BIN)/python tests/fuzz.py $$parser 60; done

# Debian's Python lacks ensurepip until root installs python3-venv. A system pip can stand in for it.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wavetwin needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Making a Python environment in .venv."
	@$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install pip; }

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@$(BIN)/python .ci/install --editable
	@touch $@

.venv/.dev-installed: pyproject.toml constraints.txt | $(BIN)/pip
	@$(BIN)/python .ci/install --editable --extra dev
	@touch .venv/.installed $@
