"""mycli [PROFILE | @FILE]"""

import os
import sys
from pathlib import Path

from forge_telemetry.crashes import Reporter

from mycli import __version__, config

DSN = os.environ.get("MYCLI_DSN", "http://public@127.0.0.1:8787/7")


def main() -> None:
    reporter = Reporter(dsn=DSN, release=f"mycli@{__version__}", modules=["mycli"]).install()
    wanted = sys.argv[1] if len(sys.argv) > 1 else "default"
    try:
        print(Path(wanted[1:]).read_text() if wanted.startswith("@") else config.load(wanted))
    except OSError as error:
        # An error that is caught reaches no hook.
        print(f"error: {error}", file=sys.stderr)
        reporter.report(error)
        sys.exit(1)
