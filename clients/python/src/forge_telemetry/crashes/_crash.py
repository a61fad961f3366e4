"""All that is kept of an exception."""

from typing import NamedTuple


class Frame(NamedTuple):
    module: str
    function: str


class Site(NamedTuple):
    """Where the innermost own frame stood. Its source is only hashed, since it may spell out the message."""

    filename: str
    lineno: int
    line_hash: str | None
    line_raises: bool


class Crash(NamedTuple):
    type: str
    frames: list[Frame]
    """Innermost first."""
    site: Site | None

    def as_exception(self, handled: bool) -> dict[str, object]:
        frames = [frame._asdict() for frame in reversed(self.frames)]
        if self.site:
            frames[-1].update({name: value for name, value in self.site._asdict().items() if value})
        return {"values": [{"type": self.type, "mechanism": {"handled": handled}, "stacktrace": {"frames": frames}}]}

    def as_link_fields(self) -> list[tuple[str, object]]:
        fields: list[tuple[str, object]] = [("type", self.type)]
        fields += [("at", f"{frame.module}:{frame.function}") for frame in self.frames]
        if site := self.site:
            fields += [("line", site.lineno), ("hash", site.line_hash), ("raises", int(site.line_raises))]
        return [(name, value) for name, value in fields if value]
