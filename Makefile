PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Of the builds of one version, pip prefers the one for the CPU wherever its index has that.
TORCH ?= torch==2.13.0

.PHONY: demo quick torch test docs lint lowest bench

demo: $(VENV)/demo
	MPLBACKEND=agg $(BIN)/python -W "ignore:FigureCanvasAgg" examples/quickstart.py

quick: $(VENV)/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal \
		pl_fastdla tests/adapters/test_inputs.py tests/operators/test_sectors.py \
		tests/planner/test_coefficients.py tests/engines/test_words.py \
		tests/engines/test_decoupled_blocks.py tests/circuits/test_reading.py \
		tests/structure/test_blocks.py tests/trainability/test_variance.py \
		tests/simulation/test_sampler.py tests/simulation/test_orbit.py tests/test_manual.py \
		tests/compilation/test_diagonalize.py

torch: $(VENV)/installed
	$(BIN)/python -m pip install --quiet "$(TORCH)"

test: $(VENV)/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

docs: $(VENV)/documented
	rm -rf build/site docs/tutorials
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/site/.doctrees docs build/site
	$(BIN)/python -m pytest --quiet tests/built_site.py

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy tests/typed_program.py
	$(BIN)/lint-imports --no-cache

lowest: $(VENV)-lowest/installed
	OPENBLAS_NUM_THREADS=1 $(VENV)-lowest/bin/python -m pytest --numprocesses auto --maxprocesses 4 \
		pl_fastdla tests/simulation/test_estimator.py tests/adapters/test_inputs.py \
		tests/simulation/test_estimator_gradient.py tests/circuits/qiskit \
		tests/structure/test_structure.py tests/test_graph_files.py

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks

$(VENV)/demo: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[pennylane,plot]"
	touch $@

$(VENV)/documented: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

$(VENV)-lowest/installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable . $$($(PYTHON) .ci/lowest.py) \
		hypothesis pytest pytest-xdist
	touch $@
