PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lowest lint bench qgis-plugin lock

DEMO := solve examples/roads.shp --people examples/people.shp --population night,day,summer --width width_m \
    --hazard examples/wave.tif --hazard-time minutes --elevation examples/terrain.tif --departure 3min-13min \
    --speed 1 --what-if speed=0.7 --what-if delay=4min --budget 8M \
    --sites examples/towers.geojson --site-price price --new-roads examples/paths.geojson --road-price price

demo: $(READY)
	mkdir -p demo
	$(BIN)/evac-sink $(DEMO) -o demo/plan.gpkg --report demo/plan.html --overwrite
	@echo; echo "Open demo/plan.html in a browser, or demo/plan.gpkg in QGIS."

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# The oldest versions that pyproject.toml allows, of those that have a wheel for this Python.
LOWEST := .venv/lowest
lowest: $(READY)
	$(BIN)/uv venv -q --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install -q --system-certs --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
	    -r pyproject.toml --all-extras
	$(BIN)/uv pip install -q --system-certs --python $(LOWEST) --no-deps --reinstall .
	$(LOWEST)/bin/python tests/every_output.py $(DEMO)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# DATA is a folder with the real towns, and LONG=1 adds the slow rows; see docs/performance.md.
DATA ?= $(wildcard ../shared/data)
bench: $(READY)
	$(BIN)/python tests/benchmarks/run.py $(if $(DATA),--data $(DATA)) $(if $(LONG),--long)

qgis-plugin:
	$(PYTHON) plugins/qgis/build_zip.py dist/evac_sink_qgis.zip

lock: $(READY)
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
	    --no-header --no-annotate -o requirements.lock

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -c requirements.lock uv
	$(BIN)/uv pip install -q --system-certs --python $(BIN)/python -r requirements.lock -e .
	touch $@
