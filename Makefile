# Each target makes its own environment in .venv with uv, and installs uv into .uv if it is missing.
# A parent Python may have passed these down; they would override .python-version.
unexport PYENV_VERSION PYENV_DIR
UV := $(shell env -u PYENV_VERSION -u PYENV_DIR uv --version >/dev/null 2>&1 && echo uv || echo .uv/bin/uv)
BIN := .venv/bin
READY := .venv/.ready

PEERS := jags r-cran-rjags r-cran-rstan r-cran-tmb r-cran-bh r-cran-rcppeigen r-cran-jsonlite g++
APT := $(if $(filter 0,$(shell id -u)),,sudo) apt-get

.PHONY: demo test test-slow lint bench bench-quick peers

demo: $(READY)
	$(BIN)/baranov fit halibut-3a --out runs/demo --force --seed 1

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-slow: $(READY)
	$(BIN)/pytest -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Hours. BENCH picks cases and options, as in: make bench BENCH="albacore --seeds 1"
bench: $(READY) peers
	$(BIN)/python -m benchmarks.speed $(BENCH)

# Minutes: Baranov's whole waits alone, beside the peers' stored results.
bench-quick: $(READY)
	$(BIN)/python -m benchmarks.speed albacore/baranov 'halibut*/baranov' help $(BENCH)

peers:
	test "$$(dpkg-query -W -f '$${db:Status-Status}\n' $(PEERS) 2>/dev/null | grep -cx installed)" = $(words $(PEERS)) \
		|| ($(APT) update && $(APT) install --yes --no-install-recommends $(PEERS))

$(READY): pyproject.toml constraints.txt
	$(UV) --version >/dev/null 2>&1 || (python3 -m venv .uv && .uv/bin/python -m pip install --quiet uv)
	test -x $(BIN)/python || $(UV) venv --python '>=3.12' .venv
	$(UV) pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt -e '.[dev]'
	touch $@
