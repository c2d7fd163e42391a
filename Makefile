PYTHON ?= python3
PYTHONS ?= 3.11 3.14
VENV := .venv
BIN := $(VENV)/bin
UV ?= $(BIN)/uv
INSTALLED := $(VENV)/.installed
LOCKED_EXTRAS := sim ground hardware cluster dev
RIVALS := build/star-rivals
PEER := build/basilisk
PLAIN := build/plain
BENCHMARKS := start_up lockstep service simulation 'speed $(TARGETS)' optimality
TOO_OLD := Onboard needs Python 3.11 or later: try make PYTHON=python3.11

.PHONY: demo test test-pythons accept replay bench bench-stars lint install-all lock

demo: $(INSTALLED)
	$(BIN)/onboard demo

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-pythons:
	@MAKE='$(MAKE)' tools/test_pythons.sh $(PYTHONS)

replay: $(INSTALLED)
	$(BIN)/python -m tools.replay_commits $(or $(BEFORE),HEAD) $(AFTER)

accept: $(INSTALLED)
	$(BIN)/pytest -m accept

# A figure that misses its limit fails the target, once every benchmark has run.
bench: $(INSTALLED) $(PEER)/.installed $(PLAIN)/.installed
	$(BIN)/pip install --quiet 'pip>=25.1'
	$(BIN)/pip install --quiet --group bench
	@status=0; for name in $(BENCHMARKS); do \
		$(BIN)/python -m benchmarks.$$name || status=1; \
	done; exit $$status

bench-stars: $(INSTALLED) $(RIVALS)/.installed
	$(BIN)/python -m benchmarks.stars "$(or $(PHOTOS),$(error Name a folder: PHOTOS=DIR))" \
		$(RIVALS)/bin/python

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# Basilisk is 250 MB and caps the versions of common packages, so it stays out of the lock.
install-all: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[basilisk]'

lock: | $(BIN)/pip
	command -v $(UV) >/dev/null || $(BIN)/pip install --quiet uv
	$(UV) pip compile pyproject.toml $(LOCKED_EXTRAS:%=--extra %) --python-version 3.11 \
		--universal --generate-hashes --no-header --quiet --output-file requirements.lock

$(PEER)/.installed:
	$(PYTHON) -m venv $(PEER)
	$(PEER)/bin/pip install --quiet bsk==2.12.1 sgp4
	touch $@

# Installed afresh each time, since it is a copy of the source.
.PHONY: $(PLAIN)/.installed
$(PLAIN)/.installed:
	$(PYTHON) -m venv $(PLAIN)
	$(PLAIN)/bin/pip install --quiet .

# cedar-solve needs numpy 1, and asks for an older pillow than it needs.
$(RIVALS)/.installed:
	$(PYTHON) -m venv $(RIVALS)
	$(RIVALS)/bin/pip install --quiet 'numpy<2' scipy pillow tetra3rs==0.14.0
	$(RIVALS)/bin/pip install --quiet --no-deps cedar-solve==0.5.1
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "$(TOO_OLD)")'
	$(PYTHON) -m venv $(VENV)

# An editable install has no bytecode, and where Python may not write any, each start would compile.
$(INSTALLED): pyproject.toml requirements.lock | $(BIN)/pip
	$(BIN)/pip install --quiet --require-hashes --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q $(dir $(wildcard */__init__.py))
	touch $@
