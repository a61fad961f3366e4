#!/usr/bin/env bash
# Makes node_modules/.bin/node a Node.js that is new enough for the checkout. Only a checkout has this link.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x node_modules/.bin/node ] && exit
rm -f node_modules/.bin/node
# Compiled first, since the machine's own Node.js may not run TypeScript.
finder=node_modules/.cache/node-path.mjs
node_modules/.bin/esbuild scripts/node-path.ts --outfile=$finder --log-level=warning \
    --bundle --external:tar --platform=node --format=esm --target=node20
path=$(node $finder)
ln -s "$path" node_modules/.bin/node
