"""``cmrwidgets workbench``, from the command to the report."""

import os
import re
import socket
import subprocess
import sys
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

import cmrwidgets as cmr
from cmrwidgets.formats import to_files
from tests.browser.server import TIMEOUT

pytest.importorskip("voila")

# The command as typed, except that it compiles nothing ahead and only names what it would open.
COMMAND = """
import sys, webbrowser
from cmrwidgets.cli import crew, main
crew.PARTS = {}
webbrowser.open = print
sys.exit(main())
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("José's survey")
    (folder / "voila.json").write_text('{"Voila": {"token": ""}}')
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        server = psutil.Popen(
            [sys.executable, "-c", COMMAND, "workbench", "--port", port],
            cwd=folder,
            env=os.environ | {"IPYTHONDIR": str(folder / ".ipython")},
            stdout=subprocess.PIPE,
            text=True,
        )
        address, signpost = (
            next(line.strip() for line in server.stdout if scheme in line)
            for scheme in ("http://", "file://")
        )
    try:
        yield SimpleNamespace(server=server, folder=folder, address=address, signpost=signpost)
    finally:
        kernels = server.children()
        server.terminate()
        server.communicate(timeout=60)
    assert not psutil.wait_procs(kernels, timeout=20)[1]


def test_it_listens_on_loopback_and_starts_nothing_without_the_token(served):
    listening = [c.laddr.ip for c in served.server.net_connections() if c.status == "LISTEN"]
    assert set(listening) <= {"127.0.0.1"}
    origin, token = served.address.split("/?token=")
    assert origin.startswith("http://127.0.0.1:") and len(token) == 48
    get = build_opener(ProxyHandler({})).open
    for address in (origin, f"{origin}/?token=mistyped"):
        assert "/login" in get(address).url
    with pytest.raises(HTTPError, match="403"):
        get(Request(served.address, headers={"Host": "elsewhere.invalid"}))


def test_from_upload_to_report(served, lab, tmp_path):
    # The shared lab's browser, because a thread can hold only one Playwright.
    with lab.page.context.browser.new_context(viewport=lab.page.viewport_size) as context:
        page = context.new_page()
        outside, errors = [], []
        page.route(
            re.compile(r"^https?://(?!127\.0\.0\.1:)"),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.set_default_timeout(TIMEOUT * 1000)

        def press(label):
            page.locator("button:visible").filter(has_text=label).first.click()

        page.goto(served.signpost, wait_until="commit")
        ((name, content),) = to_files(cmr.datasets.load("deer_mice"), "csv").items()
        upload = {"name": name, "mimeType": "text/csv", "buffer": content}
        page.locator("input[type=file]").first.set_input_files(upload)
        for step in ("histories", "models"):
            press(re.compile(rf"Next:\s{step}"))
        press(re.compile(r"Fit\sthe\smodels"))
        page.locator(".cmr-verdicts:visible").wait_for()
        page.locator("svg.marks:visible").first.wait_for()
        headline = page.locator(".cmr-headline b").inner_text()
        assert 38 <= float(headline) < 50
        assert page.locator(".cmr-still:visible").count() == 0
        press(re.compile(r"Next:\sdownload"))
        with page.expect_download() as download:
            press("Report")
        download.value.save_as(tmp_path / "report.html")
        press(re.compile(r"current\sfolder"))
        page.get_by_text("Saved as").wait_for()
        assert len(list(served.folder.glob("*-analysis.zip"))) == 1
        assert (outside, errors) == ([], [])

        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator(".cmr-headline b").inner_text() == headline
