#!/usr/bin/env bash
# Prints the path of a Chromium for the dashboard's tests, installing one if there is none. CHROMIUM names one outright.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"

advice="Install Chromium or Google Chrome, or set CHROMIUM to its path."
candidates=(
    chromium google-chrome google-chrome-stable chromium-browser
    /opt/google/chrome/chrome /snap/bin/chromium
    {,"${HOME:-}"}"/Applications/Chromium.app/Contents/MacOS/Chromium"
    {,"${HOME:-}"}"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
)

# Being there is not enough: without snapd, Ubuntu's chromium-browser is a stub that only fails.
print_if_working() {
    local path
    path=$(command -v "$1") && "$path" --version >/dev/null 2>&1 && echo "$path"
}

find_browser() {
    local candidate
    for candidate in "${candidates[@]}"; do
        print_if_working "$candidate" && return
    done
    return 1
}

install_chromium() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    command -v apt-get >/dev/null || die "No browser was found, and there is no apt-get to install one. $advice"
    if [ "$(id -u)" != 0 ]; then
        command -v sudo >/dev/null || die "No browser was found, and installing one needs root or sudo. $advice"
        as_root=(sudo "${as_root[@]}")
    fi
    say "Installing Chromium for the dashboard's tests"
    # One broken source fails the update, though the rest may still offer the package.
    "${as_root[@]}" apt-get -qq update >&2 || true
    "${as_root[@]}" apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends \
        chromium fonts-dejavu-core >/dev/null || die "apt-get could not install chromium. $advice"
}

if [ -n "${CHROMIUM:-}" ]; then
    print_if_working "$CHROMIUM" || die "CHROMIUM does not name a browser that runs."
elif ! find_browser; then
    install_chromium
    find_browser || die "The chromium package was installed but does not run. $advice"
fi
