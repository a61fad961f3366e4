"""FORGE's nested (2.0) record. Field names are the JSON keys."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any


@dataclass(frozen=True, slots=True, kw_only=True)
class Content:
    type: str
    length: int
    hash: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Loop:
    iterations: int
    converged: bool
    oscillation: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Lane:
    id: str
    status: str
    changes: int | None
    duration_ms: float | None
    issues: tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    trust_level: str
    passed: bool
    total_duration_ms: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Environment:
    python_version: str
    os_platform: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Shape:
    line_count: int
    hunk_count: int | None
    file_count: int | None
    max_nesting_depth: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class FailureRecord:
    """The structure of one run, passed or failed. Made by `TelemetryCollector.record`."""

    record_id: str
    timestamp: str
    forge_version: str
    content: Content
    loop: Loop
    lanes: tuple[Lane, ...]
    result: Result
    environment: Environment
    failure_type: str | None
    failure_lane: str | None
    model: str | None
    deployment_id: str | None = None
    structural_shape: Shape | None = None

    def to_dict(self) -> dict[str, Any]:
        """Returns the record's JSON form, without the fields that are None."""
        return _to_dict(self)


def _to_dict(part: Any) -> dict[str, Any]:
    values = ((field.name, getattr(part, field.name)) for field in fields(part))
    return {name: _to_json(value) for name, value in values if value is not None}


def _to_json(value: object) -> object:
    if isinstance(value, tuple):
        return [_to_json(item) for item in value]
    return _to_dict(value) if is_dataclass(value) else value
