PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find native -name '*.[ch]pp')
SOURCES := pyproject.toml CMakeLists.txt $(NATIVE)

.PHONY: demo test lint clean

demo: $(VENV)/.installed
	@mkdir -p build
	cat examples/broadcast.csv
	$(BIN)/kvisits plan examples/broadcast.csv --output build/broadcast.h
	sed -n '/^enum/,/^}/p; /^.. Each task starts/,/^$$/p' build/broadcast.h
	$(BIN)/kvisits solve 2 5 6 7 8 9 10 11 --visits 3

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/clang-format --dry-run --Werror $(NATIVE)
	$(BIN)/mypy --strict src

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]' --config-settings=cmake.define.KVISITS_WERROR=ON
	touch $(VENV)/.installed $@
