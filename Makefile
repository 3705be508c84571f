# Each target first makes the virtual environment. All they need is Python 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
DATA ?= ../shared/data

.PHONY: demo app test test-slow coverage mutants lint site docs score speed validate

demo: .venv/.installed
	$(BIN)/softdyno run compact-ev udds

app: .venv/.serving
	$(BIN)/softdyno app

test: .venv/.developing
	$(BIN)/pytest -q -n auto --dist loadfile

test-slow: .venv/.developing
	$(BIN)/pytest -q -n auto --dist worksteal -m slow

coverage: .venv/.developing
	-NUMBA_DISABLE_JIT=1 $(BIN)/coverage run --source=src/softdyno/blocks -m pytest -q --tb=no \
		--timeout 10 tests/blocks tests/vehicle tests/engine/test_audit.py
	$(BIN)/coverage report --skip-covered --show-missing

mutants: .venv/.developing
	$(BIN)/python -m benchmarks.mutation.run $(OPTIONS)

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: .venv/.developing
	$(BIN)/sphinx-build -q -W --keep-going docs site

docs: site
	$(BIN)/python docs/scripts/run_examples.py

score: .venv/.developing
	$(BIN)/python -m benchmarks.validation.shipped $(DATA)

speed: .venv/.developing
	WRITE_FIGURES=1 DATA=$(DATA) $(BIN)/python -m benchmarks.speed

validate: export WRITE_FIGURES = 1
validate: score
	for name in ageing agreement batteries beyond_data blind capacity charging controllers electrochemical estimators lfp managers reference vehicles claims; do \
		$(BIN)/python -m benchmarks.validation.$$name $(DATA) || exit 1; \
	done

# The environment is made anew if PYTHON is given, and is not the version that it has.
ifneq ($(origin PYTHON),file)
ifneq ($(shell $(PYTHON) --version),$(shell $(BIN)/python --version 2>/dev/null))
.PHONY: $(BIN)/pip .venv/.installed .venv/.serving .venv/.developing
endif
endif

$(BIN)/pip:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'softdyno needs Python 3.11 or newer. Name one with PYTHON=')"
	$(PYTHON) -m venv --clear .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.serving: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[app]"
	touch $@

.venv/.developing: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@
