"""Makes one HTTP request and reports what came back."""

import codecs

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
_LEADING_BLANKS = codecs.BOM_UTF8 + b" \t\r\n"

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
    is_web_page: bool
    """A captive portal or a site's catch-all page answers 200 to anything."""


def post(url: str, body: bytes, timeout_s: float) -> Reply:
    """Returns the reply, whatever its status. Raises if there is none."""
    request = urllib.request.Request(url, data=body, headers=_HEADERS, method="POST")
    with _opener(request.type).open(request, timeout=timeout_s) as response:
        text = _read(response)
        is_web_page = "html" in response.headers.get_content_type() or text.lstrip(_LEADING_BLANKS).startswith(b"<")
        return Reply(
            response.status, retry_after(response.headers.get("Retry-After", "")), _rejected(text), is_web_page
        )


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


def _read(response: HTTPResponse) -> bytes:
    try:
        return response.read(_MAX_REPLY_BYTES)
    except Exception:  # The status is the answer, even if the body is cut short.
        return b""


def _rejected(text: bytes) -> int:
    try:
        return max(0, int(json.loads(text)["rejected"]))
    except Exception:  # An endpoint of the user's own may send any body.
        return 0
