import os

import pytest

from forge_telemetry import TelemetryCollector, _log, _uploader
from mock_service import MockService


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    """Keeps the developer's own settings from steering a test, or its records, elsewhere."""
    for name in list(os.environ):
        if name.startswith("FORGE_TELEMETRY_") or name == "DO_NOT_TRACK":
            monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_log, "_warned", set())


@pytest.fixture
def service():
    with MockService() as mock:
        yield mock


@pytest.fixture
def uploading(service, monkeypatch):
    """Makes collectors that upload to `service` and back off for milliseconds."""
    monkeypatch.setattr(_uploader, "FIRST_BACKOFF_S", 0.005)
    made = []

    def make(**options):
        defaults = {"forge_version": "2.0.0", "upload": True, "endpoint": service.url}
        made.append(TelemetryCollector(**defaults | options))
        return made[-1]

    yield make
    service.release.set()
    for collector in made:
        collector.close(1)
