"""The package as pip installs it. Building fetches the build backend from the package index."""

import json
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from forge_telemetry import __version__

PACKAGE = Path(__file__).parents[1]
PROBE = """
import json, forge_telemetry
from importlib import metadata
from forge_telemetry.anonymizer import anonymize_record
from forge_telemetry.collector import TelemetryCollector

record = TelemetryCollector().record({"content_type": "TEXT", "passed": True, "iterations": 1, "converged": True})
print(json.dumps({
    "version": metadata.version("forge-telemetry"),
    "requires": metadata.requires("forge-telemetry"),
    "typed": any(file.name == "py.typed" for file in metadata.files("forge-telemetry")),
    "public": forge_telemetry.__all__,
    "type": anonymize_record(record).content.type,
}))
"""
EXPECTED = {
    "version": __version__,
    "requires": None,
    "typed": True,
    "public": ["FailureRecord", "Stats", "TelemetryCollector", "__version__", "anonymize_record"],
    "type": "TEXT",
}


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install_and_probe(requirement, directory):
    """Installs into an empty environment, where only the standard library can be imported."""
    venv.create(directory, symlinks=True)
    run(sys.executable, "-m", "pip", "--python", directory / "bin/python", "install", requirement)
    return json.loads(run(directory / "bin/python", "-I", "-c", PROBE))


@pytest.fixture
def repository(tmp_path):
    root = tmp_path / "repository"
    shutil.copytree(PACKAGE, root / "clients/python", ignore=shutil.ignore_patterns(".*", "__pycache__", "dist"))
    return root


def test_a_built_wheel_installs(repository, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "--wheel-dir", tmp_path / "dist", repository / "clients/python")
    wheel = tmp_path / f"dist/forge_telemetry-{__version__}-py3-none-any.whl"
    assert install_and_probe(wheel, tmp_path / "venv") == EXPECTED


def test_a_git_url_installs(repository, tmp_path, monkeypatch):
    # Under a git hook, these would point the commands below at the real repository.
    for name in run("git", "rev-parse", "--local-env-vars").split():
        monkeypatch.delenv(name, raising=False)
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Add the client"]):
        run("git", *settings, *arguments, cwd=repository)
    url = f"git+{repository.as_uri()}#subdirectory=clients/python"
    assert install_and_probe(url, tmp_path / "venv") == EXPECTED
