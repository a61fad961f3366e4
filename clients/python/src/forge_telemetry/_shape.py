"""Measures content. Only a few rounded counts, under fixed names, come out of this file."""

import re
from itertools import accumulate

from .record import Shape

# Keeps a failure on a huge input cheap.
_MEASURED_LENGTH = 65_536
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"?', re.DOTALL)
_BRACKET = re.compile(r"[\[\]{}]")
_HUNK = re.compile(r"^@@", re.MULTILINE)
_FILE_HEADER = re.compile(r"^\+\+\+ ", re.MULTILINE)


def length(content: object) -> int:
    return len(content) if isinstance(content, str | bytes | bytearray) else 0


def measure(content: object, content_type: str) -> Shape | None:
    if not isinstance(content, str | bytes | bytearray):
        return None
    start = content[:_MEASURED_LENGTH]
    text = start if isinstance(start, str) else start.decode("latin-1")
    is_diff = content_type.upper() == "DIFF"
    is_json = content_type.upper() == "JSON" or text.lstrip().startswith(("{", "["))
    return Shape(
        line_count=_rounded(text.count("\n") + (text[-1:] not in ("", "\n"))),
        hunk_count=_rounded(len(_HUNK.findall(text))) if is_diff else None,
        file_count=_rounded(len(_FILE_HEADER.findall(text))) if is_diff else None,
        max_nesting_depth=_rounded(_nesting_depth(text)) if is_json else None,
    )


def _nesting_depth(text: str) -> int:
    """Counts brackets, since content that FORGE failed on seldom parses."""
    brackets = _BRACKET.findall(_JSON_STRING.sub("", text))
    return max(accumulate((1 if bracket in "[{" else -1 for bracket in brackets), initial=0))


def _rounded(count: int) -> int:
    """Exact below 8, then down to one of four steps in each doubling: exact counts could identify a document."""
    dropped_bits = max(0, count.bit_length() - 3)
    return count >> dropped_bits << dropped_bits
