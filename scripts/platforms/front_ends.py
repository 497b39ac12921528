"""The widgets in Firefox, in Notebook 7 and under a base URL. `tour.js` drives the browser."""

import json
import secrets
import shutil
import socket
import subprocess
import time
from functools import cache
from pathlib import Path

import nbformat

from scripts.platforms.installing import fresh_install
from scripts.platforms.workshop import UV, Failed, Workshop, program

_HUB = "/hub/user/student/"
_TRAPPED = (
    "cmr.simulate(cmr.SCR(), traps=[(25 * x, 25 * y) for x in range(6) for y in range(6)], "
    "occasions=5, D=8, p0=0.25, sigma=20, seed=1)"
)
# Between them these have every kind of view: charts, dots, the grid, the map, cards and uploads.
_CELLS = (
    "import cmrwidgets as cmr\ncmr.PopulationSimulator()",
    "cmr.EncounterHistories(cmr.datasets.load('deer_mice'))",
    f"cmr.ActivityCentreMap(cmr.fit({_TRAPPED}, cmr.SCR(buffer=80), method='mle'))",
    "cmr.Lifelines()",
    "cmr.Workbench()",
)


def firefox(shop: Workshop) -> str:
    """Tour JupyterLab in Firefox."""
    return _tour(shop, "firefox", program("firefox-esr", "firefox-esr"), "jupyterlab", "/")


def notebook(shop: Workshop) -> str:
    """Tour Notebook 7 in Chromium."""
    return _tour(shop, "notebook", program("chromium", "chromium"), "notebook", "/")


def base_url(shop: Workshop) -> str:
    """Tour JupyterLab at an address such as a hub gives it."""
    return _tour(shop, "base-url", program("chromium", "chromium"), "jupyterlab", _HUB)


@cache
def _prepare(shop: Workshop) -> Path:
    npm = program("npm", "npm")
    shop.run(npm, "install", "--silent", "--prefix", "driver", "puppeteer-core@24")
    shutil.copy(Path(__file__).with_name("tour.js"), shop.folder / "driver" / "tour.mjs")
    python = fresh_install(shop)
    shop.run(*UV, "pip", "install", "-q", "--python", python, "notebook>=7,<8")
    return python


def _tour(shop: Workshop, name: str, browser: str, application: str, base: str) -> str:
    python, home, token = _prepare(shop), shop.folder / name, secrets.token_hex(16)
    shutil.rmtree(home, ignore_errors=True)
    home.mkdir()
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(code) for code in _CELLS]
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), home / "tour.ipynb"
    )
    (home / "upload.csv").write_text("id,y1,y2,y3\na,1,0,1\nb,0,1,1\nc,1,1,0\n", encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = (
        *("--no-browser", "--allow-root", "--expose-app-in-browser", "--log-level=WARN"),
        *("--ip=127.0.0.1", f"--port={port}", "--port-retries=0", f"--ServerApp.base_url={base}"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
    )
    settings = shop.settings | {"JUPYTER_TOKEN": token, "JUPYTER_CONFIG_DIR": str(home / ".config")}
    page = "lab/tree" if application == "jupyterlab" else "notebooks"
    address = f"http://127.0.0.1:{port}{base}{page}/tour.ipynb?token={token}"
    with subprocess.Popen([python, "-m", application, *options], cwd=home, env=settings) as server:
        try:
            _wait_until_listening(server, port)
            found = shop.read("node", "driver/tour.mjs", browser, address, home)
        finally:
            server.terminate()
    report = json.loads(found)
    if report["widgets"] != len(_CELLS) or report["faults"]:
        raise Failed(found)
    return f"{len(_CELLS)} widgets drew and answered in {report['browser']}"


def _wait_until_listening(server: subprocess.Popen, port: int) -> None:
    while server.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.5)
    raise Failed("the server did not start")
