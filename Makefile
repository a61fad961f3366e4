# Every target installs what it needs. `make help` lists them.
SHELL := bash
MAKEFLAGS += --no-print-directory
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
CLI := $(NODE) cli/main.ts
# These build on their own, outside the root workspace.
CRATES := clients/rust examples/rust

.PHONY: help build dev demo check test lint format test-native test-e2e test-web test-python test-reporters \
	test-deploy test-package test-sdks test-yarn test-git-install package bench deploy destroy smoke backup restore \
	setup npm-packages python-tools

help:
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "make %-17s %s\n", $$1, $$2 }' Makefile

build: ## Build the Worker, the dashboard and the forge-telemetry command
	@scripts/build.sh
	@scripts/build-command.sh

package: build ## Leave the npm tarball in dist/
	@rm -rf dist && mkdir dist
	@echo "dist/$$(npm pack --pack-destination dist --loglevel=error --ignore-scripts --foreground-scripts=false)"

dev: build ## Serve on 127.0.0.1:8787 (PORT= changes it), with the cron firing every few seconds
	@$(CLI) dev

demo: build ## The same, filled from a simulated fleet
	@$(CLI) demo

check: lint test-native ## Run the linters and the native tests: the quick part of `make test`

# Linking the Wasm takes minutes on one core, so the checks run beside it. The last three suites mostly wait.
test: setup python-tools ## Run the linters and the tests
	@scripts/build.sh & $(MAKE) check; checked=$$?; wait $$! && exit $$checked
	@$(MAKE) test-e2e test-web test-reporters
	@$(MAKE) -j2 test-package test-python test-deploy

lint: setup python-tools ## Run the linters and type checkers
	cargo fmt --all --check
	cargo clippy --locked --workspace --no-default-features --all-targets -- -D warnings
	for crate in $(CRATES); do \
		cargo fmt --manifest-path $$crate/Cargo.toml --check && \
		cargo clippy --locked --manifest-path $$crate/Cargo.toml --target-dir target/reporters --all-targets -- -D warnings \
		|| exit; \
	done
	$(NPM_BIN)/prettier --check --cache --log-level warn .
	$(NPM_BIN)/eslint --max-warnings 0 .
	$(NPM_BIN)/tsc -p . --incremental --tsBuildInfoFile node_modules/.cache/tsc.json
	$(NODE) scripts/import-cycles.ts
	$(PY_BIN)/ruff format --check --quiet .
	$(PY_BIN)/ruff check --quiet .
	$(PY_BIN)/mypy --strict clients/python/src examples/python/mycli
	$(PY_BIN)/mypy --strict examples/sentry-python/mycli
	$(PY_BIN)/shellcheck -x .ci/run scripts/*.sh

format: setup python-tools ## Format all code
	cargo fmt --all
	for crate in $(CRATES); do cargo fmt --manifest-path $$crate/Cargo.toml || exit; done
	$(NPM_BIN)/prettier --write --log-level warn .
	$(PY_BIN)/ruff format --quiet .

# The unit tests are too quick to be worth optimising.
test-native: setup
	cargo test --locked --lib --config profile.dev.package.forge-telemetry.opt-level=0
	cargo test --locked --test native

test-e2e: build python-tools
	$(NODE) --test --test-concurrency=2 'tests/e2e/*.test.ts'

test-web: build
	$(NODE) --test --test-concurrency=2 'tests/web/*.test.ts'

test-python: build python-tools
	$(PY_BIN)/pytest -q clients/python

test-reporters: build python-tools
	$(NODE) --test --test-concurrency=1 'tests/reporters/*.test.ts'

test-deploy: build
	$(NODE) --test --test-concurrency=2 'tests/deploy/*.test.ts'

test-package: package
	$(NODE) --test --test-concurrency=1 'tests/package/*.test.ts'

test-sdks: build python-tools ## Install Sentry's SDKs for other languages, and crash a program with each
	scripts/sdks.sh
	$(NODE) --test --test-concurrency=1 'tests/sdks/*.test.ts'

test-yarn: package ## Install the tarball with Yarn 4, with and without node_modules
	$(NODE) --test tests/package/slow/yarn.test.ts

test-git-install: setup ## Install the last commit from a git URL, which builds it from nothing
	$(NODE) --test tests/package/slow/git-install.test.ts

bench: build ## Measure clustering quality, speed, memory and cost (ONLY= picks some; CRASHES= adds real crashes)
	@$(NODE) bench/run.ts $(ONLY)

# The command builds, once it has checked its input.
deploy: npm-packages ## Deploy STAGE to Cloudflare
	@$(CLI) deploy --stage="$$STAGE"

destroy: npm-packages ## Empty and remove STAGE
	@$(CLI) destroy

smoke: npm-packages ## Check the instance at URL without adding to its data
	@$(CLI) smoke

backup: npm-packages ## Save the data of the instance at URL (FILE= names the file)
	@$(CLI) backup $${FILE:+"$$FILE"}

restore: npm-packages ## Load FILE into the instance at URL (REPLACE=1 restores over its data)
	@$(CLI) restore "$$FILE" $(if $(filter 1,$(REPLACE)),--replace)

setup:
	@scripts/setup.sh

npm-packages:
	@scripts/setup.sh npm-packages

python-tools:
	@scripts/python-tools.sh
