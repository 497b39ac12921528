import re
import subprocess
import sys
from contextlib import suppress

import vl_convert

from cmrwidgets.charts.display import to_png, to_svg


def test_drawing_fetches_nothing_and_leaves_the_users_own_charts_free_to(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # A process, because vl-convert holds the GIL while it waits for an answer.
    command = [sys.executable, "-u", "-m", "http.server", "0", "--bind", "127.0.0.1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as server:
        try:
            address = re.search(r"http://[\d.:]+", server.stdout.readline())[0]
            for name, draw in {"a": to_svg, "b": to_png, "own": vl_convert.vegalite_to_svg}.items():
                with suppress(ValueError, PermissionError):
                    draw({"data": {"url": f"{address}/{name}"}, "mark": "point"})
        finally:
            server.terminate()
        assert set(re.findall(r"GET /(\w+)", server.stderr.read())) == {"own"}
