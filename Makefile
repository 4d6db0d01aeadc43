PYTHON ?= python3
VENV ?= .venv
PORT ?= 8000
BIN := $(abspath $(VENV))/bin
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long test-history test-proofs test-viewers lint bench crash test-engines test-upgrade test-installs test-oldest

demo: $(VENV)/.demo
	cd sample_project && PORT=$(PORT) $(BIN)/python demo.py

test: $(VENV)/.dev .venv-litestar-admin/.ready
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-long:
	$(MAKE) test ARGS="-m long"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.dev .venv-litestar-admin/.ready .venv-django/.ready .venv-continuum/.ready
	$(BIN)/python -m benchmarks $(ARGS)

crash: $(VENV)/.dev
	CRASH_REQUESTS=100000 CRASH_KILLS=20 $(BIN)/pytest -s -m long tests/operating/test_crashes.py

test-engines: $(VENV)/.dev
	ENGINE_SEEDS=300 $(BIN)/pytest tests/piccolo_apps/actor/test_agreement.py
	MASKING_SEEDS=100 $(BIN)/pytest tests/tracking/test_document_masking.py
	SEARCH_ROUNDS=3000 $(BIN)/pytest tests/search/test_agreement.py
	AGREEMENT_STEPS=2000 $(BIN)/pytest tests/sqlalchemy_apps/actor/test_agreement.py

test-history: $(VENV)/.dev
	VOUCHING_SEEDS=40 VOUCHING_STEPS=200 $(BIN)/pytest tests/history/test_past_state_agreement.py
	LIVES_SEEDS=25 LIVES_STEPS=300 $(BIN)/pytest -s tests/undo/test_random_histories.py
	UNDO_ROUNDS=300 $(BIN)/pytest tests/undo/test_random_requests.py

test-proofs: $(VENV)/.dev
	PROOF_ROUNDS=100000 $(BIN)/pytest tests/proofs/test_file_checking.py

test-upgrade: $(VENV)/.dev
	UPGRADE_KILLS=20 $(BIN)/pytest tests/release/test_upgrade.py

test-viewers: $(VENV)/.dev
	VIEWER_SEEDS=10 $(BIN)/pytest tests/web/viewer/test_isolation.py

test-installs: $(VENV)/.dev
	INSTALL_FROM="wheel sdist git" $(BIN)/pytest -m long tests/test_installing.py

test-oldest:
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=constraints-oldest.txt

CONSTRAINTS ?= constraints.txt

$(VENV)/.demo: pyproject.toml $(CONSTRAINTS)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(PIP_INSTALL) -c $(CONSTRAINTS) -e '.[admin]'
	touch $@

$(VENV)/.dev: $(VENV)/.demo
	$(BIN)/python $(PIP_INSTALL) -c $(CONSTRAINTS) -e '.[admin,dev]'
	touch $@

# Peers live apart, so that their dependencies never mix with ours.
.venv-%/.ready: benchmarks/peers/%.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(PIP_INSTALL) -r $<
	touch $@
