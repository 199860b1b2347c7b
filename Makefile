# Each target builds .venv first when it is missing or stale. See scripts/make_env.sh.

BIN := .venv/bin
RESULTS := results/cigar

.PHONY: help env test lint demo

help:
	@echo "make demo   run the 2d cigar on two ranks and draw it, into $(RESULTS)/"
	@echo "make test   run the tests"
	@echo "make lint   run ruff, import-linter and mypy"
	@echo "make env    only build .venv"

env:
	@PYTHON="$(PYTHON)" sh scripts/make_env.sh

# With warm caches, the workers and the processes that they start don't all compile the same loops.
# Nor the same bytecode, which they would where PYTHONDONTWRITEBYTECODE is set.
test: env
	$(BIN)/python -m compileall -q app forms
	$(BIN)/python scripts/warm_caches.py
	$(BIN)/python -m pytest -n 2

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# The ranks write to pipes of mpiexec, so only this shell can tell whether there is a terminal.
demo: env
	@if [ -t 1 ]; then progress=bar; else progress=plain; fi; set -x; \
	$(BIN)/mpiexec -n 2 $(BIN)/sekerka run demos/cigar.toml --out $(RESULTS) --overwrite --progress $$progress
	$(BIN)/sekerka plot $(RESULTS)
	@echo "The results are in $(RESULTS)/, and the pictures in $(RESULTS)/pictures/."
