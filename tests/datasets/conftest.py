import hashlib
import socket
import ssl
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from cmrwidgets.datasets.entries import ENTRIES, Source

SHELLS = b"\td1\td2\twidth\n1\t1\t0\t10.5\n2\t1\t1\t20\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        state = self.server.state
        state.requests += 1
        if state.mode == "silent":
            state.finished.wait(30)
            return
        self.send_response(404 if state.mode == "gone" else 200)
        self.send_header("Content-Length", str(len(SHELLS)))
        self.end_headers()
        self.wfile.write({"wrong": SHELLS[::-1], "broken": SHELLS[:9]}.get(state.mode, SHELLS))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Allow downloads, with every address in the catalogue moved to a loopback server."""
    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    state = httpd.state = SimpleNamespace(
        mode="good", requests=0, finished=threading.Event(), cache=tmp_path / "cache", file=SHELLS
    )

    def point_at(port, scheme="http"):
        for name, entry in ENTRIES.items():
            if entry.source:
                checksum = hashlib.sha256(SHELLS).hexdigest()
                source = Source(f"{scheme}://127.0.0.1:{port}", entry.source.file, checksum)
                monkeypatch.setitem(ENTRIES, name, replace(entry, source=source))

    def inspect_traffic():
        """Answer as such a proxy does, with a certificate of its own. Return who signed it."""
        authority = pytest.importorskip("trustme").CA()
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert("127.0.0.1").configure_cert(context)
        accept = httpd.get_request
        httpd.get_request = lambda: (context.wrap_socket(accept()[0], server_side=True), ("", 0))
        point_at(httpd.server_port, "https")
        return authority

    state.inspect_traffic = inspect_traffic
    point_at(httpd.server_port)
    monkeypatch.delenv("CMRWIDGETS_OFFLINE")
    monkeypatch.setenv("CMRWIDGETS_CACHE", str(state.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
    with socket.socket() as closed:  # bound, so that it is ours, but never listening
        closed.bind(("127.0.0.1", 0))
        state.nowhere = f"http://127.0.0.1:{closed.getsockname()[1]}"
        state.unplug = lambda: point_at(closed.getsockname()[1])
        yield state
    state.finished.set()
    httpd.shutdown()
    httpd.server_close()
