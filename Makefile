PYTHON ?= python3
BIN := .venv/bin
OLDEST := $(CURDIR)/.venv-oldest
PYTEST := -m pytest -q -n auto --dist worksteal $(TESTS)
IN_PROCESS := tests/library -k "not test_script and not mypy"
# The compiled modules, their C types, and what says how to build and install them.
COMPILED := $(wildcard conventions/*.pxd conventions/*/*.pxd)
NATIVE := $(wildcard conventions/*/*.pyx conventions/native/runtime/*.h conventions/native/translator/*.py)
TRANSLATED := $(shell find library -name '*.py') conventions/distributions.py conventions/basics/dates.py
BUILD_INPUTS := pyproject.toml setup.py $(COMPILED) $(wildcard $(COMPILED:.pxd=.py)) $(NATIVE) $(TRANSLATED)

.PHONY: demo test test-hooks test-packaging test-oldest lint docs bench clean

demo: .venv/installed
	$(BIN)/conventions --version
	rm -rf results/demo
	$(BIN)/conventions run examples/load_balancer.toml --out results/demo

# Many tests start a new Python, and each would compile the source again if it may write no bytecode.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q conventions library
	$(BIN)/python $(PYTEST) --ignore tests/test_packaging.py

# These build the whole package twice.
test-packaging: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2 tests/test_packaging.py

# The library's tests again: with no native code, and with their own classes compiled too.
test-hooks: .venv/installed-dev
	HOOKS=python $(BIN)/python -m pytest -q -n auto --dist worksteal $(IN_PROCESS)
	HOOKS=native $(BIN)/python -m pytest -q -n auto --dist loadfile $(IN_PROCESS)

# On a copy, so that what the oldest Cython compiles does not replace the checkout's own modules.
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	rm -rf $(OLDEST)/source
	mkdir $(OLDEST)/source
	git ls-files -z --cached --others --exclude-standard \
		| tar -c --null -T - -f - | tar -x -C $(OLDEST)/source -f -
	$(PYTHON) tests/oldest_versions.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install -q -c $(OLDEST)/constraints.txt setuptools Cython
	$(OLDEST)/bin/python -m pip install -q -c $(OLDEST)/constraints.txt --no-build-isolation \
		-e "$(OLDEST)/source[dev]"
	cd $(OLDEST)/source && $(OLDEST)/bin/python $(PYTEST)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build -q -W --keep-going docs build/docs
	@echo "The manual is at build/docs/index.html"

bench: .venv/installed-bench
	$(BIN)/python -m compileall -q conventions library
	$(BIN)/python -m benchmarks $(BENCH)

clean:
	rm -rf .venv .venv-oldest build dist *.egg-info conventions/*.so conventions/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-%: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@ .venv/installed
