"""Turns records into a request body that fits the service's limits."""

import gzip
import json
import uuid
from collections.abc import Sequence

from .record import FailureRecord

MAX_BATCH_RECORDS = 1000
MAX_BODY_BYTES = 4 * 1024 * 1024


def encode_record(record: FailureRecord) -> bytes:
    return _json(record.to_dict())


def encode_batch(records: Sequence[FailureRecord]) -> tuple[bytes, int]:
    """Returns a gzipped body and how many of the leading records it holds."""
    envelope = _json({"forge_version": records[0].forge_version, "batch_id": str(uuid.uuid4()), "records": []})
    head, tail = envelope[:-2], envelope[-2:]
    room = MAX_BODY_BYTES - len(envelope)
    parts: list[bytes] = []
    for part in map(encode_record, records):
        room -= len(part) + 1
        if room < 0:
            break
        parts.append(part)
    # By default the gzip header holds the sender's clock to the second.
    return gzip.compress(head + b",".join(parts) + tail, compresslevel=6, mtime=0), len(parts)


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()
