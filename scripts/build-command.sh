#!/usr/bin/env bash
# Compiles cli/ into bin/, because Node does not run TypeScript from inside node_modules.
set -euo pipefail
cd "$(dirname "$0")/.."

rm -rf bin
# Splitting lets each command load only the packages that it uses.
node_modules/.bin/esbuild forge-telemetry=cli/main.ts --outdir=bin --log-level=warning \
    --bundle --splitting --packages=external --platform=node --format=esm --target=node20
