"""The bounded queue between the host's threads and the uploader. Failures leave it first and are dropped last."""

from collections import deque
from collections.abc import Sequence
from itertools import chain, islice
from typing import NamedTuple

from ._lock import Lock
from .record import FailureRecord


class Entry(NamedTuple):
    position: int
    """How many records came before it."""
    record: FailureRecord


class Buffer:
    """Holds each record until the service has answered for it, or a newer one pushes it out.

    Callers hold `lock` around everything but `add` and `snapshot`.
    """

    def __init__(self, capacity: int) -> None:
        self.lock = Lock()
        self.failures: deque[Entry] = deque()
        self.successes: deque[Entry] = deque()
        self._capacity = capacity
        self.end = 0
        self.sent = 0
        self.rejected = 0
        self.skipped = 0

    def __len__(self) -> int:
        return len(self.failures) + len(self.successes)

    @property
    def start(self) -> int:
        """Every record before this position has left."""
        return min((queue[0].position for queue in (self.failures, self.successes) if queue), default=self.end)

    @property
    def dropped(self) -> int:
        return self.end - len(self) - self.sent - self.rejected

    def add(self, record: FailureRecord) -> bool:
        """Returns whether there was room without dropping a record."""
        with self.lock.held():
            self.end += 1
            self._queue_of(record).append(Entry(self.end - 1, record))
            if len(self) <= self._capacity:
                return True
            (self.successes or self.failures).popleft()
            return False

    def snapshot(self) -> tuple[FailureRecord, ...]:
        with self.lock.held():
            entries = [*self.failures, *self.successes]
        return tuple(entry.record for entry in sorted(entries, key=lambda entry: entry.position))

    def batch(self, limit: int, *, with_successes: bool) -> list[Entry]:
        return list(islice(chain(self.failures, self.successes if with_successes else ()), limit))

    def settle(self, batch: Sequence[Entry], rejected: int) -> None:
        """Removes an answered batch, some of which may have been pushed out while it was in flight."""
        for entry in batch:
            queue = self._queue_of(entry.record)
            if queue and queue[0] is entry:
                queue.popleft()
        self.sent += len(batch) - rejected
        self.rejected += rejected

    def _queue_of(self, record: FailureRecord) -> deque[Entry]:
        return self.successes if record.result.passed else self.failures
