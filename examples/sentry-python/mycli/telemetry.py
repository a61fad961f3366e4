"""Anonymous crash reports. Copy this file into your package, and set PACKAGE and DSN."""

from __future__ import annotations

import contextlib
import os
import platform
import sys
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mycli import __version__

if TYPE_CHECKING:
    from sentry_sdk.types import Event

PACKAGE = "mycli"
DSN = os.environ.get("MYCLI_DSN", "http://public@127.0.0.1:8787/7")
QUESTION = f"Send anonymous crash reports (the error's type and {PACKAGE}'s own function names)? [y/N] "
MAX_FRAMES = 50


def _consent_file() -> Path:
    """It holds "off", or a random id for this install."""
    base = os.environ.get("XDG_CONFIG_HOME") or os.environ.get("APPDATA") or Path.home() / ".config"
    return Path(base, PACKAGE, "telemetry")


def set_consent(agreed: bool) -> None:
    path = _consent_file()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(uuid.uuid4().hex if agreed else "off")


def _install_id() -> str | None:
    """None without consent. Only a person at a terminal is asked, and only once."""
    if os.environ.get("DO_NOT_TRACK", "").lower() not in ("", "0", "false"):
        return None
    # A missing or read-only home, or an answer that never comes, means no.
    with contextlib.suppress(OSError, RuntimeError, EOFError, ValueError):
        if not _consent_file().exists() and sys.stdin.isatty() and sys.stdout.isatty():
            set_consent(input(QUESTION).strip().lower() in ("y", "yes"))
        return uuid.UUID(_consent_file().read_text().strip()).hex
    return None


def _package_of(module: str | None) -> str:
    return (module or "builtins").split(".")[0]


def _rebuild_exception(raised: dict[str, Any]) -> dict[str, Any]:
    frames = (raised.get("stacktrace") or {}).get("frames") or []
    own = [frame for frame in frames if _package_of(frame.get("module")) == PACKAGE]
    # Any other type may be the user's own. Add your dependencies here to tell their errors apart.
    is_public = _package_of(raised.get("module")) in {PACKAGE, *sys.stdlib_module_names}
    return {
        "type": raised.get("type") if is_public else "other",
        "mechanism": {"type": "generic", "handled": (raised.get("mechanism") or {}).get("handled", True)},
        "stacktrace": {"frames": [{"module": it["module"], "function": it["function"]} for it in own[-MAX_FRAMES:]]},
    }


def _rebuild(event: Event, install_id: str) -> Event | None:
    """A new event of the few fields that are safe. Deleting from the SDK's event would miss what it adds next year."""
    chain = event.get("exception", {}).get("values")
    if not chain or chain[-1].get("type") == "KeyboardInterrupt":
        return None
    return {
        "event_id": event["event_id"],
        "timestamp": event["timestamp"],
        "platform": "python",
        "release": f"{PACKAGE}@{__version__}",
        "user": {"id": install_id},
        "contexts": {
            "runtime": {"name": platform.python_implementation(), "version": "{}.{}".format(*sys.version_info)},
            "os": {"name": platform.system()},
        },
        "exception": {"values": [_rebuild_exception(raised) for raised in chain]},
    }


def start() -> None:
    """Reports uncaught exceptions, if the user has agreed."""
    install_id = _install_id()
    if install_id is None:
        return
    import sentry_sdk
    from sentry_sdk.integrations.atexit import AtexitIntegration
    from sentry_sdk.integrations.excepthook import ExcepthookIntegration

    sentry_sdk.init(
        dsn=DSN,
        release=f"{PACKAGE}@{__version__}",
        # The envelope's header repeats it, and otherwise it is read from the user's SENTRY_ENVIRONMENT.
        environment="production",
        default_integrations=False,
        integrations=[ExcepthookIntegration(), AtexitIntegration(callback=lambda *_: None)],
        auto_session_tracking=False,
        send_client_reports=False,
        before_send=lambda event, _hint: _rebuild(event, install_id),
    )
