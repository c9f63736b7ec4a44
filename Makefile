# Each target sets up the venv that it needs, inside this folder.
PYTHON ?= python3
PIP = -m pip install --quiet --disable-pip-version-check
# Torch goes first and pinned: an open range can pull several GB of CUDA.
TORCH = $(shell grep '^torch==' requirements/frameworks.txt)

# Versions of Numba would overwrite each other's compiled code, so each venv keeps its own.
PYTEST = NUMBA_CACHE_DIR=$(CURDIR)/$(1)/compiled $(1)/bin/python -m pytest -q -n auto --dist worksteal

.PHONY: demo test test-all lint test-wheel benchmark clean

demo: .venv/demo.done
	.venv/bin/apla-marl reproduce --out results

test: .venv/test.done
	$(call PYTEST,.venv)

test-all: test .venv-frameworks/done .venv-lowest/done
	$(call PYTEST,.venv-frameworks) -m frameworks
	$(call PYTEST,.venv-lowest) -m 'not frameworks and not slow'

lint: .venv/lint.done
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

test-wheel: .venv/lint.done
	PYTHON=$(PYTHON) bash .ci/wheel

benchmark: .venv/test.done
	.venv/bin/python -m benchmarks

clean:
	rm -rf .venv .venv-frameworks .venv-lowest

.venv/demo.done: pyproject.toml
	@echo "Installing into .venv; this takes a minute the first time."
	$(PYTHON) -m venv .venv
	.venv/bin/python $(PIP) -e .
	touch $@

.venv/test.done: .venv/demo.done
	.venv/bin/python $(PIP) -e '.[test]'
	touch $@

.venv/lint.done: .venv/test.done
	.venv/bin/python $(PIP) -e '.[lint]'
	touch $@

.venv-%/done: pyproject.toml requirements/%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(PIP) $(TORCH)
	$(@D)/bin/python $(PIP) -e '.[test]' -r requirements/$*.txt
	touch $@
