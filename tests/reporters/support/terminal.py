"""Runs a command on a terminal of its own, and prints the screen. Its status is that of the command.

The first argument is JSON: a list of [text to wait for, keys to press].
"""

import json
import os
import pty
import sys
from contextlib import suppress

script = json.loads(sys.argv[1])
pid, terminal = pty.fork()
if pid == 0:
    os.execv(sys.argv[2], sys.argv[2:])

screen = b""
# Linux ends a terminal's output with an error.
with suppress(OSError):
    while more := os.read(terminal, 4096):
        screen += more
        if script and script[0][0].encode() in screen:
            os.write(terminal, script.pop(0)[1].encode())
sys.stdout.buffer.write(screen.replace(b"\r\n", b"\n"))
status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
sys.exit(128 - status if status < 0 else status)
