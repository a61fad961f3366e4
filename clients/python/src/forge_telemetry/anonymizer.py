"""Removes from a record what could tie it to an input, a moment or a private build."""

import uuid
from dataclasses import replace

from . import _values
from .record import FailureRecord, Lane

__all__ = ["anonymize_record"]


def anonymize_record(record: FailureRecord) -> FailureRecord:
    """Returns a copy with a new id, no hash, the hour alone, coarser versions and general issue labels."""
    python_minor = ".".join(record.environment.python_version.split(".")[:2])
    return replace(
        record,
        record_id=str(uuid.uuid4()),
        timestamp=record.timestamp.partition(":")[0] + ":00:00Z",
        forge_version=record.forge_version.partition("+")[0],
        content=replace(record.content, hash=None),
        lanes=tuple(map(_generalize, record.lanes)),
        environment=replace(record.environment, python_version=python_minor),
    )


def _generalize(lane: Lane) -> Lane:
    """Keeps each label's first word: `pii_email` becomes `pii`."""
    if not lane.issues:
        return lane
    return replace(lane, issues=tuple(_values.issue(issue).partition("_")[0] for issue in lane.issues))
