# Each target sets up what it needs in .venv. CUDA is 12 or 13, whichever suits the GPU, and empty where there is none.
PYTHON ?= python3
VENV ?= .venv
ifeq ($(origin CUDA),undefined)
CUDA := $(shell $(PYTHON) -I gpugraph/gpu/extras.py)
endif
# Without a GPU the tests still need CuPy, for the emulator.
CUPY := $(or $(CUDA),12)
OTHER_CUDA := $(filter-out $(CUPY),12 13)

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
INSTALL := $(PIP) install --quiet

.PHONY: demo test test-as-users test-newest gpu-check rehearse lint docs wheel-check test-oldest pictures bench

demo: $(VENV)/.core$(CUDA)
	$(BIN)/gpugraph mst examples/towns.csv --verify

test: $(VENV)/.test$(CUDA)
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist=loadgroup

# `make test` forces the compiled code. This takes NumPy for small jobs, as a user's process does.
test-as-users: $(VENV)/.test$(CUDA)
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist=loadgroup --as-users -m 'not gpu and not rehearsal and not slow'

# The tests of our interfaces to other libraries. Their newest versions need a newer Python than our oldest.
test-newest:
	.ci/test-newest

# This alone installs nothing, since a cluster's node may have no network. It uses .venv only if that has the tests.
gpu-check:
	$(if $(wildcard $(VENV)/.test$(CUDA)),$(BIN)/python,$(PYTHON)) -m bench.gpu_check $(ARGS)

rehearse: $(VENV)/.test$(CUDA)
	$(BIN)/python -m pytest -q -m rehearsal tests/gpu/test_gpu_check.py

lint: $(VENV)/.test$(CUDA)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

wheel-check:
	PYTHON=$(PYTHON) .ci/wheel-check

# The oldest version of each dependency that pyproject.toml admits. They need Python 3.11 or 3.12.
test-oldest:
	mkdir -p build
	$(PYTHON) .ci/floors.py > build/floors.txt
	$(MAKE) test VENV=build/oldest PINS="--constraint build/floors.txt"

pictures: $(VENV)/.test$(CUDA)
	$(BIN)/python docs/pictures/draw.py

bench: $(VENV)/.bench$(CUDA)
	$(BIN)/python -m bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The packages for the two versions of CUDA share their folders, so removing one damages the other: both go.
$(VENV)/.cuda$(CUPY): | $(BIN)/python
	rm -f $(VENV)/.cuda* $(VENV)/.core* $(VENV)/.test* $(VENV)/.bench*
	stale=$$($(PIP) list --format=freeze | sed -nE 's/(-cu$(OTHER_CUDA)|-cuda$(OTHER_CUDA)x)==.*/\1/p'); \
	[ -z "$$stale" ] || $(PIP) uninstall --quiet --yes $$stale cupy-cuda$(CUPY)x
	touch $@

$(VENV)/.core$(CUDA): pyproject.toml $(if $(CUDA),$(VENV)/.cuda$(CUPY)) | $(BIN)/python
	$(INSTALL) -e '.$(if $(CUDA),[cuda$(CUDA)])'
	touch $@

$(VENV)/.test$(CUDA): pyproject.toml $(VENV)/.cuda$(CUPY)
	$(INSTALL) -e '.[test,$(if $(CUDA),cuda$(CUDA),emulator)]' $(PINS)
	touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(INSTALL) -e '.[docs]'
	touch $@

# cuGraph is a peer, so the benchmarks go on without it if it does not install.
$(VENV)/.bench$(CUDA): pyproject.toml $(VENV)/.cuda$(CUPY)
	$(INSTALL) -e '.[bench,$(if $(CUDA),cuda$(CUDA),emulator)]'
	$(if $(CUDA),-$(INSTALL) pylibcugraph-cu$(CUDA))
	touch $@
