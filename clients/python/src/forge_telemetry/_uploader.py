"""Sends a buffer's records from a background thread, which lives only while records are waiting."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from . import _exit, _log, _transport, _wire
from ._buffer import Buffer, Entry
from ._config import Config
from ._schedule import Schedule

# Waiting is by sleeping: no event or condition wakes both threads and greenlets, and a host may switch to greenlets
# at any moment.
_POLL_S = 0.05
_FLUSH_POLL_S = 0.005


class _Thread(threading.Thread):
    def _delete(self) -> None:
        # A thread that gevent patched in mid-life has a new id, and fails to find itself under the old one.
        with suppress(KeyError):
            super()._delete()  # type: ignore[misc]


class Uploader:
    """The buffer's lock guards all state that threads share. It is never held during a request or a log call."""

    def __init__(self, buffer: Buffer, url: str, config: Config) -> None:
        self._buffer = buffer
        self._url = url
        self._schedule = Schedule(buffer, config)
        self._has_sender = False
        self._stopped = False

    def notify(self, *, passed: bool) -> None:
        """Call after adding a record."""
        with self._buffer.lock.held():
            self._schedule.note_record(passed=passed)
        self._start_thread()
        _exit.flush_if_late()

    def start_flush(self) -> Callable[[float], bool]:
        """Sends what is buffered now. The function returned waits for that until a monotonic deadline."""
        buffer, schedule = self._buffer, self._schedule
        with buffer.lock.held():
            target, rounds = buffer.end, schedule.failed_rounds
            schedule.note_flush()
        self._start_thread()

        def wait(deadline: float) -> bool:
            while True:
                with buffer.lock.held():
                    if buffer.start >= target:
                        return True
                    gave_up = self._stopped or schedule.failed_rounds != rounds
                    if gave_up or max(time.monotonic(), schedule.blocked_until) >= deadline:
                        return False
                if not self._send_without_thread(deadline):
                    time.sleep(_FLUSH_POLL_S)

        return wait

    def stop(self) -> None:
        with self._buffer.lock.held():
            self._stopped = True
            _exit.forget(self)

    def _become_sender(self) -> bool:
        with self._buffer.lock.held():
            if self._has_sender or self._stopped or not self._buffer:
                return False
            self._has_sender = True
        _exit.watch(self)
        return True

    def _start_thread(self) -> None:
        if self._become_sender():
            try:
                _Thread(target=self._run, name="forge-telemetry", daemon=True).start()
            except Exception:  # The process is out of threads or shutting down.
                self._has_sender = False

    def _send_without_thread(self, deadline: float) -> bool:
        if not self._become_sender():
            return False
        try:
            return self._send_next(min(_transport.SOCKET_TIMEOUT_S, max(deadline - time.monotonic(), _FLUSH_POLL_S)))
        finally:
            self._has_sender = False

    def _run(self) -> None:
        while True:
            with self._buffer.lock.held():
                if self._stopped or not self._buffer:
                    self._has_sender = False
                    _exit.forget(self)
                    return
            if not self._send_next(_transport.SOCKET_TIMEOUT_S):
                time.sleep(_POLL_S)

    def _send_next(self, timeout_s: float) -> bool:
        """Returns whether a batch was due."""
        with self._buffer.lock.held():
            batch = self._schedule.next_batch()
        if not batch:
            return False
        try:
            body, count = _wire.encode_batch([entry.record for entry in batch])
            self._follow(_transport.post(self._url, body, timeout_s), batch[:count])
        except Exception as error:
            self._retry_later(type(getattr(error, "reason", error)).__name__, 0.0)
        return True

    def _follow(self, reply: _transport.Reply, batch: Sequence[Entry]) -> None:
        is_success = 200 <= reply.status < 300
        if reply.status == 429 and reply.retry_after_s > 0:
            _log.info("the service is limiting the rate; failures go first")
            with self._buffer.lock.held():
                self._schedule.note_throttled(len(batch), reply.retry_after_s)
        elif reply.status in (408, 425, 429) or reply.status >= 500:
            self._retry_later(f"HTTP {reply.status}", reply.retry_after_s)
        elif reply.status == 413 and len(batch) > 1:
            # Something on the way has a lower limit than the service.
            with self._buffer.lock.held():
                self._schedule.note_too_large(len(batch))
        elif is_success and reply.is_web_page:
            _log.warn("a web page answered in place of the service, so the records are kept; check the endpoint")
            self._retry_later("a web page", 0.0)
        elif is_success:
            if reply.rejected:
                _log.warn("the service rejected some records as invalid")
            self._settle(batch, min(reply.rejected, len(batch)))
        else:
            hint = "redirects are not followed, so set the final URL" if reply.status < 400 else "check the endpoint"
            _log.warn(f"dropped a batch after HTTP {reply.status}; {hint}")
            self._settle(batch, len(batch))

    def _settle(self, batch: Sequence[Entry], rejected: int) -> None:
        with self._buffer.lock.held():
            self._buffer.settle(batch, rejected)
            self._schedule.note_answered(batch)

    def _retry_later(self, cause: str, retry_after_s: float) -> None:
        _log.info(f"upload failed ({cause}); the records stay buffered")
        with self._buffer.lock.held():
            self._schedule.note_failed(retry_after_s)
