"""The host's one entry point: it joins extraction, the anonymiser, the buffer and the uploader."""

import os
import time
from dataclasses import dataclass

from . import _config, _log, _wire
from ._buffer import Buffer
from ._extract import UnreadableResult, extract
from ._uploader import Uploader
from .anonymizer import anonymize_record
from .record import FailureRecord

__all__ = ["Stats", "TelemetryCollector"]

_FLUSH_TIMEOUT_S = 5.0


@dataclass(frozen=True, kw_only=True)
class Stats:
    """What became of the results given to a collector in this process. Each is counted in one field."""

    buffered: int
    """Waiting in the buffer, or in flight."""
    sent: int
    """Accepted by the service."""
    rejected: int
    """Refused for good by the service."""
    dropped: int
    """Pushed out of a full buffer."""
    skipped: int
    """Not readable as a FORGE result."""


class _ProcessState:
    """All that a forked child must not share with its parent."""

    def __init__(self, config: _config.Config) -> None:
        self.buffer = Buffer(config.buffer_size)
        self.uploader = Uploader(self.buffer, config.upload_url, config) if config.upload_url else None
        self.last_record: FailureRecord | None = None


class TelemetryCollector:
    """Records the structure of FORGE runs and, if asked to, uploads it in the background.

    Safe to share between threads and across fork. No method raises: problems go to the `forge_telemetry` logger.

    Args:
        forge_version: The version to report. By default, that of the installed `fixpointforge` package.
        enabled: Whether to record at all; on by default. See also `FORGE_TELEMETRY_ENABLED` and `DO_NOT_TRACK`.
        upload: Whether to send records; off by default. See also `FORGE_TELEMETRY_UPLOAD`.
        endpoint: The service's base URL or full ingest URL. `FORGE_TELEMETRY_ENDPOINT` overrides it.
        anonymize: Whether records pass through `anonymize_record` on their way to the buffer.
        include_lane_timing: Whether lanes keep durations; on by default. See also `FORGE_TELEMETRY_LANE_TIMING`.
        batch_size: How many records fill a request, up to 1,000.
        flush_interval_s: How long a record waits for its batch to fill.
        buffer_size: How many records are held before the oldest is dropped.

    A switch that either its argument or its variable turns off is off.
    """

    def __init__(
        self,
        *,
        forge_version: str | None = None,
        enabled: bool | None = None,
        upload: bool | None = None,
        endpoint: str | None = None,
        anonymize: bool = True,
        include_lane_timing: bool | None = None,
        batch_size: int = _config.DEFAULT_BATCH_SIZE,
        flush_interval_s: float = _config.DEFAULT_FLUSH_INTERVAL_S,
        buffer_size: int = _config.DEFAULT_BUFFER_SIZE,
    ) -> None:
        self._config = _config.resolve(
            forge_version=forge_version,
            enabled=enabled,
            upload=upload,
            endpoint=endpoint,
            anonymize=anonymize,
            include_lane_timing=include_lane_timing,
            batch_size=batch_size,
            flush_interval_s=flush_interval_s,
            buffer_size=buffer_size,
        )
        self._states: dict[int, _ProcessState] = {}
        self._closed = False

    def record(
        self,
        result: object,
        *,
        content_length: int = 0,
        content_hash: str | None = None,
        oscillation: bool = False,
        failure_type: str | None = None,
        failure_lane: str | None = None,
        model: str | None = None,
    ) -> FailureRecord | None:
        """Buffers a record of one run, without reading its content or waiting for the network.

        The keywords carry what a FORGE result does not. Returns the record as it was before anonymising, or None
        if the collector is off or the result is unreadable.
        """
        if self._closed or not self._config.enabled:
            return None
        state = self._state()
        try:
            record = extract(
                result,
                self._config,
                content_length=content_length,
                content_hash=content_hash,
                oscillation=oscillation,
                failure_type=failure_type,
                failure_lane=failure_lane,
                model=model,
            )
            state.buffer.add(anonymize_record(record) if self._config.anonymize else record)
        except Exception as error:
            # Only the type of a host's exception is logged: its message could quote content.
            cause = f"no usable {error}" if isinstance(error, UnreadableResult) else f"a {type(error).__name__} in it"
            _log.warn(f"skipped a result with {cause}")
            with state.buffer.changed:
                state.buffer.skipped += 1
            return None
        state.last_record = record
        if state.uploader:
            state.uploader.notify()
        return record

    @property
    def last_record(self) -> FailureRecord | None:
        """The newest record, as it was before anonymising."""
        return self._state().last_record

    @property
    def buffer(self) -> tuple[FailureRecord, ...]:
        """A snapshot of the records not yet delivered, oldest first, exactly as they would be sent."""
        return self._state().buffer.snapshot()

    @property
    def stats(self) -> Stats:
        """Counts of what became of each result."""
        held = self._state().buffer
        with held.changed:
            return Stats(
                buffered=len(held), sent=held.sent, rejected=held.rejected, dropped=held.dropped, skipped=held.skipped
            )

    def export(self, path: str | os.PathLike[str]) -> bool:
        """Writes the buffer to a file as JSON Lines, leaving the buffer as it is. Returns whether that worked."""
        try:
            with open(os.fspath(path), "wb") as file:
                file.writelines(_wire.encode_record(record) + b"\n" for record in self.buffer)
        except Exception as error:
            _log.warn(f"could not export the buffer ({type(error).__name__})")
            return False
        return True

    def flush(self, timeout: float = _FLUSH_TIMEOUT_S) -> bool:
        """Uploads the buffer now, waiting at most `timeout` seconds. With upload off, does nothing.

        Returns whether the records that were buffered have all left the buffer; `stats` tells how.
        """
        state = self._state()
        if state.uploader is None:
            return not state.buffer
        deadline = time.monotonic() + _config.number("timeout", timeout, _FLUSH_TIMEOUT_S, 0, _config.MAX_WAIT_S)
        return state.uploader.start_flush()(deadline)

    def close(self, timeout: float = _FLUSH_TIMEOUT_S) -> bool:
        """Flushes, then stops recording and uploading for good. What is left can still be read and exported."""
        self._closed = True
        flushed = self.flush(timeout)
        if uploader := self._state().uploader:
            uploader.stop()
        return flushed

    def _state(self) -> _ProcessState:
        # Keyed by process id rather than reset by a fork hook, which servers that fork from C do not run.
        pid = os.getpid()
        state = self._states.get(pid)
        if state is None:
            state = self._states.setdefault(pid, _ProcessState(self._config))
            self._states = {pid: state}
        return state
