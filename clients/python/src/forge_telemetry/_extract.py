"""Builds a record from a FORGE-shaped result. Every attribute that is ever read is named in this file."""

import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import TypeVar

from . import _log, _shape, _values
from ._config import Config
from .record import Content, Environment, FailureRecord, Lane, Loop, Result

# With labels of 64 characters at most, these keep every record under the service's 32 KiB.
MAX_LANES = 64
MAX_LANE_ISSUES = 16
MAX_RECORD_ISSUES = 256

_STATUSES = ("PASSED", "REPAIRED", "WARNING", "ERROR")
_TRUST_LEVELS = ("TRUSTED", "REPAIRED", "QUARANTINED", "REJECTED")
_ENVIRONMENT = Environment(python_version=".".join(map(str, sys.version_info[:3])), os_platform=sys.platform)

T = TypeVar("T")


class UnreadableResult(Exception):
    """Names the required attribute that is missing or unusable."""


def extract(
    result: object,
    config: Config,
    *,
    deployment_id: str | None,
    content: object,
    content_length: object,
    content_hash: object,
    oscillation: object,
    failure_type: object,
    failure_lane: object,
    model: object,
) -> FailureRecord:
    content_type = _values.label(_required(_read(result, "content_type"), "content_type")) or _values.OTHER
    passed = _required(_values.flag(_read(result, "passed")), "passed")
    lanes = tuple(_lanes(_read(result, "lane_results"), config.include_lane_timing))
    return FailureRecord(
        record_id=str(uuid.uuid4()),
        timestamp=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
        forge_version=config.forge_version,
        content=Content(
            type=content_type,
            length=_values.count(content_length) or _values.count(_shape.length(content)) or 0,
            hash=_values.sha256(content_hash),
        ),
        loop=Loop(
            iterations=_required(_values.count(_read(result, "iterations")), "iterations"),
            converged=_required(_values.flag(_read(result, "converged")), "converged"),
            oscillation=bool(_values.flag(oscillation)),
        ),
        lanes=lanes,
        result=Result(
            trust_level=_trust_level(_read(result, "stamp"), passed, lanes),
            passed=passed,
            total_duration_ms=_values.milliseconds(_read(result, "total_duration_ms")),
        ),
        environment=_ENVIRONMENT,
        failure_type=_values.label(failure_type),
        failure_lane=_values.label(failure_lane),
        model=_values.model(model),
        deployment_id=deployment_id,
        structural_shape=None if passed else _shape.measure(content, content_type),
    )


def _trust_level(stamp: object, passed: bool, lanes: tuple[Lane, ...]) -> str:
    if stamp is not None:
        return _required(_values.choice(_read(stamp, "trust_level"), _TRUST_LEVELS), "stamp.trust_level")
    # A run that ended before it was stamped is the kind most worth reporting.
    if not passed:
        return "REJECTED"
    return "REPAIRED" if any(lane.status == "REPAIRED" for lane in lanes) else "TRUSTED"


def _lanes(lane_results: object, include_timing: bool) -> Iterator[Lane]:
    entries: Iterable[tuple[object, object]]
    if isinstance(lane_results, Mapping):
        entries = lane_results.items()
    else:
        entries = ((_read(lane, "lane_id") or _read(lane, "id"), lane) for lane in _items(lane_results))
    issues_left = MAX_RECORD_ISSUES
    for key, lane in islice(entries, MAX_LANES):
        lane_id, status = _values.label(key), _values.choice(_read(lane, "status"), _STATUSES)
        if lane_id is None or status is None:
            _log.warn("left out a lane whose id is not a label or whose status is unknown")
            continue
        issues = tuple(map(_values.issue, islice(_items(_read(lane, "issues")), min(MAX_LANE_ISSUES, issues_left))))
        issues_left -= len(issues)
        yield Lane(
            id=lane_id,
            status=status,
            changes=_values.count(_read(lane, "total_changes")),
            duration_ms=_values.milliseconds(_read(lane, "total_duration_ms")) if include_timing else None,
            issues=issues,
        )


def _items(value: object) -> Iterable[object]:
    # Iterating over a string would spell it out in one-letter labels.
    if isinstance(value, str | bytes | bytearray):
        return (value,) if value else ()
    # An iterator is left alone: reading it would take its items from the host.
    return value if isinstance(value, Iterable) and not isinstance(value, Iterator) else ()


def _read(source: object, name: str) -> object:
    return source.get(name) if isinstance(source, Mapping) else getattr(source, name, None)


def _required(value: T | None, name: str) -> T:
    if value is None:
        raise UnreadableResult(name)
    return value
