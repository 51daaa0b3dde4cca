PYTHON ?= python3
VENV ?= .venv
DATA ?= data
RUNS ?= runs
EXPERIMENTS = civil_comments optimized_bounds rxrx1 movielens illustrations miss_rates

.PHONY: example test lint docs renew figures reproduce benchmark $(EXPERIMENTS)

example: $(VENV)/.core
	$(VENV)/bin/jdisp bound --example --loss=model_trees --support=0,1 --group_by=health

test: $(VENV)/.test
	$(VENV)/bin/python -m pytest -q -n auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder

lint: $(VENV)/.test
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: $(VENV)/.test
	NO_MKDOCS_2_WARNING=1 $(VENV)/bin/mkdocs build --strict
	@echo "To read and search it: $(PYTHON) -m http.server --bind 127.0.0.1 --directory site"

renew: $(VENV)/.test
	JDISP_RENEW_DOCS=1 $(VENV)/bin/python -m pytest -q tests/test_docs.py

figures: $(VENV)/.core
	$(VENV)/bin/python -m doctools.figures

reproduce: $(EXPERIMENTS)

$(EXPERIMENTS): $(VENV)/.experiments
	$(VENV)/bin/python -m experiments.$@ --config=configs/$@.py --data_dir="$(DATA)" --workdir="$(RUNS)/$@"

benchmark: $(VENV)/.experiments
	$(VENV)/bin/python -m experiments.benchmark --data_dir="$(DATA)" --workdir="$(RUNS)/benchmark" --part=all

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install -q -e .
	touch $@

$(VENV)/.test $(VENV)/.experiments: $(VENV)/.%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install -q -e '.[$*]'
	touch $@
