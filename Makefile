PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find native -name '*.[ch]pp')
SOURCES := pyproject.toml CMakeLists.txt $(NATIVE)
SANITIZED := build/sanitize
KERNEL_TESTS ?= $(addprefix tests/,test_extreme_values.py engine matching search periodic queues systems \
	test_balance.py test_cover.py test_elastic.py test_plan.py)

.PHONY: demo test lint sanitize clean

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

# For Linux with GCC. Python is not instrumented, so the runtime is preloaded, and with it the C++ library,
# whose exceptions it intercepts. Reports go to the standard error of the process, which --capture=sys leaves.
# The test of resident memory is left out, since the runtime's own would count.
sanitize: $(SANITIZED)/.installed-sanitized
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:handle_abort=1 \
	UBSAN_OPTIONS=print_stacktrace=1 \
	$(SANITIZED)/bin/pytest -v --capture=sys -k 'not process_stays_near_the_limit' $(KERNEL_TESTS)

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

$(SANITIZED)/.installed-sanitized: $(SOURCES)
	$(PYTHON) -m venv $(SANITIZED)
	$(SANITIZED)/bin/python -m pip install --quiet --editable '.[dev]' \
		--config-settings=cmake.define.KVISITS_SANITIZE=ON --config-settings=cmake.build-type=RelWithDebInfo
	touch $@
