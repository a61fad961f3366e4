"""What happens at a crash: scrub, ask, send, and tell the user."""

import json
import platform
import re
import secrets
import sys
import threading
import time

from . import _scrub, _terminal, _wording
from ._consent import Consent
from ._service import Service, envelope

# Of the 2 seconds that a crash may take, the rest is for loading this code and for ending.
_BUDGET_SECONDS = 1.6


class Reporting:
    def __init__(self, dsn: str, release: str, modules: list[str], enabled: bool | None) -> None:
        named = re.fullmatch(r"(.+?)[@/ -]v?\d+[.-].*", release)
        self._name = named[1] if named else modules[0] if modules else "this program"
        self._release = release
        self._modules = [module.replace("-", "_") for module in modules or [self._name]]
        self._service = Service.at(dsn)
        self._consent = Consent(f"{self._name}-{self._service and self._service.project}", enabled)
        self._asking = threading.RLock()
        self._last_reported: BaseException | None = None
        self._said: set[str] = set()

    def count_runs(self, runs: int) -> None:
        if self._service and self._consent.answer():
            install = self._consent.install_id()
            aggregate = {"exited": runs, **({"did": install} if install else {})}
            sessions = json.dumps({"attrs": {"release": self._release}, "aggregates": [aggregate]})
            self._service.send(envelope("sessions", sessions, secrets.token_hex(16)), None, _BUDGET_SECONDS)

    def report(self, error: BaseException, handled: bool) -> None:
        started = time.monotonic()
        cause = _scrub.find_cause(error, self._modules)
        if cause is None or cause is self._last_reported:
            return
        crash = _scrub.scrub(cause, self._modules)
        # Without a frame of ours, an uncaught exception is the host's.
        if not handled and not crash.frames:
            return
        self._last_reported = cause
        if self._service is None:
            self._say(_wording.BAD_DSN)
            return
        seconds_left = _BUDGET_SECONDS - (time.monotonic() - started)

        question = {"platform": "python", "release": self._release, "exception": crash.as_exception(handled)}
        event: dict[str, object] = {"event_id": secrets.token_hex(16), **question, "contexts": _contexts()}
        with self._asking:
            agreed = self._consent.answer()
            if agreed is None and self._consent.may_ask() and _terminal.is_attended():
                agreed = self._ask(self._service, self._identified(event, self._consent.proposed_id))
        if agreed:
            body = self._identified(event, self._consent.install_id())
            stored, answer = self._service.send(envelope("event", body), json.dumps(question), seconds_left)
            if known := _wording.known_bug(answer):
                self._say(known)
            elif stored and _terminal.is_attended():
                self._say(_wording.REPORTED)
        elif agreed is False:
            self._say(_wording.not_sent(self._service.link(self._release, crash)))

    def _ask(self, service: Service, event: str) -> bool | None:
        reply = None
        try:
            reply = _terminal.ask(_wording.question(self._name, service.origin, event, self._consent.file))
        finally:
            self._consent.remember(None if reply is None else reply.strip().lower() in ("y", "yes"))
        return self._consent.answer()

    @staticmethod
    def _identified(event: dict[str, object], install: str | None) -> str:
        return json.dumps({**event, "user": {"id": install}} if install else event, separators=(",", ":"))

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            _terminal.write(f"{self._name}: {text}\n")


def _contexts() -> dict[str, object]:
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {
        "runtime": {"name": platform.python_implementation(), "version": version},
        "os": {"name": platform.system()},
    }
