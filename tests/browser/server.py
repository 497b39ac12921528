"""A throw-away JupyterLab server on the loopback address."""

import json
import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager

from tests.kernel_sockets import TRANSPORT

TIMEOUT = int(
    os.environ.get("BROWSER_TIMEOUT", 180)
)  # seconds; generous because a first fit compiles
# JupyterLab's defaults, except that it does not offer to fetch news.
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def serve(home):
    """Run JupyterLab with all its files under `home`, and give its host:port and token."""
    (home / "notebooks").mkdir()
    for plugin, values in SETTINGS.items():
        path = home / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values), encoding="utf-8")
    folders = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    token = secrets.token_hex(16)
    environment = {**os.environ, **{name: str(home / sub) for name, sub in folders.items()}}
    environment.update(JUPYTER_TOKEN=token, CMRWIDGETS_OFFLINE="1")
    options = [
        "--no-browser",
        "--allow-root",
        "--expose-app-in-browser",
        "--ip=127.0.0.1",
        "--port=0",
        f"--KernelManager.transport={TRANSPORT}",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
        "--ServerApp.terminals_enabled=False",
    ]
    with (home / "server.log").open("wb") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=home / "notebooks",
            env=environment,
            stdout=log,
            stderr=log,
        )
        try:
            yield f"127.0.0.1:{_wait_for_port(server, home)}", token
        finally:
            server.terminate()
            try:
                server.wait(20)
            except subprocess.TimeoutExpired:
                server.kill()


def _wait_for_port(server, home):
    deadline = time.monotonic() + TIMEOUT
    while server.poll() is None and time.monotonic() < deadline:
        for path in (home / "runtime").glob("jpserver-*.json"):
            if port := re.search(r'"port": (\d+),', path.read_text(encoding="utf-8")):
                return port[1]
        time.sleep(0.1)
    raise RuntimeError("JupyterLab did not start:\n" + (home / "server.log").read_text("utf-8"))
