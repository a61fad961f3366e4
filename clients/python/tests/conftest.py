import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from forge_telemetry import TelemetryCollector, _log, _schedule
from mock_service import PATIENCE_S, MockService

TESTS = Path(__file__).parent
PRELUDE = """
import atexit, multiprocessing, os, signal, sys, threading, time, warnings
from forge_telemetry import TelemetryCollector
from results import failure, record_many, result

# Python 3.12 and later warn about any fork while a thread runs.
warnings.filterwarnings("ignore", ".*multi-threaded")
collector = TelemetryCollector(forge_version="2.0.0")
"""


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch, tmp_path):
    """Keeps the developer's own settings from steering a test, or its records, elsewhere."""
    for name in list(os.environ):
        if name.startswith("FORGE_TELEMETRY_") or name == "DO_NOT_TRACK":
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_log, "_warned", set())


@pytest.fixture
def service():
    with MockService() as mock:
        yield mock


@pytest.fixture
def uploading(service, monkeypatch):
    """Makes collectors that upload to `service` and back off for milliseconds."""
    monkeypatch.setattr(_schedule, "FIRST_BACKOFF_S", 0.005)
    made = []

    def make(**options):
        defaults = {"forge_version": "2.0.0", "upload": True, "endpoint": service.url}
        made.append(TelemetryCollector(**defaults | options))
        return made[-1]

    yield make
    service.release.set()
    for collector in made:
        collector.close(1)


@pytest.fixture
def start(service, tmp_path):
    """Starts a host program that uploads to `service`. HOST_PYTHON picks another interpreter for it."""
    started = []

    def start(program, *, prelude=PRELUDE, python=None, arguments=("host.py",), **variables):
        (tmp_path / "host.py").write_text(prelude + textwrap.dedent(program))
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, [TESTS, TESTS.parent / "src"])),
            "FORGE_TELEMETRY_UPLOAD": "true",
            "FORGE_TELEMETRY_ENDPOINT": service.url,
        }
        command = [python or os.environ.get("HOST_PYTHON", sys.executable), *arguments]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment | variables, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def run(start):
    """Runs a host program, which must end by itself, cleanly and in silence."""

    def run(program, **options):
        process = start(program, **options)
        output, errors = process.communicate(timeout=PATIENCE_S)
        assert (process.returncode, errors) == (0, "")
        return output

    return run
