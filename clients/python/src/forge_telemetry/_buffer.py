"""The bounded queue between the host's threads and the uploader."""

import threading
from collections import deque

from .record import FailureRecord


class Buffer:
    """Holds each record until the service has answered for it, or a newer one pushes it out.

    A record's position is how many came before it. Callers hold `changed` around everything but `add` and `snapshot`.
    """

    def __init__(self, capacity: int) -> None:
        # Reentrant, so that recording from a signal handler or a finalizer cannot deadlock.
        self.changed = threading.Condition(threading.RLock())
        self._records: deque[FailureRecord] = deque(maxlen=capacity)
        self.end = 0
        self.sent = 0
        self.rejected = 0
        self.skipped = 0

    def __len__(self) -> int:
        return len(self._records)

    @property
    def start(self) -> int:
        return self.end - len(self._records)

    @property
    def dropped(self) -> int:
        return self.start - self.sent - self.rejected

    def add(self, record: FailureRecord) -> None:
        with self.changed:
            self._records.append(record)
            self.end += 1

    def snapshot(self, limit: int | None = None) -> tuple[FailureRecord, ...]:
        with self.changed:
            return tuple(self._records)[:limit]

    def settle(self, start: int, count: int, rejected: int) -> None:
        """Removes an answered batch, some of which may have been pushed out while it was in flight."""
        while self.start < start + count:
            self._records.popleft()
        self.sent += count - rejected
        self.rejected += rejected
        self.changed.notify_all()
