# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
TORCH ?= torch>=2.10
export PATH := $(abspath $(VENV))/bin:$(PATH)

CXX_FILES = $(shell find csrc tests benchmarks -name '*.h' -o -name '*.cpp' -o -name '*.cu' -o -name '*.cuh')

.PHONY: demo test build lint format clean

demo: build
	$(VENV)/bin/python examples/demo.py

test: build
	$(VENV)/bin/python -m pytest $(PYTEST_ARGS)

build: $(VENV)/.installed
	$(VENV)/bin/python setup.py --quiet build_ext --inplace

lint: $(VENV)/.tools
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/clang-format --dry-run --Werror $(CXX_FILES)

format: $(VENV)/.tools
	$(VENV)/bin/ruff check --fix-only .
	$(VENV)/bin/ruff format .
	$(VENV)/bin/clang-format -i $(CXX_FILES)

clean:
	rm -rf build dist torch_mipgpu/*.so $(VENV)/.installed

$(VENV)/.tools: requirements-dev.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet '$(TORCH)' -r requirements-dev.txt
	touch $@

$(VENV)/.installed: $(VENV)/.tools pyproject.toml
	$(VENV)/bin/python -m pip install --quiet --no-build-isolation --editable .
	touch $@
