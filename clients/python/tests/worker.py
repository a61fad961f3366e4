"""Runs the real Worker under `wrangler dev` on loopback."""

import json
import os
import signal
import socket
import subprocess
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from mock_service import PATIENCE_S, free_port, wait_until

ROOT = Path(__file__).parents[3]
QUIET_WRANGLER = {
    "WRANGLER_SEND_METRICS": "false",
    "CLOUDFLARE_CF_FETCH_ENABLED": "false",
    "X_LOCAL_OBSERVABILITY": "false",
}
# wrangler builds the Worker first if it is out of date.
START_TIMEOUT_S = 300


class Worker:
    """Keeps its port and storage from one start to the next."""

    def __init__(self, directory):
        self._storage = directory / "storage"
        self._log = directory / "wrangler.log"
        self._port = free_port()
        self._process = None
        self.url = f"http://127.0.0.1:{self._port}"

    def start(self):
        command = [
            ROOT / "node_modules/.bin/node",
            ROOT / "node_modules/wrangler/bin/wrangler.js",
            "dev",
            "--ip=127.0.0.1",
            f"--port={self._port}",
            f"--inspector-port={free_port()}",
            f"--persist-to={self._storage}",
            "--var=MIN_SOURCES:1",
            "--var=CACHE_SECONDS:0",
        ]
        with self._log.open("w") as log:
            # Its own process group, so that one signal reaches workerd too.
            self._process = subprocess.Popen(
                command,
                cwd=ROOT,
                env=os.environ | QUIET_WRANGLER,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        wait_until(self._is_serving, START_TIMEOUT_S)

    def stop(self):
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
            process.wait(PATIENCE_S)
            wait_until(self._port_is_closed)

    def request(self, path, body=None):
        connection = HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE_S)
        try:
            connection.request("GET" if body is None else "POST", path, body)
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def json(self, path, body=None):
        status, reply = self.request(path, body)
        assert status == 200, reply
        return json.loads(reply)

    def analyze(self):
        """Fires the cron, which never fires by itself locally, and returns the stats once nothing is pending."""

        def is_done():
            self.request("/cdn-cgi/local/scheduled")
            return self.json("/v1/stats")["records_pending"] == 0

        wait_until(is_done)
        return self.json("/v1/stats")

    def _is_serving(self):
        assert self._process.poll() is None, self._log.read_text()
        try:
            return self.request("/v1/stats")[0] == 200
        except (OSError, HTTPException):
            return False

    def _port_is_closed(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) != 0
