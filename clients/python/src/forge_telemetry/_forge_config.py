"""Finds the telemetry settings in FORGE's configuration: parsed YAML, a part of it, or a `ForgeConfig`."""

import os
from collections.abc import Mapping

from . import _log

_NAMES = (
    "enabled",
    "upload",
    "endpoint",
    "anonymize",
    "include_lane_timing",
    "batch_size",
    "flush_interval_s",
    "failure_delay_s",
    "buffer_size",
    "state_dir",
)


def read(config: object) -> dict[str, list[object]]:
    """Returns every value given for each setting, since one can be written in several places."""
    found: dict[str, list[object]] = {name: [] for name in _NAMES}
    try:
        for section, prefix in _sections(config):
            for name in _NAMES:
                if (value := _member(section, prefix + name)) is not None:
                    found[name].append(value)
    except Exception:
        # It may hold an opt-out.
        _log.warn("config must be a mapping or FORGE's configuration object; recording is off")
        found["enabled"].append(False)
    return found


def _sections(config: object) -> list[tuple[object, str]]:
    if config is None:
        return []
    if isinstance(config, str | bytes | int | list | tuple | os.PathLike):
        raise TypeError
    forge = _member(config, "forge")
    root = config if forge is None else forge
    telemetry = _member(root, "telemetry")
    if isinstance(telemetry, str | int):
        telemetry = {"enabled": telemetry}
    elif telemetry is None and forge is None and isinstance(config, Mapping):
        telemetry = config
    return [(telemetry, ""), (root, "telemetry_"), (config, "telemetry_")]


def _member(source: object, name: str) -> object:
    return source.get(name) if isinstance(source, Mapping) else getattr(source, name, None)
