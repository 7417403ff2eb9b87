# Needs only Python 3.11 or later. Each target makes the virtual environment that it uses.
PYTHON ?= python3
DEV := .venv
DEMO := .venv-demo
LOCK := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: help demo test fuzz lint bench lock

help:
	@echo "make demo    post a sample chain and a position to the service, and print the charge"
	@echo "make test    run the tests; ARGS='-k name' goes to pytest"
	@echo "make fuzz    send the API many more generated requests than the tests do"
	@echo "make lint    check style, types and the direction of imports"
	@echo "make bench   run the benchmarks; ONLY=name runs one"
	@echo "make lock    pin requirements/*.txt again from pyproject.toml (needs uv)"

demo: $(DEMO)/installed
	@$(DEMO)/bin/python examples/demo.py

test: $(DEV)/installed
	@# Compiled once here, rather than at the same time by every process that the tests start.
	$(DEV)/bin/python -c "from modelcap.studies.warmup import warm_up; warm_up()"
	$(DEV)/bin/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

fuzz: $(DEV)/installed
	FUZZ=200 $(DEV)/bin/python -m pytest tests/app/test_schema.py

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports

bench: $(DEV)/installed
	$(DEV)/bin/python -m benchmarks $(ONLY)

lock:
	$(LOCK) pyproject.toml --output-file requirements/runtime.txt
	$(LOCK) pyproject.toml --extra dev --constraint requirements/runtime.txt --output-file requirements/dev.txt
	$(LOCK) requirements/build.in --constraint requirements/dev.txt --output-file requirements/build.txt

$(DEV)/installed: requirements/dev.txt
$(DEMO)/installed: requirements/runtime.txt
$(DEV)/installed $(DEMO)/installed: requirements/build.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "modelcap needs Python 3.11 or later; name one with PYTHON=...")'
	@echo "Installing pinned packages into $(@D), once."
	@$(PYTHON) -m venv $(@D)
	@$(@D)/bin/python -m pip install --quiet --disable-pip-version-check $(addprefix -r ,$(filter %.txt,$^))
	@$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	@touch $@
