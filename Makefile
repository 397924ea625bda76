PYTHON ?= python3
BIN := .venv/bin
DEV_EXTRAS := dev,bench,cluster
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --nbmake
BENCHMARKS := $(basename $(notdir $(shell grep -l __main__ benchmarks/*.py)))

# Shows each of pip's steps on one short line. Its errors pass untouched, and so does its status.
install = rm -f .venv/pip-succeeded; \
	{ $(BIN)/python -u -m pip install --editable $(1) && touch .venv/pip-succeeded; } | \
	while read -r step name rest; do case "$$step $$name" in \
		Collecting*) echo "  fetching $${name%%[<>=!~]*}";; \
		"Installing collected") echo "  unpacking and byte-compiling them all";; \
	esac; done; test -f .venv/pip-succeeded

.PHONY: demo test test-all lint docs bench

demo: .venv/installed
	$(BIN)/python examples/demo.py

test: .venv/installed-dev
	$(PYTEST) --dist loadfile -m "not exhaustive"

test-all: test
	$(PYTEST) --dist worksteal -m exhaustive

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "To read the manual: $(BIN)/python -m http.server --bind 127.0.0.1 --directory site"

bench: .venv/installed-dev
	@for name in $(BENCHMARKS); do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name $(BENCH_FLAGS) || exit 1; \
	done

$(BIN)/python:
	@echo "Creating a virtual environment in .venv"
	@$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/python
	@echo "Installing cirq-supercheq with Cirq, qsim and Numba. This takes a few minutes, once."
	@$(call install,.)
	@touch $@

.venv/installed-dev: setup.cfg | $(BIN)/python
	@echo "Installing cirq-supercheq with its test tools. This takes a few minutes, once."
	@$(call install,".[$(DEV_EXTRAS)]")
	@touch $@ .venv/installed

.venv/installed-docs: setup.cfg | $(BIN)/python
	@echo "Installing cirq-supercheq with the manual's tools. This takes a few minutes, once."
	@$(call install,".[docs]")
	@touch $@ .venv/installed
