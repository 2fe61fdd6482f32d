PYTHON ?= python3
CORES ?= all
# Passed to Snakemake, as in `make CONFIG="regions=georgia mirror=DIR"`.
CONFIG ?=
BIN := .venv/bin

GMSH_PACKAGES := libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1

.PHONY: run install test lint bounds bench league

run: install
	$(BIN)/snakemake --cores $(CORES) $(if $(CONFIG),--config $(CONFIG))

install: .venv/installed
	@$(BIN)/python -c "import gmsh" 2>/dev/null || { \
	    echo "Gmsh lacks system libraries. On Debian or Ubuntu, run:"; \
	    echo "    sudo apt-get install $(GMSH_PACKAGES)"; exit 1; }

.venv/installed: requirements.txt pyproject.toml
	@[ "$$(uname -sm)" != "Linux aarch64" ] || { \
	    echo "Gmsh has no wheel for ARM Linux. Use conda: conda env create -f environment.yml"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# The demo and the tests, on the oldest libraries that pyproject.toml allows.
bounds: install
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python .venv/oldest --editable ".[dev]"
	.venv/oldest/bin/snakemake --cores $(CORES) --config results=results/oldest
	.venv/oldest/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

bench: RESULTS = $(or $(patsubst results=%,%,$(filter results=%,$(CONFIG))),results)
bench: MIRROR = $(patsubst %,--%,$(filter mirror=%,$(CONFIG)))
bench: install
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/workflows.py --results $(RESULTS) $(MIRROR)
	$(BIN)/python benchmarks/forecasters.py --results $(RESULTS) $(MIRROR) $(if $(PEERS),--peers $(PEERS))
	$(BIN)/snakemake --cores $(CORES) $(RESULTS)/georgia/runs/paper/contact.csv --config $(CONFIG) regions=georgia
	$(BIN)/python benchmarks/solvers.py --results $(RESULTS)

# As in `make league CONFIG="mirror=DIR peers=PYTHON"`.
league: install
	$(BIN)/snakemake --cores $(CORES) league $(if $(CONFIG),--config $(CONFIG))
