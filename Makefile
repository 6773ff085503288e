PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
OUT ?= reports/custom/outbreak.html

.PHONY: help reports variants report test test-slow test-floors quick lint lab refresh bench lock
.DEFAULT_GOAL := help

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.* ## /\1|/p' Makefile | awk -F'|' '{printf "  make %-11s %s\n", $$1, $$2}'

reports: $(READY) ## Run the notebooks, and write reports/index.html; the variants come from variants.csv
	$(BIN)/epi-helpers reproduce --stored-variants

variants: $(READY) ## The same, with every variant run afresh
	$(BIN)/epi-helpers reproduce

# Names reach the shell unexpanded and through the environment, so that $ and quotes in them stay text.
unexport DATA REGION OUT
report: export EPI_DATA := $(value DATA)
report: export EPI_REGION := $(value REGION)
report: export EPI_OUT := $(value OUT)
report: $(READY) ## Report on your own file: DATA=cases.csv [REGION=name] [OUT=page.html] [ARGS="--year 2020"]
	@test -n "$$EPI_DATA" || { echo "Name your file: make report DATA=cases.csv" >&2; exit 2; }
	@$(BIN)/epi-helpers report --out="$$EPI_OUT" --region="$$EPI_REGION" $(ARGS) -- "$$EPI_DATA"

PYTEST := OMP_NUM_THREADS=1 IPYTHONDIR="$(CURDIR)/.venv/ipython" $(BIN)/python -m pytest -n logical --maxprocesses 4 --dist loadgroup

test: $(READY) ## Run the tests, strict nbval, and the comparison of the committed results with fresh ones
	$(PYTEST) -m "not slow" --nbval --nbval-current-env tests notebooks epi_helpers

test-slow: $(READY) ## Test the pages, every variant, the browser and the installs
	$(PYTEST) -m slow tests

# The versions that Google Colab has, which an install must leave alone.
FLOORS := ipykernel==6.17.1 ipython==7.34.0 ipywidgets==7.7.1 jupyter_client==7.4.9
test-floors: $(READY) ## Install beside the oldest Jupyter packages that we support, and check one notebook there
	$(BIN)/python -m venv --clear .venv/floors
	$(BIN)/uv pip install -q --python .venv/floors $(FLOORS) . || .venv/floors/bin/python -m pip install -q $(FLOORS) .
	cd .venv/floors && bin/epi-helpers reproduce zhang --check --quick

quick: $(READY) ## Test the science and the ledger
	$(PYTEST) -q -m "not slow" tests/models tests/fitting tests/test_series.py tests/test_datasets.py tests/notebook

lint: $(READY) ## Run ruff on everything, and mypy on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: $(READY) ## Open JupyterLab on the notebooks
	PATH="$(CURDIR)/$(BIN):$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(BIN)/jupyter lab . \
		--LabApp.default_url=/lab/tree/notebooks/README.md --LabApp.app_settings_dir="$(CURDIR)/notebooks/.lab" $(ARGS)

refresh: $(READY) ## Publish a change: record the runs, and save the tables, the notebooks' outputs and the README's results
	$(BIN)/epi-helpers describe
	$(BIN)/epi-helpers reproduce --stored-variants
	$(BIN)/epi-helpers refresh
	$(BIN)/python -m epi_helpers.reporting.readme

bench: $(READY) .venv-bench/.ready ## Measure speed and forecast skill against their targets [ONLY=forecast]
	.venv-bench/bin/python -m benchmarks $(ONLY)

lock: $(READY) ## Pin the dependencies of pyproject.toml in requirements.txt
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" pyproject.toml -o requirements.txt

# uv is many times faster than pip, but does not read pip's settings for a mirror; so pip is the fallback.
$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11 ...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --disable-pip-version-check "$$(grep '^uv==' requirements.txt)"
	$(BIN)/uv pip install -q --python .venv --compile-bytecode -r requirements.txt || $(BIN)/python -m pip install -q -r requirements.txt
	$(BIN)/uv pip install -q --python .venv --offline --no-deps --no-build-isolation -e .
	@touch $@

# The forecast benchmark's peer has an environment of its own, so that it never shapes the product's.
.venv-bench/.ready: benchmarks/requirements.txt pyproject.toml | $(READY)
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv-bench
	$(BIN)/uv pip install -q --python .venv-bench --compile-bytecode -r benchmarks/requirements.txt -e .
	@touch $@
