"""`nashbed watch`: serves the live page. It only reads, and must run without matplotlib."""

import json
import re
import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import Path
from typing import Any

from nashbed.errors import InputError
from nashbed.watch.follower import Newest

_FILES = {
    "/": ("watch.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/watch.css": ("watch.css", "text/css"),
    "/watch.js": ("watch.js", "text/javascript"),
}
# Any other name may be a foreign site's, pointed at this machine to read the page (DNS rebinding).
_LOCAL = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'"
)


def serve(
    folder: Path,
    host: str = "127.0.0.1",
    port: int = 8765,
    announce: Callable[[int], None] = lambda port: None,
) -> None:
    """Serve a run, or the newest run in a folder of runs. Returns on KeyboardInterrupt."""
    with bind(folder, host, port) as server, suppress(KeyboardInterrupt):
        announce(server.server_address[1])
        server.serve_forever()


def bind(folder: Path, host: str, port: int) -> "Server":
    if not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder; name a run folder, or a folder of runs "
            "such as runs/, and create it first if no run has"
        )
    if (folder / "runs.csv").is_file() and (folder / "summary.json").is_file():
        raise InputError(f"{folder}: is a batch, with nothing live; open it with `nashbed report`")
    try:
        return Server(folder, host, port)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port} ({getattr(error, 'strerror', error)}); "
            "choose another with --port, or any free one with --port 0"
        ) from None


class Server(socketserver.ThreadingTCPServer):
    """Not an HTTPServer, which looks up its own name and so stalls on a machine that is offline."""

    allow_reuse_address = sys.platform != "win32"  # There two servers could share a port.
    daemon_threads = True

    def __init__(self, folder: Path, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._newest, self._lock = Newest(folder), threading.Lock()
        super().__init__((host, port), _Handler)

    def state(self) -> bytes:
        with self._lock:
            return json.dumps(self._newest.snapshot(), separators=(",", ":")).encode()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def handle(self) -> None:
        with suppress(ConnectionError):  # A tab was closed.
            super().handle()

    def do_GET(self) -> None:
        route = self.path.partition("?")[0]
        if not _LOCAL.fullmatch(self.headers.get("Host", "")):
            self._send(HTTPStatus.FORBIDDEN, "text/plain", b"Open this page as localhost.\n")
        elif route == "/state":
            self._send(HTTPStatus.OK, "application/json", self.server.state())
        elif route in _FILES:
            name, kind = _FILES[route]
            home = files("nashbed.plotting" if name == "page.css" else "nashbed.watch")
            self._send(HTTPStatus.OK, kind, (home / name).read_bytes())
        else:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", b"The page is at /.\n")

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since the page asks twice a second and would flood the terminal."""

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)
