#!/usr/bin/env bash
# Installs Sentry's SDKs for Deno, Bun, Go and Ruby with their runtimes, and prints the folder that tests/sdks/ uses.
# Cargo fetches the Rust SDK when the test builds its program.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

folder=$cache/sdks
npm_packages=(deno@2.9.6 @sentry/deno@10.75.2 bun@1.5.0 @sentry/bun@11.27.0)
debian_packages=(golang-go golang-github-getsentry-sentry-go-dev ruby ruby-sentry-ruby)

install_from_npm() {
    [ "$(cat "$folder/installed" 2>/dev/null)" = "${npm_packages[*]}" ] && return
    say "Installing Deno, Bun and their SDKs"
    mkdir -p "$folder"
    echo '{ "private": true }' > "$folder/package.json"
    npm install --prefix "$folder" --no-audit --no-fund --loglevel=error "${npm_packages[@]}" >&2
    echo "${npm_packages[*]}" > "$folder/installed"
}

install_from_debian() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    need apt-get "The Go and Ruby SDKs are Debian's packages."
    dpkg -s "${debian_packages[@]}" >/dev/null 2>&1 && return
    if [ "$(id -u)" != 0 ]; then
        need sudo "Install these as root: ${debian_packages[*]}"
        as_root=(sudo "${as_root[@]}")
    fi
    say "Installing Go, Ruby and their SDKs"
    # One broken source fails the update, though the rest may still offer the packages.
    "${as_root[@]}" apt-get -qq update >&2 || true
    "${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends \
        "${debian_packages[@]}" >/dev/null || die "apt-get could not install ${debian_packages[*]}."
}

install_from_npm
install_from_debian
echo "$folder"
