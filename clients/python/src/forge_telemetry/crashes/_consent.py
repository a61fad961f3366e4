"""The user's answer and the random id of this install, each kept in a file."""

import os
import re
import secrets
from contextlib import suppress
from pathlib import Path


class Consent:
    def __init__(self, project: str, enabled: bool | None) -> None:
        self._folder = _folder(re.sub(r"[^A-Za-z0-9_.-]", "_", project))
        self._answer = enabled
        self._has_asked = False
        # Shown with the question, and kept only after a yes.
        self.proposed_id = self._kept_id() or secrets.token_hex(16)

    @property
    def file(self) -> str | None:
        return str(self._folder / "answer") if self._folder else None

    def answer(self) -> bool | None:
        """None while nobody has said."""
        if os.environ.get("DO_NOT_TRACK", "").lower() not in ("", "0", "false"):
            return False
        if self._answer is not None:
            # Only True agrees: the text "false", taken from a setting, must not.
            return self._answer in (True,)
        return {"yes": True, "no": False}.get(self._read("answer"))

    def may_ask(self) -> bool:
        return not self._has_asked

    def remember(self, answer: bool | None) -> None:
        """A question that got no answer is asked again, but not in this run."""
        self._has_asked, self._answer = True, answer
        if answer is not None:
            self._write("answer", "yes" if answer else "no")

    def install_id(self) -> str | None:
        """None if it cannot be kept, since a new id for each run would pass for many installs."""
        if not self._kept_id():
            self._write("id", self.proposed_id)
        return self._kept_id()

    def _kept_id(self) -> str | None:
        kept = self._read("id")
        return kept if re.fullmatch(r"[0-9a-f]{32}", kept) else None

    def _read(self, name: str) -> str:
        with suppress(OSError, ValueError):
            if self._folder:
                return (self._folder / name).read_text("ascii").strip()
        return ""

    def _write(self, name: str, text: str) -> None:
        with suppress(OSError):
            if self._folder:
                self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                (self._folder / name).write_text(f"{text}\n", "ascii")


def _folder(project: str) -> Path | None:
    for variable, below in (("XDG_CONFIG_HOME", ""), ("APPDATA", ""), ("HOME", ".config")):
        if os.path.isabs(base := os.environ.get(variable, "")):
            return Path(base, below, "forge-telemetry", project)
    return None
