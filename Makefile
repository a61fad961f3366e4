# Every target installs what it needs. `make help` lists them.
SHELL := bash
export PATH := $(CURDIR)/node_modules/.bin:$(CURDIR)/.venv/bin:$(PATH)
export WRANGLER_SEND_METRICS := false
export CLOUDFLARE_CF_FETCH_ENABLED := false
export X_LOCAL_OBSERVABILITY := false

PORT ?= 8787
export PORT STAGE URL
# Named in full because make may look a command up in the PATH it started with.
NODE := node_modules/.bin/node --disable-warning=ExperimentalWarning
NPM_BIN := node_modules/.bin
PY_BIN := .venv/bin

.PHONY: help build dev demo test lint format test-native test-e2e test-web test-python test-deploy \
	bench deploy destroy smoke setup python-tools

help:
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-12s %s\n", $$1, $$2 }' Makefile

build: ## Build the Worker and the dashboard
	@scripts/build.sh

dev: build ## Serve on 127.0.0.1:8787 (PORT= changes it), with the cron firing every few seconds
	@$(NODE) scripts/dev.ts

demo: build ## The same, filled from a simulated fleet
	@$(NODE) scripts/demo.ts

test: lint test-native test-e2e test-web test-python test-deploy ## Run the linters and every test

lint: setup python-tools ## Run the linters and type checkers
	cargo fmt --all --check
	cargo clippy --locked --workspace --no-default-features --all-targets -- -D warnings
	$(NPM_BIN)/prettier --check --log-level warn .
	$(NPM_BIN)/eslint --max-warnings 0 .
	$(NPM_BIN)/tsc -p .
	$(PY_BIN)/ruff format --check --quiet .
	$(PY_BIN)/ruff check --quiet .
	$(PY_BIN)/mypy --strict clients/python/src
	$(PY_BIN)/shellcheck -x .ci/run scripts/*.sh

format: setup python-tools ## Format all code
	cargo fmt --all
	$(NPM_BIN)/prettier --write --log-level warn .
	$(PY_BIN)/ruff format --quiet .

test-native: setup
	cargo test --locked

test-e2e: build python-tools
	$(NODE) --test --test-concurrency=1 'tests/e2e/*.test.ts'

test-web: build
	$(NODE) --test --test-concurrency=1 'tests/web/*.test.ts'

test-python: build python-tools
	$(PY_BIN)/pytest -q clients/python

test-deploy: build
	$(NODE) --test --test-concurrency=1 'tests/deploy/*.test.ts'

bench: build ## Measure clustering quality, speed, memory and cost (ONLY= picks some)
	@$(NODE) bench/run.ts $(ONLY)

deploy: build ## Deploy STAGE to Cloudflare
	@$(NODE) scripts/deploy/deploy.ts

destroy: setup ## Empty and remove STAGE
	@$(NODE) scripts/deploy/destroy.ts

smoke: setup ## Check the instance at URL without adding to its data
	@$(NODE) scripts/deploy/smoke.ts

setup:
	@scripts/setup.sh

python-tools:
	@scripts/python-tools.sh
