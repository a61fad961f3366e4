"""The host's one entry point: it joins extraction, the anonymiser, the buffer and the uploader."""

import os
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from . import _config, _deployment, _instrument, _log, _wire
from ._buffer import Buffer
from ._extract import UnreadableResult, extract
from ._uploader import Uploader
from .anonymizer import anonymize_record
from .record import FailureRecord

__all__ = ["Stats", "TelemetryCollector"]

_FLUSH_TIMEOUT_S = 5.0

P = ParamSpec("P")
R = TypeVar("R")

# By key, so that unpickling a collector many times in one process gives one buffer and one thread.
_collectors: "WeakValueDictionary[str, TelemetryCollector]" = WeakValueDictionary()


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
    """Pushed out of a full buffer, successes first."""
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

    Safe to share between threads, to copy, to pickle and across fork. No method raises: problems go to the
    `forge_telemetry` logger.

    Args:
        config: FORGE's configuration, as a mapping or an object. It may give any setting below but `forge_version`.
        forge_version: The version to report. By default, that of the installed `fixpointforge` package.
        enabled: Whether to record at all; on by default. See also `FORGE_TELEMETRY_ENABLED` and `DO_NOT_TRACK`.
        upload: Whether to send records; off by default. See also `FORGE_TELEMETRY_UPLOAD`.
        endpoint: The service's base URL or full ingest URL. `FORGE_TELEMETRY_ENDPOINT` overrides it.
        anonymize: Whether records pass through `anonymize_record` on their way to the buffer.
        include_lane_timing: Whether lanes keep durations; on by default. See also `FORGE_TELEMETRY_LANE_TIMING`.
        batch_size: How many records fill a request, up to 1,000.
        flush_interval_s: How long a success waits for its batch to fill.
        failure_delay_s: How long a failure waits for others.
        buffer_size: How many records are held before one is dropped.
        state_dir: Where the deployment id is kept. `FORGE_TELEMETRY_STATE_DIR` overrides it.

    A switch that its argument, the configuration or its variable turns off is off.
    """

    def __init__(
        self,
        *,
        config: object = None,
        forge_version: str | None = None,
        enabled: bool | None = None,
        upload: bool | None = None,
        endpoint: str | None = None,
        anonymize: bool | None = None,
        include_lane_timing: bool | None = None,
        batch_size: int | None = None,
        flush_interval_s: float | None = None,
        failure_delay_s: float | None = None,
        buffer_size: int | None = None,
        state_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        settings = _config.resolve(
            config,
            forge_version=forge_version,
            enabled=enabled,
            upload=upload,
            endpoint=endpoint,
            anonymize=anonymize,
            include_lane_timing=include_lane_timing,
            batch_size=batch_size,
            flush_interval_s=flush_interval_s,
            failure_delay_s=failure_delay_s,
            buffer_size=buffer_size,
            state_dir=state_dir,
        )
        self._set_up(settings, uuid.uuid4().hex)

    def _set_up(self, config: _config.Config, key: str) -> None:
        self._config = config
        self._key = key
        self._deployment_id = _deployment.load_or_make(config.state_dir) if config.upload_url else None
        self._states: dict[int, _ProcessState] = {}
        self._closed = False
        _collectors[key] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies carry the settings and no records, which would then be sent twice."""
        arguments = self._config.as_arguments() | ({"enabled": False} if self._closed else {})
        return _find_or_make, (type(self), self._key, arguments)

    def instrument(self, normalize_content: Callable[P, R]) -> Callable[P, R]:
        """Returns the function, sync or async, with each call recorded. An exception is a failure, and is re-raised."""
        return _instrument.wrap(self, normalize_content)

    def record(
        self,
        result: object,
        *,
        content: str | bytes | None = None,
        content_length: int = 0,
        content_hash: str | None = None,
        oscillation: bool = False,
        failure_type: str | None = None,
        failure_lane: str | None = None,
        model: str | None = None,
    ) -> FailureRecord | None:
        """Buffers a record of one run, without waiting for the network.

        The keywords carry what a FORGE result does not. `content` is measured and never kept. Returns the record as
        it was before anonymising, or None if the collector is off or the result is unreadable.
        """
        if self._closed or not self._config.enabled:
            return None
        state = self._state()
        try:
            record = extract(
                result,
                self._config,
                deployment_id=self._deployment_id,
                content=content,
                content_length=content_length,
                content_hash=content_hash,
                oscillation=oscillation,
                failure_type=failure_type,
                failure_lane=failure_lane,
                model=model,
            )
            had_room = state.buffer.add(anonymize_record(record) if self._config.anonymize else record)
        except Exception as error:
            # Only the type of a host's exception is logged: its message could quote content.
            cause = f"no usable {error}" if isinstance(error, UnreadableResult) else f"a {type(error).__name__} in it"
            _log.warn(f"skipped a result with {cause}")
            with state.buffer.lock.held():
                state.buffer.skipped += 1
            return None
        state.last_record = record
        if state.uploader:
            if not had_room:
                _log.warn("the buffer is full, so successes are sampled, and the failure rate reported is too high")
            state.uploader.notify(passed=record.result.passed)
        return record

    @property
    def deployment_id(self) -> str | None:
        """The random id that records carry, or None while upload is off."""
        return self._deployment_id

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
        with held.lock.held():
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


def _find_or_make(kind: type[TelemetryCollector], key: str, arguments: dict[str, object]) -> TelemetryCollector:
    collector = _collectors.get(key)
    if collector is None:
        collector = kind.__new__(kind)
        collector._set_up(_config.resolve(None, **arguments), key)
    return collector
