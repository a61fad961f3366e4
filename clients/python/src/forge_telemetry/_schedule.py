"""Decides when the next batch leaves, and what it holds."""

import math
import random
import time
from collections.abc import Sequence

from ._buffer import Buffer, Entry
from ._config import Config

RETRIES = 3
FIRST_BACKOFF_S = 0.5
# 500 a minute, which leaves half of the service's default rate limit to failures.
FIRST_PAUSE_PER_SUCCESS_S = 0.12
_MAX_PAUSE_PER_SUCCESS_S = 6.0

# The module-level generator is the host's, and may be seeded.
_jitter = random.SystemRandom()


class Schedule:
    """Callers hold the buffer's lock. Times are monotonic."""

    def __init__(self, buffer: Buffer, config: Config) -> None:
        self._buffer = buffer
        self._config = config
        self.failed_rounds = 0
        self._failed_attempts = 0
        self._was_throttled = False
        # Records before these positions go in a short batch if need be. Flushed ones also ignore the pace.
        self._due_through = self._flushed_through = 0
        # A flush cuts our own backoff short, but never the service's Retry-After.
        self._backoff_until = self._retry_after_until = 0.0
        self._due_at = math.inf
        self._batch_size = config.batch_size
        self._pause_per_success_s = self._successes_paused_until = 0.0

    @property
    def blocked_until(self) -> float:
        return max(self._backoff_until, self._retry_after_until)

    def note_record(self, *, passed: bool) -> None:
        # A failure takes the waiting successes along, so a process that is killed later has reported a true rate.
        delay_s = self._config.flush_interval_s if passed else self._config.failure_delay_s
        self._due_at = min(self._due_at, time.monotonic() + delay_s)

    def note_flush(self) -> None:
        self._flushed_through = self._buffer.end
        self._failed_attempts, self._backoff_until = 0, 0.0

    def next_batch(self) -> list[Entry]:
        """Empty if nothing should leave yet."""
        buffer, now = self._buffer, time.monotonic()
        if now >= self._due_at:
            self._due_through, self._due_at = buffer.end, math.inf
        if now < self.blocked_until:
            return []
        is_flushing = buffer.start < self._flushed_through
        batch = buffer.batch(self._batch_size, with_successes=is_flushing or now >= self._successes_paused_until)
        is_due = buffer.start < self._due_through and any(entry.position < self._due_through for entry in batch)
        return batch if is_flushing or is_due or len(batch) == self._batch_size else []

    def note_answered(self, batch: Sequence[Entry]) -> None:
        self._failed_attempts, self._was_throttled = 0, False
        if successes := sum(entry.record.result.passed for entry in batch):
            self._successes_paused_until = time.monotonic() + successes * self._pause_per_success_s
        if not self._buffer:
            self._forget_backlog()

    def note_too_large(self, count: int) -> None:
        self._batch_size = max(1, count // 2)

    def note_throttled(self, count: int, retry_after_s: float) -> None:
        if self._was_throttled:
            # Waiting did not help, so the batch alone may be over the rate limit.
            self.note_too_large(count)
        else:
            pause_s = 2 * self._pause_per_success_s or FIRST_PAUSE_PER_SUCCESS_S
            self._pause_per_success_s = min(pause_s, _MAX_PAUSE_PER_SUCCESS_S)
        self.note_failed(retry_after_s)
        self._was_throttled = True

    def note_failed(self, retry_after_s: float) -> None:
        delay_s = FIRST_BACKOFF_S * 2**self._failed_attempts * _jitter.uniform(0.75, 1.0)
        self._failed_attempts += 1
        self._was_throttled = False
        if self._failed_attempts > RETRIES:
            # Rest even if batches are full, or a busy host would hammer a service that is down.
            delay_s = max(delay_s, self._config.flush_interval_s)
            self._failed_attempts = 0
            self.failed_rounds += 1
        now = time.monotonic()
        self._backoff_until, self._retry_after_until = now + delay_s, now + retry_after_s

    def _forget_backlog(self) -> None:
        self._batch_size = self._config.batch_size
        self._due_at = math.inf
        self._pause_per_success_s = self._successes_paused_until = 0.0
