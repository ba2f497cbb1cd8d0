# Each target sets up what it needs. Pick another Python with `make test PYTHON=python3.13`.
PYTHON ?= python3
VENV := .venv-$(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2] + sys.abiflags)')
RUN := $(VENV)/bin/python

.PHONY: demo docs test test-core test-copy test-django test-package test-pluggy test-postgres test-transparent lint bench

demo: $(VENV)/.base
	@$(RUN) examples/orders.py

test: $(VENV)/.with-test
	$(RUN) -m pytest -q -n auto $(ARGS)

test-core: $(VENV)/.with-core
	$(RUN) -m pytest -q -n auto tests/_[a-z]* tests/test_known_limits.py \
		tests/django_adapter/test_new_pythons.py $(ARGS)

test-copy: $(VENV)/.with-test
	$(RUN) -m pytest -q -n auto --copy-of-standard tests/_[a-z]*

test-package: $(VENV)/.with-test
	$(RUN) -m pytest -q -m packaging tests/test_package.py tests/_audit/test_lint_coverage.py

test-pluggy: $(VENV)/.with-test
	bash tests/pluggy_adapter/each_version.sh $(abspath $(RUN))

test-django: $(VENV)/.with-test
	bash tests/django_adapter/own_suite/run.sh $(abspath $(RUN))

test-postgres: $(VENV)/.with-test
	bash tests/django_adapter/with_postgres.sh $(RUN) -m pytest -q tests/django_adapter $(ARGS)

test-transparent: $(VENV)/.with-test
	$(RUN) -m pytest -q -n auto -m transparent tests/transparent

docs: $(VENV)/.with-docs
	NO_MKDOCS_2_WARNING=1 $(RUN) -m mkdocs build --strict

lint: $(VENV)/.with-test
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy --strict
	$(VENV)/bin/lint-imports --no-cache

bench: $(VENV)/.with-bench
	@$(RUN) -m benchmarks $(ARGS)

$(VENV)/.with-test: requirements/docs.txt requirements/core.txt

$(VENV)/.base: pyproject.toml tools/editable.py
	$(PYTHON) -m venv --without-pip $(VENV)
	$(RUN) -m ensurepip >/dev/null 2>&1 || python3 -m pip --python $(RUN) install -q pip
	$(RUN) -m pip install -q -e .
	touch $@

$(VENV)/.with-%: requirements/%.txt $(VENV)/.base
	$(RUN) -m pip install -q -e '.[django,pluggy,mypy]' -r requirements/$*.txt
	touch $@
