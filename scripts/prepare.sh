#!/usr/bin/env bash
# npm's `prepare` step: builds what the package ships, for `npm pack` and for an install from a git URL.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$root"

# npm also runs this after installing the checkout's own dependencies, which must work without Rust.
if [ "${npm_command:-}" != pack ] && [ "${npm_config_local_prefix:-}" -ef . ]; then
    # Without the development packages there is nothing to run.
    [ ! -e node_modules/.bin/vite ] || scripts/link-node.sh
    exit
fi

scripts/build.sh
scripts/build-command.sh
