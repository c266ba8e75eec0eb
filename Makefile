# Each target sets up what it needs: system packages (with apt-get), then a virtual environment.
PYTHON ?= python3
BIN := .venv/bin
# uv takes seconds where pip takes minutes, but it does not know a mirror that is set up for pip alone.
install = $(BIN)/uv pip install --python $(BIN)/python $(FROM_PINS) $(1) || \
	$(BIN)/pip install $(FROM_PINS) $(1)
FROM_PINS := --quiet --constraint constraints.txt --editable
# Only Linux has both the CUDA compiler's wheels and the sanitizers that the kernel tests use.
TEST_EXTRAS := test
ifeq ($(shell uname -s),Linux)
TEST_EXTRAS := test,cuda13
endif
# The tests start many processes, which would each compile their imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint stub benchmarks pictures contact-sheet

demo: .venv/has-base
	$(BIN)/gpuflow demo

test: .venv/has-test
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Run it after an option has changed. A test fails until then.
stub: .venv/has-test
	$(BIN)/python -m scripts.stub

# Those that need no data set, broker or large disk. docs/performance.md has the others.
benchmarks: .venv/has-benchmarks
	$(BIN)/python -m benchmarks.sweep
	$(BIN)/python -m benchmarks.streams
	$(BIN)/python -m benchmarks.gates
	$(BIN)/python -m benchmarks.trips
	$(BIN)/python -m benchmarks.records
	$(BIN)/python -m benchmarks.startup
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.observation
	$(BIN)/python -m benchmarks.explorer
	$(BIN)/python -m benchmarks.lenses
	$(BIN)/python -m benchmarks.hundred_million
	$(BIN)/python -m benchmarks.visits

# DATA is a folder with the public data sets that scripts/pictures.py names. ONLY lists some of the pictures.
pictures: .venv/has-test
	$(BIN)/python -m scripts.pictures $(if $(DATA),--data "$(DATA)") $(ONLY)

# DATA is any folder of data sets.
contact-sheet: .venv/has-base
	$(BIN)/python -m scripts.contact_sheet "$(DATA)"

.venv/has-base: pyproject.toml constraints.txt scripts/system-packages
	sh scripts/system-packages run
	$(PYTHON) -m venv .venv
	@echo "Installing gpuflow into .venv."
	$(BIN)/pip install --quiet --constraint constraints.txt uv
	$(call install,.)
	$(BIN)/python -m compileall -q gpuflow
	touch $@

.venv/has-test: .venv/has-base
	sh scripts/system-packages test
	$(call install,".[$(TEST_EXTRAS)]")
	touch $@

.venv/has-benchmarks: .venv/has-base
	$(call install,".[benchmarks]")
	touch $@
