"""Sends a buffer's records from a background thread, which lives only while records are waiting."""

import random
import threading
import time
from collections.abc import Callable

from . import _exit, _log, _transport, _wire
from ._buffer import Buffer
from ._config import Config
from .record import FailureRecord

RETRIES = 3
FIRST_BACKOFF_S = 0.5

# The module-level generator is the host's, and may be seeded.
_jitter = random.SystemRandom()


class Uploader:
    """The buffer's lock guards all state that threads share. It is never held during a request or a log call."""

    def __init__(self, buffer: Buffer, url: str, config: Config) -> None:
        self._buffer = buffer
        self._url = url
        self._interval_s = config.flush_interval_s
        self._batch_size = self._full_batch_size = config.batch_size
        self._was_throttled = False
        self._running = False
        self._stopped = False
        # Records before this position go now, in a short batch if need be.
        self._send_through = 0
        self._failed_attempts = 0
        self._failed_rounds = 0
        # Monotonic times. A flush cuts our own backoff short, but never the service's Retry-After.
        self._due_at = 0.0
        self._backoff_until = 0.0
        self._retry_after_until = 0.0

    def notify(self) -> None:
        """Call after adding a record."""
        with self._buffer.changed:
            self._ensure_running()
            if len(self._buffer) == self._batch_size:
                self._buffer.changed.notify_all()

    def start_flush(self) -> Callable[[float], bool]:
        """Sends what is buffered now. The function returned waits for that until a monotonic deadline."""
        buffer = self._buffer
        with buffer.changed:
            target = self._send_through = buffer.end
            rounds = self._failed_rounds
            self._failed_attempts, self._backoff_until = 0, 0.0
            self._ensure_running()
            buffer.changed.notify_all()

        def wait(deadline: float) -> bool:
            def is_decided() -> bool:
                gave_up = not self._running or self._failed_rounds != rounds
                return buffer.start >= target or gave_up or max(self._retry_after_until, self._backoff_until) > deadline

            with buffer.changed:
                buffer.changed.wait_for(is_decided, deadline - time.monotonic())
                return buffer.start >= target

        return wait

    def stop(self) -> None:
        with self._buffer.changed:
            self._stopped = True
            _exit.forget(self)
            self._buffer.changed.notify_all()

    def _ensure_running(self) -> None:
        if self._running or self._stopped or not self._buffer:
            return
        self._running = True
        self._batch_size = self._full_batch_size
        self._due_at = time.monotonic() + self._interval_s
        try:
            threading.Thread(target=self._run, name="forge-telemetry", daemon=True).start()
        except RuntimeError:
            # The process is out of threads or shutting down. The next record or flush tries again.
            self._running = False
        else:
            _exit.watch(self)

    def _run(self) -> None:
        while batch := self._next_batch():
            try:
                self._send(*batch)
            except Exception as error:
                self._retry_later(type(getattr(error, "reason", error)).__name__, 0.0)

    def _next_batch(self) -> tuple[int, tuple[FailureRecord, ...]] | None:
        """Waits until a batch should go, and returns its position and records. None ends the thread."""
        buffer = self._buffer
        with buffer.changed:
            while buffer and not self._stopped:
                now = time.monotonic()
                if now >= self._due_at:
                    self._send_through, self._due_at = buffer.end, now + self._interval_s
                ready = len(buffer) >= self._batch_size or buffer.start < self._send_through
                wake_at = max(self._backoff_until, self._retry_after_until) if ready else self._due_at
                if now >= wake_at:
                    return buffer.start, buffer.snapshot(self._batch_size)
                buffer.changed.wait(wake_at - now)
            self._running = False
            _exit.forget(self)
            buffer.changed.notify_all()
            return None

    def _send(self, start: int, records: tuple[FailureRecord, ...]) -> None:
        body, count = _wire.encode_batch(records)
        reply = _transport.post(self._url, body)
        throttled = reply.status == 429 and reply.retry_after_s > 0
        if throttled and self._was_throttled:
            # Waiting did not help, so the batch alone may be over the rate limit.
            self._halve_batches(count)
        self._was_throttled = throttled

        if reply.status in (408, 425, 429) or reply.status >= 500:
            self._retry_later(f"HTTP {reply.status}", reply.retry_after_s)
        elif reply.status == 413 and count > 1:
            # Something on the way has a lower limit than the service.
            self._halve_batches(count)
        elif 200 <= reply.status < 300:
            if reply.rejected:
                _log.warn("the service rejected some records as invalid")
            self._settle(start, count, min(reply.rejected, count))
        else:
            hint = "redirects are not followed, so set the final URL" if reply.status < 400 else "check the endpoint"
            _log.warn(f"dropped a batch after HTTP {reply.status}; {hint}")
            self._settle(start, count, count)

    def _halve_batches(self, refused: int) -> None:
        """Lasts until the buffer is empty."""
        with self._buffer.changed:
            self._batch_size = max(1, refused // 2)

    def _settle(self, start: int, count: int, rejected: int) -> None:
        with self._buffer.changed:
            self._failed_attempts = 0
            self._buffer.settle(start, count, rejected)

    def _retry_later(self, cause: str, retry_after_s: float) -> None:
        _log.info(f"upload failed ({cause}); the records stay buffered")
        with self._buffer.changed:
            delay = FIRST_BACKOFF_S * 2**self._failed_attempts * _jitter.uniform(0.75, 1.0)
            self._failed_attempts += 1
            if self._failed_attempts > RETRIES:
                # Rest even if batches are full, or a busy host would hammer a service that is down.
                delay = max(delay, self._interval_s)
                self._failed_attempts = 0
                self._failed_rounds += 1
            now = time.monotonic()
            self._backoff_until, self._retry_after_until = now + delay, now + retry_after_s
            self._buffer.changed.notify_all()
