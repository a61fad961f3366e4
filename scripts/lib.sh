# shellcheck shell=bash
# Shared by the set-up and build scripts: paths, messages and the tool environment.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# Tools live outside the clone, so that a second clone does not compile them again.
cache=${FORGE_TELEMETRY_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/forge-telemetry}
wasm_target=wasm32-unknown-unknown
# Under `make -j`, rustc would warn that it cannot reach make's job server.
unset MAKEFLAGS MFLAGS

say() { printf '==> %s\n' "$*" >&2; }
die() { printf 'error: %s\n' "$*" >&2; exit 1; }
need() { command -v "$1" >/dev/null || die "$1 is missing. $2"; }

locked_version() { awk -v name="name = \"$1\"" '$0 == name { getline; gsub(/version = |"/, ""); print; exit }' "$root/Cargo.lock"; }

# Where one version of a tool from `cargo install` is kept.
tool_dir() { echo "$cache/$1-$(locked_version "$2")"; }

has_wasm_target() { compgen -G "$(rustc --print sysroot)/lib/rustlib/$wasm_target/lib/libstd-*.rlib" >/dev/null; }

# A checksum of the files under the given paths, for skipping work when nothing changed.
checksum() { (cd "$root" && find "$@" -type f -print0 | LC_ALL=C sort -z | xargs -0 cksum | cksum); }

# is_fresh STAMP PATH...: whether STAMP was written for the present contents of the paths.
is_fresh() { [ -f "$1" ] && [ "$(cat "$1")" = "$(checksum "${@:2}")" ]; }
