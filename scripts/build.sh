#!/usr/bin/env bash
# Builds the Worker into build/ and the dashboard into web/dist/, skipping whichever is up to date.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$root"

scripts/setup.sh
export PATH=$root/node_modules/.bin:$PATH

build_worker() {
    local stamp=build/.built inputs=(src schema Cargo.toml Cargo.lock scripts/build.sh) sum
    is_fresh $stamp "${inputs[@]}" && return
    say "Compiling the Worker to Wasm (about two minutes the first time)"
    sum=$(checksum "${inputs[@]}")
    if ! has_wasm_target; then
        export RUSTC=$cache/toolchain/bin/rustc PATH=$cache/toolchain/bin:$PATH
    fi
    # RUN_TO_COMPLETION hands each request to waitUntil, so a client that hangs up does not cancel the write.
    # worker-build downloads the two tools unless told where they are. wasm-opt takes minutes, and slows the analysis.
    RUN_TO_COMPLETION=1 \
        WASM_BINDGEN_BIN=$(tool_dir wasm-bindgen-cli wasm-bindgen)/bin/wasm-bindgen \
        ESBUILD_BIN=$root/node_modules/.bin/esbuild \
        "$(tool_dir worker-build worker)/bin/worker-build" --release --no-opt >&2
    echo "$sum" > $stamp
}

build_dashboard() {
    local stamp=build/.dashboard-built inputs=(web/src web/public web/index.html web/vite.config.ts package-lock.json)
    [ -d web/dist ] && is_fresh $stamp "${inputs[@]}" && return
    say "Building the dashboard"
    vite build web --logLevel warn >&2
    checksum "${inputs[@]}" > $stamp
}

build_worker
build_dashboard
