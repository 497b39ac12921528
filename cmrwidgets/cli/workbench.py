"""``cmrwidgets workbench``: serve the Workbench as a page of its own, through Voilà."""

import logging
import secrets
import sys
import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from cmrwidgets.cli.crew import Crew
from cmrwidgets.formats.writing.disk import save_files

_LOOPBACK = "127.0.0.1"
# Voilà's pages name a style sheet on the internet, although they carry the same icons.
_NOTHING_FROM_OUTSIDE = (
    f"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: ws://{_LOOPBACK}:*; "
    "frame-ancestors 'none'"
)


def open_workbench(port: int, browser: bool) -> int:
    """Serve the page until the user stops it."""
    if find_spec("voila") is None:
        print(
            f'The page needs Voilà. Install it with:\n\n  "{sys.executable}" -m pip install voila',
            file=sys.stderr,
        )
        return 1
    with TemporaryDirectory(ignore_cleanup_errors=True) as private, Crew(background=True):
        _serve(_write_notebook(Path(private)), port, browser)
    return 0


def _write_notebook(folder: Path) -> Path:
    code = f"from cmrwidgets.cli.workbench_page import show\nshow({str(Path.cwd())!r})"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code)],
        metadata={"kernelspec": kernel, "title": "cmrwidgets Workbench"},
    )
    path = folder / "workbench.ipynb"
    save_files({path: nbformat.writes(notebook).encode()}, overwrite=False)
    return path


def _serve(notebook: Path, port: int, browser: bool) -> None:
    from tornado.ioloop import PeriodicCallback
    from traitlets.config import Config
    from voila.app import Voila

    class Server(Voila):
        def launch_browser(self) -> None:
            # Voilà would open the address without its token.
            address = f"http://{_LOOPBACK}:{self.port}/?token={self.token}"
            print(f"The Workbench is at\n\n  {address}\n\nTo stop it, press Ctrl+C here.")
            PeriodicCallback(lambda: None, 500).start()  # Windows hears Ctrl+C only when awake
            if browser:
                _open_in_browser(address, notebook.with_name("open.html"))

    server = Server(
        notebook_path=str(notebook),
        ip=_LOOPBACK,
        port=port,
        token=secrets.token_hex(24),
        log_level=logging.WARNING,
        config_file_paths=[],  # settings meant for other dashboards could open it to the network
        config=Config({"VoilaConfiguration": {"file_allowlist": [], "show_tracebacks": True}}),
        tornado_settings={
            "allow_remote_access": False,
            "headers": {"Content-Security-Policy": _NOTHING_FROM_OUTSIDE},
        },
    )
    server.initialize([])
    server.start()


def _open_in_browser(address: str, signpost: Path) -> None:
    """Go by way of a private file, since other users can read a browser's command line."""
    page = f'<meta http-equiv="refresh" content="0;url={address}"><a href="{address}">Open</a>'
    save_files({signpost: page.encode()}, overwrite=False)
    threading.Thread(target=webbrowser.open, args=[signpost.as_uri()], daemon=True).start()
