PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rfEs -n 2 --dist loadfile

PEERS := .venv/peers
OLDEST := .venv/oldest

.PHONY: plan serve test journeys lint installed oldest speed cluster pages files soak accuracy ablation

plan: $(READY)
	$(BIN)/sellby plan sample_data/bakery_sales.csv --items sample_data/bakery_items.xlsx --out out

serve: $(READY)
	test -e shop/sellby.toml || $(BIN)/sellby init shop
	$(BIN)/sellby serve shop

# Many tests start sellby afresh, and each would otherwise compile it again where Python is told to keep no bytecode.
test: $(READY)
	$(BIN)/python -m compileall -q sellby flows fitting planner
	$(PYTEST) -m "not journey"

journeys: $(READY)
	$(BIN)/python -m compileall -q sellby flows fitting planner
	$(PYTEST) -m journey

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

installed: $(READY)
	bash .ci/installed $(BIN)/python

# The tests again, on the oldest versions that pyproject.toml allows.
oldest: $(READY)
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/pip install --quiet uv
	$(OLDEST)/bin/uv pip compile pyproject.toml --extra dask --extra postgres --resolution lowest-direct --quiet --no-annotate -o $(OLDEST)/pins.txt
	$(OLDEST)/bin/pip install --quiet -c $(OLDEST)/pins.txt -e ".[dask,postgres,dev]"
	$(OLDEST)/bin/pytest -q -n 2 --dist loadfile

speed: $(READY) $(PEERS)/.ready
	$(BIN)/python benchmarks/speed.py --peers $(PEERS)/bin/python $(if $(SALES),--sales $(SALES)) $(if $(BOOSTED),--boosted $(BOOSTED))

cluster: $(READY)
	$(BIN)/python benchmarks/cluster.py

pages: $(READY)
	$(BIN)/python benchmarks/pages.py

files: $(READY)
	$(BIN)/python benchmarks/files.py

soak: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.living.machine 60
	$(BIN)/python -m tests.soak 200 --prefect

accuracy: $(READY)
	$(BIN)/python benchmarks/following.py $(SALES)
	$(BIN)/python benchmarks/forecast.py $(SALES)
	$(BIN)/python benchmarks/keeping.py $(SALES)
	$(BIN)/python benchmarks/accuracy.py $(SALES)

ablation: $(READY)
	$(BIN)/python benchmarks/ablation.py $(SALES)

# The peers need older libraries than ours, and stockpyl's own requirements include a documentation toolchain.
$(PEERS)/.ready: Makefile | $(READY)
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/pip install --quiet statsforecast==2.1.1 lightgbm scikit-learn holidays jsonpickle matplotlib networkx tabulate tqdm
	$(PEERS)/bin/pip install --quiet --no-deps stockpyl==1.0.2
	touch $@

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sellby needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt -e .
	touch $@
