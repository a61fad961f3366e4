"""The random id by which the service counts installs. Nothing about the machine goes into it."""

import os
import re
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from . import _log

_FILE = "deployment-id"
_ID = re.compile(rb"[0-9a-f]{64}")


def load_or_make(state_dir: str | None) -> str:
    try:
        path = (Path(state_dir) if state_dir else _default_folder()) / _FILE
        return _read(path) or _make(path)
    except Exception as error:
        _log.info(f"the deployment id cannot be kept ({type(error).__name__}), so it lasts as long as this process")
        return _process_id()


@cache
def _process_id() -> str:
    return secrets.token_hex(32)


def _default_folder() -> Path:
    named = Path(os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME", ""))
    return (named if named.is_absolute() else Path.home() / ".local/state") / "forge-telemetry"


def _read(path: Path) -> str | None:
    """Only an id is ever taken from the file, whatever else was put there."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        if _ID.fullmatch(text := file.read(128).strip()):
            return text.decode()
    return None


def _make(path: Path) -> str:
    made = secrets.token_hex(32)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}")
    try:
        draft.touch(mode=0o600)
        draft.write_text(made + "\n", encoding="ascii")
        # Linking fails if another process got there first, so workers that start together agree.
        with suppress(OSError):
            os.link(draft, path)
        if kept := _read(path):
            return kept
        draft.replace(path)
        return made
    finally:
        draft.unlink(missing_ok=True)
