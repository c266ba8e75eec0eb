# Each target sets up what it needs: system packages (with apt-get), then a virtual environment.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
# Only Linux has both the CUDA compiler's wheels and the sanitizers that the kernel tests use.
TEST_EXTRAS := test
ifeq ($(shell uname -s),Linux)
TEST_EXTRAS := test,cuda13
endif
# The tests start many processes, which would each compile their imports again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint benchmarks pictures

demo: .venv/has-base
	$(BIN)/gpuflow demo

test: .venv/has-test
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/has-benchmarks
	$(BIN)/python -m benchmarks.sweep
	$(BIN)/python -m benchmarks.startup

# DATA is a folder with the public data sets that scripts/pictures.py names. ONLY lists some of the pictures.
pictures: .venv/has-test
	$(BIN)/python -m scripts.pictures $(if $(DATA),--data "$(DATA)") $(ONLY)

.venv/has-base: pyproject.toml constraints.txt scripts/system-packages
	sh scripts/system-packages run
	$(PYTHON) -m venv .venv
	@echo "Installing gpuflow into .venv. This takes a minute or two."
	$(INSTALL) .
	$(BIN)/python -m compileall -q gpuflow
	touch $@

.venv/has-test: .venv/has-base
	sh scripts/system-packages test
	$(INSTALL) ".[$(TEST_EXTRAS)]" --no-compile
	touch $@

.venv/has-benchmarks: .venv/has-base
	$(INSTALL) ".[benchmarks]"
	touch $@
