"""Settles arguments, FORGE's configuration and variables into one. A bad value warns and never raises."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from urllib.parse import urlsplit

from . import _forge_config, _log
from ._wire import MAX_BATCH_RECORDS

DEFAULT_BATCH_SIZE = 100
DEFAULT_FLUSH_INTERVAL_S = 60.0
DEFAULT_FAILURE_DELAY_S = 0.2
DEFAULT_BUFFER_SIZE = 10_000
MAX_WAIT_S = 86_400.0

_MAX_BUFFER_SIZE = 10_000_000
_UNKNOWN_VERSION = "0.0.0"
_ON = ("1", "true", "yes", "on")
_OFF = ("0", "false", "no", "off")
_INGEST_PATHS = ("/v1/records", "/v1/ingest")

_PEP_440 = r"v?(\d+!)?\d+(\.\d+)*([-_.]?(a|b|c|rc|alpha|beta|pre|preview)[-_.]?\d*)?([-_.]?post\d*)?([-_.]?dev\d*)?"
_SEMVER = r"\d+\.\d+\.\d+-[a-z0-9-]+(\.[a-z0-9-]+)*"
_VERSION = re.compile(rf"(?=.{{1,64}}\Z)({_PEP_440}|{_SEMVER})(\+[a-z0-9_.-]+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Config:
    enabled: bool
    upload_url: str | None
    forge_version: str
    anonymize: bool
    include_lane_timing: bool
    batch_size: int
    flush_interval_s: float
    failure_delay_s: float
    buffer_size: int
    state_dir: str | None

    def as_arguments(self) -> dict[str, object]:
        """Arguments that give this configuration again, unless another process's variables turn more off."""
        arguments = vars(self).copy()
        url = arguments.pop("upload_url")
        return arguments | {"upload": url is not None, "endpoint": url}


def resolve(config: object, **arguments: object) -> Config:
    """An argument of None is not given. One that is comes before the configuration's value."""
    given = _forge_config.read(config)
    for name, value in arguments.items():
        if value is not None:
            given.setdefault(name, []).insert(0, value)

    def first(name: str, default: object = None) -> object:
        return next(iter(given.get(name, ())), default)

    def switch(name: str, variable: str, *, default: bool) -> bool:
        return _switch(name, given[name], variable, default=default)

    def bounded(name: str, default: float, low: float, high: float) -> float:
        return number(name, first(name, default), default, low, high)

    do_not_track = _variable("DO_NOT_TRACK").lower() not in ("", *_OFF)
    is_enabled = not do_not_track and switch("enabled", "FORGE_TELEMETRY_ENABLED", default=True)
    uploads = is_enabled and switch("upload", "FORGE_TELEMETRY_UPLOAD", default=False)
    capacity = int(bounded("buffer_size", DEFAULT_BUFFER_SIZE, 1, _MAX_BUFFER_SIZE))
    interval_s = bounded("flush_interval_s", DEFAULT_FLUSH_INTERVAL_S, 0.01, MAX_WAIT_S)
    return Config(
        enabled=is_enabled,
        upload_url=_upload_url(_variable("FORGE_TELEMETRY_ENDPOINT") or first("endpoint")) if uploads else None,
        forge_version=_forge_version(first("forge_version"), uploads) if is_enabled else _UNKNOWN_VERSION,
        anonymize=not given["anonymize"] or any(value is not False for value in given["anonymize"]),
        include_lane_timing=switch("include_lane_timing", "FORGE_TELEMETRY_LANE_TIMING", default=True),
        # A batch larger than the buffer would never fill.
        batch_size=min(capacity, int(bounded("batch_size", DEFAULT_BATCH_SIZE, 1, MAX_BATCH_RECORDS))),
        flush_interval_s=interval_s,
        failure_delay_s=min(interval_s, bounded("failure_delay_s", DEFAULT_FAILURE_DELAY_S, 0, MAX_WAIT_S)),
        buffer_size=capacity,
        state_dir=_folder(_variable("FORGE_TELEMETRY_STATE_DIR") or first("state_dir")),
    )


def opts_out(config: object) -> bool:
    """Whether the configuration of one call forbids a record of it, or its upload."""
    given = _forge_config.read(config)
    return not all(_is_on(name, value) for name in ("enabled", "upload") for value in given[name])


def number(name: str, value: object, default: float, low: float, high: float) -> float:
    """Returns the value brought into range, or the default if it is not a number."""
    given = value if isinstance(value, int) or (isinstance(value, float) and not math.isnan(value)) else None
    used = default if given is None else min(max(given, low), high)
    if used != given:
        _log.warn(f"{name} must be a number from {low:.10g} to {high:.10g}; using {used:.10g}")
    return used


def _variable(name: str) -> str:
    return os.environ.get(name, "").strip()


def _switch(name: str, values: Iterable[object], variable: str, *, default: bool) -> bool:
    """Off wins, so that neither the program nor its operator can undo the other's opt-out."""
    votes = [_is_on(name, value) for value in values]
    if text := _variable(variable):
        votes.append(_is_on(variable, text))
    return all(votes) if votes else default


def _is_on(name: str, value: object) -> bool:
    word = str(value).strip().lower() if isinstance(value, str | int) else ""
    if word not in _ON + _OFF:
        _log.warn(f"{name} must be true or false; taking it as false")
    return word in _ON


def _folder(value: object) -> str | None:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if value is not None:
        _log.warn("state_dir must be a path; using the default")
    return None


def _upload_url(endpoint: object) -> str | None:
    if endpoint is None:
        _log.warn("upload is on but FORGE_TELEMETRY_ENDPOINT is not set; nothing will be sent")
        return None
    url = _ingest_url(endpoint.strip()) if isinstance(endpoint, str) else None
    if url is None:
        # The value is not repeated: it may hold a password.
        _log.warn("the endpoint must be an ASCII http(s) URL without a user name; nothing will be sent")
    return url


def _ingest_url(endpoint: str) -> str | None:
    try:
        url = urlsplit(endpoint)
        usable = url.scheme in ("http", "https") and url.hostname and url.port != 0 and url.username is None
    except ValueError:
        return None
    if not usable or not re.fullmatch(r"[!-~]+", endpoint):
        return None
    path = url.path.rstrip("/")
    is_base = (not path or path != url.path) and not path.endswith(_INGEST_PATHS)
    return url._replace(path=path + _INGEST_PATHS[0] if is_base else path, fragment="").geturl()


def _forge_version(given: object, uploads: bool) -> str:
    version = _installed_forge_version() if given is None else given
    if isinstance(version, str) and _VERSION.fullmatch(version.strip()):
        return version.strip()
    if given is not None or uploads:
        _log.warn(f"forge_version must be a PEP 440 or SemVer version; using {_UNKNOWN_VERSION}")
    return _UNKNOWN_VERSION


def _installed_forge_version() -> str | None:
    try:
        return metadata.version("fixpointforge")
    except Exception:  # Not installed, or one of the host's import hooks failed.
        return None
