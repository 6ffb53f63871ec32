# Each target sets up what it needs in .venv. CUDA is 12 or 13 where the driver shows a GPU, and empty elsewhere.
PYTHON ?= python3
VENV ?= .venv
CUDA ?= $(shell nvidia-smi 2>/dev/null | sed -n 's/.*CUDA[A-Z ]* Version: *\(1[23]\).*/\1/p' | head -n 1)

COMMA := ,
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint wheel-check test-oldest bench

demo: $(VENV)/.core$(CUDA)
	$(BIN)/gpugraph mst examples/towns.csv --verify

test: $(VENV)/.test$(CUDA)
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.test$(CUDA)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel-check:
	PYTHON=$(PYTHON) .ci/wheel-check

# The oldest numba and NumPy that pyproject.toml admits. They need Python 3.11 or 3.12.
test-oldest:
	$(MAKE) test VENV=build/oldest PINS="'numba==0.60.0' 'numpy==2.0.0'"

bench: $(VENV)/.bench$(CUDA)
	$(BIN)/python -m bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core$(CUDA): pyproject.toml | $(BIN)/python
	$(INSTALL) -e '.$(if $(CUDA),[cuda$(CUDA)])'
	touch $@

$(VENV)/.test$(CUDA): pyproject.toml | $(BIN)/python
	$(INSTALL) -e '.[test,$(if $(CUDA),cuda$(CUDA),emulator)]' $(PINS)
	touch $@

# cuGraph is a peer, so the benchmarks go on without it if it does not install.
$(VENV)/.bench$(CUDA): pyproject.toml | $(BIN)/python
	$(INSTALL) -e '.[bench$(if $(CUDA),$(COMMA)cuda$(CUDA))]'
	$(if $(CUDA),-$(INSTALL) pylibcugraph-cu$(CUDA))
	touch $@
