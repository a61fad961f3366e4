"""Anonymous failure telemetry. The FORGE client is the names in `__all__`; the crash reporter is in `crashes`."""

import atexit
import sys

from ._version import __version__

# The FORGE client loads on first use, so that a program that only reports crashes does not pay for it, or for `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .anonymizer import anonymize_record
    from .collector import Stats, TelemetryCollector
    from .record import FailureRecord
else:
    _HOMES = {
        "FailureRecord": "record",
        "Stats": "collector",
        "TelemetryCollector": "collector",
        "anonymize_record": "anonymizer",
    }

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name in _HOMES:
            return getattr(import_module(f".{_HOMES[name]}", __name__), name)
        if name in _HOMES.values():
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


__all__ = ["FailureRecord", "Stats", "TelemetryCollector", "__version__", "anonymize_record"]


# Registered on import, so that it runs after the program's own exit handlers, which may still record.
@atexit.register
def _flush() -> None:
    if loaded := sys.modules.get(f"{__name__}._exit"):
        loaded.flush_all()
