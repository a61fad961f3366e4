#!/usr/bin/env bash
# Assembles a rustc with the Wasm target in DIR from Debian's packages, for machines where
# `rustup target add` cannot download. Nothing is installed system-wide.
#
# Debian has a current rustc and the library's source but no current Wasm standard library,
# so that is compiled once into the sysroot. Later builds use stable features only.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

mkdir -p "${1:?usage: debian-wasm-toolchain.sh DIR}"
dir=$(cd "$1" && pwd)
sysroot=$dir/root/usr

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# Private package lists work without root and leave the system's lists alone.
mkdir -p lists/partial cache
apt=(-o Dir::State::Lists="$work/lists" -o Dir::Cache="$work/cache" -o APT::Sandbox::User="$(id -un)")
dependency() { apt-cache "${apt[@]}" depends --important "$1" | awk -v name="$2" '$2 ~ name && !seen++ { print $2 }'; }

say "Downloading Debian's rustc and the standard library's source"
apt-get "${apt[@]}" update -qq 2>/dev/null || true # One unreachable third-party source must not stop this.
runtime=$(dependency libstd-rust-web-dev '^libstd-rust-web-[0-9]') || true
[ -n "$runtime" ] || die "This system has no rustc-web package. Run: rustup target add $wasm_target"
apt-get "${apt[@]}" download -qq \
    rustc-web rust-web-src libstd-rust-web-dev "$runtime" "$(dependency "$runtime" '^libllvm')" libz3-4
for package in *.deb; do dpkg -x "$package" "$dir/root"; done

mkdir -p "$dir/bin"
cat > "$dir/bin/rustc" <<WRAPPER
#!/bin/sh
LD_LIBRARY_PATH="$sysroot/lib/$(uname -m)-linux-gnu" exec "$sysroot/bin/rustc" "\$@"
WRAPPER
chmod +x "$dir/bin/rustc"

# Debian's rustc has no linker for Wasm; rustup's toolchain does.
host=$(rustc -vV | sed -n 's/^host: //p')
mkdir -p "$sysroot/lib/rustlib/$host/bin"
ln -sf "$(rustc --print sysroot)/lib/rustlib/$host/bin/rust-lld" "$sysroot/lib/rustlib/$host/bin/"

say "Compiling the standard library for Wasm (about a minute, once)"
cargo new --quiet --lib --vcs none placeholder
cd placeholder
RUSTC="$dir/bin/rustc" RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=target \
    RUSTFLAGS="-Zforce-unstable-if-unmarked -Cembed-bitcode=yes" \
    cargo build --quiet --release --target "$wasm_target" -Zbuild-std=std,panic_abort
deps=target/$wasm_target/release/deps
rm "$deps"/libplaceholder-*
mkdir -p "$sysroot/lib/rustlib/$wasm_target/lib"
cp "$deps"/*.{rlib,rmeta} "$sysroot/lib/rustlib/$wasm_target/lib/"
touch "$dir/complete"
