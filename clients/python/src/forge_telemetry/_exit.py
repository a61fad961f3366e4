"""Flushes every busy uploader when the process ends, within one shared time limit."""

import atexit
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

TIMEOUT_S = 2.0


class Flushable(Protocol):
    def start_flush(self) -> Callable[[float], bool]: ...


# Each with its process id: a forked child inherits these, and their locks may be held for good.
_busy: dict[Flushable, int] = {}
_hooked_pid: int | None = None


def watch(uploader: Flushable) -> None:
    _busy[uploader] = os.getpid()
    _hook_multiprocessing_child()


def forget(uploader: Flushable) -> None:
    _busy.pop(uploader, None)


def _flush_all() -> None:
    # Ctrl-C during the wait means "leave now", and deserves no traceback.
    with suppress(Exception, KeyboardInterrupt):
        deadline = time.monotonic() + TIMEOUT_S
        own = [uploader for uploader, pid in _busy.copy().items() if pid == os.getpid()]
        waits = [uploader.start_flush() for uploader in own]
        for uploader, wait in zip(own, waits, strict=True):
            wait(deadline)
            # Both hooks may run in one process, and the time limit is spent only once.
            forget(uploader)


def _hook_multiprocessing_child() -> None:
    """Forked multiprocessing children skip atexit, but run multiprocessing's own finalizers."""
    global _hooked_pid
    util = sys.modules.get("multiprocessing.util")
    if util and _hooked_pid != os.getpid():
        with suppress(AttributeError):  # Another thread is still importing it.
            if sys.modules["multiprocessing"].parent_process():
                util.Finalize(None, _flush_all, exitpriority=0)
                _hooked_pid = os.getpid()


# Registered on import, so that it runs after the host's own handlers, which may still record.
atexit.register(_flush_all)
