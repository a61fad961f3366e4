#!/usr/bin/env bash
# Installs the Python linters and the independent checkers that the tests use into .venv/.
set -euo pipefail
# shellcheck source=scripts/lib.sh
source "$(dirname "$0")/lib.sh"
cd "$root"

stamp=.venv/.installed
is_fresh $stamp scripts/requirements.txt && exit
need python3 "Install Python 3.10 or later: https://www.python.org"
say "Installing the Python test tools into .venv"
python3 -m venv .venv || die "Python's venv module is missing (Debian: apt-get install python3-venv)."
.venv/bin/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt >&2
checksum scripts/requirements.txt > $stamp
