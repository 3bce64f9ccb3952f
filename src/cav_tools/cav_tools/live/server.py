"""Serves one page and its news. It listens on loopback alone, and no request changes anything."""

from __future__ import annotations

import json
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

ADDRESS = "127.0.0.1"
USUAL_PORT = 6473  # below the ports of DDS
OWN_NAMES = (ADDRESS, "localhost", "::1")  # a request for another name comes from a foreign page
CLIENT_PATIENCE = 10.0  # s


class _Server(ThreadingHTTPServer):
    page: bytes
    news: Callable[[float], Mapping[str, Any]]

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser may leave at any moment."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = CLIENT_PATIENCE

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        if urlsplit(f"//{self.headers.get('Host', '')}").hostname not in OWN_NAMES:
            self.send_error(HTTPStatus.FORBIDDEN)
        elif url.path == "/":
            self._send("text/html; charset=utf-8", self.server.page)
        elif url.path == "/news":
            self._send_news(parse_qs(url.query).get("after", ["-1"])[0])
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is the run's."""

    def _send_news(self, after: str) -> None:
        try:
            time = float(after)
        except ValueError:
            time = math.nan
        if math.isnan(time):
            self.send_error(HTTPStatus.BAD_REQUEST, "after must be a time")
        else:
            self._send("application/json", json.dumps(self.server.news(time), separators=(",", ":")).encode())

    def _send(self, kind: str, content: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)


@contextmanager
def serving(page: str, news: Callable[[float], Mapping[str, Any]]) -> Iterator[str]:
    """Yields the address. ``news`` gives what has happened after a time, and is called from other threads."""
    try:
        server = _Server((ADDRESS, USUAL_PORT), _Handler)
    except OSError:
        server = _Server((ADDRESS, 0), _Handler)
    server.page, server.news = page.encode(), news
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{ADDRESS}:{server.server_address[1]}/"
        finally:
            server.shutdown()
