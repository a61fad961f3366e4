#!/usr/bin/env bash
# Installs what the build needs and is not there yet. `setup.sh npm-packages` leaves Rust out.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$root"

check_compilers() {
    need cargo "Install Rust 1.91 or later: https://rustup.rs"
    need cc "Install a C compiler (Debian: apt-get install build-essential; macOS: xcode-select --install)."
    [ "$(rustc -V | cut -d. -f2)" -ge 91 ] || die "Rust 1.91 or later is needed. Run: rustup update"
}

install_packages() {
    local stamp=node_modules/.installed
    # A linked folder belongs to another checkout, and `npm ci` would empty it.
    if ! is_fresh $stamp package.json package-lock.json && [ ! -L node_modules ]; then
        need npm "Install Node.js 20.12 or later, with npm: https://nodejs.org"
        say "Installing wrangler and the other npm packages"
        # When npm itself started this script, its flags are in the environment, and are for another install.
        npm ci --loglevel=error --include=dev --include=optional --no-global --no-dry-run >&2
        checksum package.json package-lock.json > $stamp
    fi
    scripts/link-node.sh
}

install_wasm_target() {
    if has_wasm_target || [ -e "$cache/toolchain/complete" ]; then return; fi
    say "Adding Rust's Wasm target"
    # Behind a firewall the download can hang instead of failing.
    if command -v rustup >/dev/null; then
        RUSTUP_MAX_RETRIES=0 RUSTUP_DOWNLOAD_TIMEOUT=20 rustup target add "$wasm_target" 2>/dev/null || true
    fi
    has_wasm_target && return
    need apt-get "rustup could not add the Wasm target either. Install Rust's $wasm_target target."
    say "rustup could not add it; building it from Debian's packages instead"
    scripts/debian-wasm-toolchain.sh "$cache/toolchain"
}

# install_tool PACKAGE CRATE: the version of PACKAGE that matches CRATE in Cargo.lock.
install_tool() {
    local dir
    dir=$(tool_dir "$1" "$2")
    [ -d "$dir/bin" ] && return
    say "Compiling $1 (about two minutes, once; kept in $cache)"
    # A debug build compiles three times sooner and runs fast enough.
    local install=(env CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --debug --root "$dir"
        --version "$(locked_version "$2")" "$1")
    "${install[@]}" --locked && return
    # A registry mirror may lack a version that the tool's own lock file names.
    say "Compiling $1 again, with the newest dependencies that fit"
    "${install[@]}" ||
        die "$1 did not compile. It needs pkg-config and OpenSSL's headers (Debian: apt-get install pkg-config libssl-dev)."
}

if [ "${1:-}" = npm-packages ]; then
    install_packages
    exit
fi

check_compilers
install_packages
install_wasm_target
install_tool wasm-bindgen-cli wasm-bindgen
install_tool worker-build worker
