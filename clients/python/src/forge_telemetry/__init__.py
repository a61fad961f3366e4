"""Anonymous failure telemetry for FORGE. The names in `__all__` are the whole public API."""

from ._version import __version__
from .anonymizer import anonymize_record
from .collector import Stats, TelemetryCollector
from .record import FailureRecord

__all__ = ["FailureRecord", "Stats", "TelemetryCollector", "__version__", "anonymize_record"]
