# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
# For `make wheels`: 3.11 for Raspberry Pi OS 12 (Bookworm), 3.13 for 13 (Trixie).
PI_PYTHON ?= 3.11
EXTRAS ?=
WHEELS := dist/wheels-$(PI_PYTHON)

.PHONY: demo test test-install lint bench-setup wheels

demo: .venv/.has-demo
	@$(BIN)/bladewatch demo $(ARGS)

test: .venv/.has-test
	$(BIN)/pytest -n 3 --dist worksteal -m "not install" $(ARGS)

# Builds wheels and new environments, so it needs the package index.
test-install: .venv/.has-test
	$(BIN)/pytest -m install $(ARGS)

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench-setup: .venv/.has-bench

# One folder that installs a 64-bit Pi without the internet.
wheels: $(BIN)/python
	rm -rf $(WHEELS)
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir $(WHEELS) .
	$(BIN)/python -m pip download --quiet --dest $(WHEELS) --only-binary :all: --python-version $(PI_PYTHON) \
		--platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
		"$$(echo $(WHEELS)/bladewatch-*.whl)$(if $(EXTRAS),[$(EXTRAS)])"
	cp systemd/install.py systemd/bladewatch.service systemd/*.toml $(WHEELS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
