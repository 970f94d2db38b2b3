PYTHON ?= python3
VENV ?= .venv
# Where PYTHONDONTWRITEBYTECODE is set, each process that a test starts would compile the source anew.
COMPILE = $(VENV)/bin/python -m compileall -q relsim_logic

.PHONY: demo test bench site reference

demo: $(VENV)/.has-core
	@$(VENV)/bin/relsim demo

test: $(VENV)/.has-test
	$(COMPILE)
	$(VENV)/bin/python -m pytest -q -n auto

bench: $(VENV)/.has-bench
	$(COMPILE)
	$(VENV)/bin/python -m benchmarks $(ONLY)

site: $(VENV)/.has-docs
	$(VENV)/bin/python -m mkdocs build

reference: $(VENV)/.has-core
	$(VENV)/bin/python -m scripts.write_reference

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-core: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install -q -e .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install -q -e '.[$*]'
	@touch $@
