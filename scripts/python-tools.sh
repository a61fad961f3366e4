#!/usr/bin/env bash
# Installs the Python linters and the independent checkers that the tests use into .venv/.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$root"

stamp=.venv/.installed
inputs=(scripts/requirements.txt scripts/python-tools.sh)
is_fresh $stamp "${inputs[@]}" && exit
need python3 "Install Python 3.10 or later: https://www.python.org"
say "Installing the Python test tools into .venv"
python3 -m venv .venv || die "Python's venv module is missing (Debian: apt-get install python3-venv)."
.venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt >&2
# The tests crash programs with both major versions of Sentry's SDK.
.venv/bin/pip install --quiet --disable-pip-version-check --upgrade --no-deps --target .venv/sentry-sdk-2 sentry-sdk==2.78.0 >&2
checksum "${inputs[@]}" > $stamp
