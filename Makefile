PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark paper

demo: .venv/product
	mkdir -p out
	$(BIN)/verirange range example:arm6.urdf --gap 20% --plot out/arm.png --certificate out/arm.cert
	$(BIN)/verirange check out/arm.cert
	@echo "The picture is out/arm.png, and the certificate is out/arm.cert."

# Each process has a core, so threads would only get in each other's way.
# Many tests start a new process, which should not have to compile the package again.
test: .venv/dev
	$(BIN)/python -m compileall -q verirange
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/product
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.stages
	$(BIN)/python -m benchmarks.mechanisms
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.models
	$(BIN)/python -m benchmarks.equalities
	$(BIN)/python -m benchmarks.fpbench $(VERIRANGE_FPBENCH)
	$(BIN)/python -m benchmarks.meshes
	$(BIN)/python -m benchmarks.cores

paper: .venv/benchmark
	$(BIN)/python -m benchmarks.paper

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev .venv/benchmark: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$(@F)]"
	touch $@
