"""Flushes every busy uploader when the process ends, within one shared time limit."""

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
# By process id, from the first exit hook on. Several hooks may run, and they share the time limit.
_time_left_s: dict[int, float] = {}


def watch(uploader: Flushable) -> None:
    _busy[uploader] = os.getpid()
    _hook_worker_process()


def forget(uploader: Flushable) -> None:
    _busy.pop(uploader, None)


def flush_if_late() -> None:
    """An exit handler that runs after ours may still record, and nothing else would send that."""
    if os.getpid() in _time_left_s:
        flush_all()


def flush_all(**_signal_arguments: object) -> None:
    pid = os.getpid()
    deadline = time.monotonic() + _time_left_s.get(pid, TIMEOUT_S)
    _time_left_s[pid] = 0.0
    # Ctrl-C during the wait means "leave now", and deserves no traceback.
    with suppress(Exception, KeyboardInterrupt):
        waits = [uploader.start_flush() for uploader, owner in _busy.copy().items() if owner == pid]
        for wait in waits:
            wait(deadline)
        _time_left_s[pid] = deadline - time.monotonic()


def _hook_worker_process() -> None:
    """The children of multiprocessing and Celery skip atexit, but have hooks of their own."""
    global _hooked_pid
    if _hooked_pid == os.getpid():
        return
    # Another thread may still be importing either, and then the next record tries again.
    with suppress(Exception):
        if celery := sys.modules.get("celery.signals"):
            celery.worker_process_shutdown.connect(flush_all)
        util = sys.modules.get("multiprocessing.util")
        if util and sys.modules["multiprocessing"].parent_process():
            util.Finalize(None, flush_all, exitpriority=0)
            _hooked_pid = os.getpid()
