"""A scriptable ingest endpoint on loopback."""

import gzip
import json
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

# Only a failing test waits this long.
PATIENCE_S = 30


def wait_until(condition, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@dataclass
class Answer:
    """A status of None hangs up without a reply. `hold` delays the reply until it is set."""

    status: int | None = 200
    headers: dict = field(default_factory=dict)
    body: bytes = b'{"rejected": 0}'
    hold: threading.Event | None = None


@dataclass
class Request:
    path: str
    headers: Message
    body: bytes
    at: float

    @property
    def inflated(self):
        return gzip.decompress(self.body)

    @property
    def records(self):
        return json.loads(self.inflated)["records"]

    @property
    def ids(self):
        return [record["record_id"] for record in self.records]


class MockService(ThreadingHTTPServer):
    """Gives the answers in `script` in order, then `default`."""

    def __init__(self, port=0, tls=None):
        super().__init__(("127.0.0.1", port), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.script = []
        self.default = Answer()
        self.requests = []
        self.release = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    @property
    def records(self):
        return [record for request in self.requests for record in request.records]

    @property
    def batch_sizes(self):
        return [len(request.records) for request in self.requests]

    def stall(self):
        """Leaves requests unanswered until `release` is set."""
        self.default = Answer(hold=self.release)

    def server_close(self):
        self.release.set()
        self.shutdown()
        super().server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.script.pop(0) if self.server.script else self.server.default
        self.server.requests.append(Request(self.path, self.headers, body, time.monotonic()))
        if answer.hold:
            answer.hold.wait()
        if answer.status is None:
            return
        with suppress(OSError):  # The client may have left.
            self.send_response(answer.status)
            for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer.body)

    # A followed redirect would arrive as a GET.
    do_GET = do_POST

    def log_message(self, *args):
        pass
