"""Talks to the user on standard error, so that the program's output stays its own."""

import os
import select
import sys
from contextlib import suppress

# A terminal is no proof that anybody sits at it.
_PATIENCE_SECONDS = 30


def is_attended() -> bool:
    try:
        if not (sys.stdin.isatty() and sys.stderr.isatty()):
            return False
    except (AttributeError, ValueError):
        return False
    # A background job that read the terminal would be stopped.
    with suppress(AttributeError, OSError):
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


def write(text: str) -> None:
    try:
        descriptor = sys.stderr.fileno()
    except OSError:
        sys.stderr.write(text)
        return
    # Past the buffer: text that a closed pipe left there would change the exit code.
    with suppress(OSError):
        sys.stderr.flush()
        os.write(descriptor, text.encode(sys.stderr.encoding or "utf-8", "replace"))


def ask(question: str) -> str | None:
    """None if no answer came."""
    write(question)
    reply = ""
    try:
        if sys.platform == "win32":
            reply = sys.stdin.readline()
        elif select.select([sys.stdin], [], [], _PATIENCE_SECONDS)[0]:
            reply = os.read(sys.stdin.fileno(), 1024).decode(errors="replace")
    finally:
        if not reply.endswith("\n"):
            write("\n")
    # A terminal that the program left in raw mode sends Ctrl-C and Ctrl-D as text.
    return None if reply in ("", "\x03", "\x04") else reply
