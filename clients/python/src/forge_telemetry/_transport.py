"""Makes one HTTP request and reports what came back."""

# Sockets import this codec on first use. A fork during that import would leave its lock held in the child.
import encodings.idna  # noqa: F401
import json
import time
import urllib.request
from dataclasses import dataclass
from datetime import timezone
from email.utils import parsedate_to_datetime
from http.client import HTTPResponse

from ._version import __version__

SOCKET_TIMEOUT_S = 10.0
_MAX_RETRY_AFTER_S = 3600.0
_MAX_REPLY_BYTES = 1024 * 1024

_HEADERS = {
    "Content-Type": "application/json",
    "Content-Encoding": "gzip",
    # Cloudflare's Browser Integrity Check can refuse urllib's own.
    "User-Agent": f"forge-telemetry-python/{__version__}",
}


@dataclass(frozen=True)
class Reply:
    status: int
    retry_after_s: float
    rejected: int


def post(url: str, body: bytes) -> Reply:
    """Returns the reply, whatever its status. Raises if there is none."""
    request = urllib.request.Request(url, data=body, headers=_HEADERS, method="POST")
    with _opener(request.type).open(request, timeout=SOCKET_TIMEOUT_S) as response:
        return Reply(response.status, retry_after(response.headers.get("Retry-After", "")), _rejected(response))


def retry_after(header: str) -> float:
    """Reads seconds or an HTTP date. Anything else is no delay."""
    try:
        if header.strip().isdecimal():
            seconds = float(header)
        else:
            date = parsedate_to_datetime(header)
            seconds = date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), _MAX_RETRY_AFTER_S)


def _opener(scheme: str) -> urllib.request.OpenerDirector:
    """Built by hand to leave out the redirect handler: records go to the configured URL or nowhere."""
    opener = urllib.request.OpenerDirector()
    # Only the variables: asking macOS for its proxy settings can crash a forked process.
    proxies = urllib.request.getproxies_environment()
    opener.add_handler(urllib.request.ProxyHandler(proxies))
    opener.add_handler(urllib.request.HTTPHandler())
    if scheme == "https" or proxies:
        opener.add_handler(urllib.request.HTTPSHandler())
    return opener


def _rejected(response: HTTPResponse) -> int:
    try:
        return max(0, int(json.loads(response.read(_MAX_REPLY_BYTES))["rejected"]))
    except Exception:  # The status is the answer; another endpoint may send any body, or cut it short.
        return 0
