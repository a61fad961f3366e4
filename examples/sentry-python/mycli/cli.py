"""mycli [PROFILE], or: mycli telemetry on|off"""

import sys

from mycli import config, telemetry


def main() -> None:
    arguments = sys.argv[1:]
    if arguments in (["telemetry", "on"], ["telemetry", "off"]):
        telemetry.set_consent(arguments[1] == "on")
        print(f"Crash reports are {arguments[1]}.")
        return
    telemetry.start()
    print(config.load(arguments[0] if arguments else "default"))
