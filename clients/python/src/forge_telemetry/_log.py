"""Logging that cannot raise into the host or flood its log."""

import logging
from contextlib import suppress

_logger = logging.getLogger("forge_telemetry")
_warned: set[str] = set()


def info(message: str) -> None:
    _emit(logging.INFO, message)


def warn(message: str) -> None:
    """Warns the first time, then logs at debug level. Messages hold no data, so there are few distinct ones."""
    level = logging.DEBUG if message in _warned else logging.WARNING
    _warned.add(message)
    _emit(level, message)


def _emit(level: int, message: str) -> None:
    # The host's handlers and filters run inside this call.
    with suppress(Exception):
        _logger.log(level, "forge-telemetry: %s", message)
