# `make demo` and `make test` install what they need, and only what is missing. See docs/install.md.

PYTHON ?= python3
VENV ?= .venv

.PHONY: demo test lint site system-packages

demo: $(VENV)/.installed
	"$(VENV)/bin/macromodel" build examples/folded_stub/sweep.csv -o out --name folded_stub

test: $(VENV)/.installed-dev
	"$(VENV)/bin/python" -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.installed-dev
	"$(VENV)/bin/ruff" check .
	"$(VENV)/bin/ruff" format --check .
	"$(VENV)/bin/mypy"

# The manual, in build/site. A warning fails it.
site: $(VENV)/.installed-dev
	"$(VENV)/bin/mkdocs" build --strict

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/pip
	"$(VENV)/bin/python" -m pip install --disable-pip-version-check --quiet --editable .
	@touch "$@"

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/pip
	"$(VENV)/bin/python" -m pip install --disable-pip-version-check --quiet --editable ".[dev]"
	@touch "$@" "$(VENV)/.installed"

$(VENV)/bin/pip: | system-packages
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	    echo "macromodel needs Python 3.11 or later. Install one and name it: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; \
	    exit 1; }
	"$(PYTHON)" -m venv "$(VENV)"

# Debian ships the venv module without ensurepip, so that is what to ask for.
system-packages:
	@set -e; missing=; \
	[ -x "$(VENV)/bin/pip" ] || "$(PYTHON)" -c 'import ensurepip' 2>/dev/null || missing="$(notdir $(PYTHON))-venv"; \
	command -v ngspice >/dev/null || missing="$$missing ngspice"; \
	[ -n "$$NGSPICE_LIBRARY_PATH" ] || \
	    "$(PYTHON)" -c 'import ctypes.util, sys; sys.exit(not ctypes.util.find_library("ngspice"))' 2>/dev/null || \
	    missing="$$missing libngspice0"; \
	[ -n "$$missing" ] || exit 0; \
	if ! command -v apt-get >/dev/null; then \
	    echo "Missing, by their Debian names:" $$missing >&2; \
	    echo "This system has no apt-get. Install them as docs/install.md says, then run make again." >&2; \
	    exit 1; \
	fi; \
	sudo=; \
	if [ "$$(id -u)" != 0 ]; then \
	    command -v sudo >/dev/null || { echo "Ask an administrator to run: apt-get install" $$missing >&2; exit 1; }; \
	    sudo=sudo; \
	fi; \
	echo "Installing" $$missing; \
	$$sudo apt-get -qq update || echo "Some package lists could not be updated; trying with those at hand." >&2; \
	$$sudo env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends $$missing
