"""A reentrant lock that means the same before and after gevent or eventlet patches the process."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_RETRY_S = 0.0005
# Neither library replaces the native id.
_thread_id = getattr(threading, "get_native_id", threading.get_ident)


class Lock:
    """Not `threading.RLock`, which eventlet swaps for a green one even while a real thread uses it.

    Its holder must not sleep or do I/O, so greenlets never meet in it. A signal handler or a finalizer may.
    """

    def __init__(self) -> None:
        self._slot: dict[str, int] = {}

    @contextmanager
    def held(self) -> Iterator[None]:
        me = _thread_id()
        is_outermost = self._slot.get("owner") != me
        try:
            while self._slot.setdefault("owner", me) != me:
                time.sleep(_RETRY_S)
            yield
        finally:
            if is_outermost and self._slot.get("owner") == me:
                self._slot.clear()
