"""The service that a DSN names."""

from __future__ import annotations

import json
import re
import threading
import time
from contextlib import suppress
from urllib.parse import quote, urlencode

from ._crash import Crash

_DSN = re.compile(r"(https?://)(?:[^@/]*@)?([^@/\s]+)((?:/[^/\s]+)*)/(\d+)/?")
_MAX_REPLY_BYTES = 65536
# After a wait in vain, so that many errors in one run do not each wait again.
_PAUSE_SECONDS = 60


def envelope(kind: str, payload: str, copy_id: str | None = None) -> str:
    """By `copy_id` the service knows a copy of an item that has no id of its own."""
    header = json.dumps({"event_id": copy_id} if copy_id else {})
    return f'{header}\n{{"type":"{kind}"}}\n{payload}\n'


class Service:
    def __init__(self, origin: str, prefix: str, project: str) -> None:
        self.origin = origin
        self.project = project
        self._prefix = prefix
        self._paused_until = float("-inf")

    @classmethod
    def at(cls, dsn: str) -> Service | None:
        parts = _DSN.fullmatch(dsn.strip())
        return cls(parts[1] + parts[2], parts[3], parts[4]) if parts else None

    def link(self, release: str, crash: Crash) -> str:
        """The crash is in the fragment, which a browser does not send."""
        fields = [("project", self.project), ("release", release), ("platform", "python"), *crash.as_link_fields()]
        return f"{self.origin}/#/find?{urlencode(fields, safe=':@', quote_via=quote)}"

    def send(self, items: str, question: str | None, seconds: float) -> tuple[bool, object]:
        """Whether the envelope was taken, and the answer to the question, which is looked up at the same time."""
        deadline = time.monotonic() + seconds
        if time.monotonic() < self._paused_until:
            return False, None
        requests = [_Request(f"{self.origin}{self._prefix}/api/{self.project}/envelope/", items)]
        if question:
            requests.append(_Request(f"{self.origin}/v1/lookup/{self.project}", question))
        for request in requests:
            request.start()
        for request in requests:
            request.join(max(deadline - time.monotonic(), 0))
            if request.is_alive():
                self._paused_until = time.monotonic() + _PAUSE_SECONDS
        answer = None
        with suppress(ValueError, RecursionError):
            answer = json.loads(requests[-1].reply or b"null")
        return requests[0].reply is not None, answer


class _Request(threading.Thread):
    """In a thread that can be left behind, since no time-out covers a DNS look-up or a reply that drips."""

    def __init__(self, url: str, body: str) -> None:
        super().__init__(name="crash-report", daemon=True)
        self._url, self._body = url, body
        self.reply: bytes | None = None

    def run(self) -> None:
        with suppress(Exception):
            import urllib.request as http

            # An opener of our own, without the host's handlers and without following redirects.
            opener = http.OpenerDirector()
            opener.addheaders = [("User-Agent", "forge-telemetry-reporter")]
            opener.add_handler(http.ProxyHandler())
            opener.add_handler(http.HTTPSHandler() if self._url.startswith("https:") else http.HTTPHandler())
            request = http.Request(self._url, self._body.encode(), {"Content-Type": "text/plain"})
            with opener.open(request, timeout=5) as response:
                if response.status == 200:
                    self.reply = response.read(_MAX_REPLY_BYTES)
