"""Narrows a host's values to labels and numbers that the service accepts. None means that it is not one."""

import math
import re
from collections.abc import Callable
from enum import Enum
from numbers import Integral, Real

OTHER = "other"
MAX_NUMBER = 2**31 - 1
_MAX_TEXT = 80

_LABEL = re.compile(r"[A-Za-z0-9_.-]{1,64}")
_MODEL = re.compile(r"[A-Za-z0-9_.-](?:[A-Za-z0-9_./:@-]{0,62}[A-Za-z0-9_.-])?")
_SHA256 = re.compile(r"(?:sha256:)?([0-9a-f]{64})")
# Narrower than a label, which would also fit a host name, a phone number or an API key.
_ISSUE = re.compile(r"(?=.{1,64}\Z)[a-z]{1,20}[0-9]{0,2}(?:_[a-z]{1,20}[0-9]{0,2})*")


def label(value: object) -> str | None:
    return _first(value, _LABEL.fullmatch)


def model(value: object) -> str | None:
    return _first(value, _MODEL.fullmatch)


def choice(value: object, allowed: tuple[str, ...]) -> str | None:
    text = _first(value, lambda text: text.upper() in allowed)
    # The constant itself, so that buffered records share one string.
    return allowed[allowed.index(text.upper())] if text else None


def issue(value: object) -> str:
    """Returns a snake_case label as it is, and `other` for anything else, so that the issue still counts."""
    if isinstance(value, Enum):
        return _first(value.value, _ISSUE.fullmatch) or issue(value.name.lower())
    return _first(value, _ISSUE.fullmatch) or OTHER


def sha256(value: object) -> str | None:
    match = _SHA256.fullmatch(value.lower()) if isinstance(value, str) else None
    return f"sha256:{match[1]}" if match else None


def flag(value: object) -> bool | None:
    # Equality admits NumPy's booleans and refuses the truthy string "false".
    return bool(value) if value in (True, False) else None


def count(value: object) -> int | None:
    number = _number(value)
    return None if number is None else int(number)


def milliseconds(value: object) -> float | None:
    number = _number(value)
    return None if number is None else round(number, 3)


def _number(value: object) -> float | None:
    if not isinstance(value, Real) or value < 0:
        return None
    if isinstance(value, Integral):
        return float(min(int(value), MAX_NUMBER))
    return min(float(value), float(MAX_NUMBER)) if math.isfinite(value) else None


def _first(value: object, fits: Callable[[str], object]) -> str | None:
    """Tries a string, or an enum's value and then its name. Never calls `str`, which could render content."""
    for candidate in (value.value, value.name) if isinstance(value, Enum) else (value,):
        if isinstance(candidate, str) and len(candidate) <= _MAX_TEXT and fits(text := candidate.strip()):
            return text
    return None
