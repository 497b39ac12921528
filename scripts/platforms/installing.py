"""The README's commands in a new environment, and an upgrade by pip from the first release."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil

from scripts.platforms.workshop import ROOT, Failed, NotRun, Workshop, find_python

_FIRST_RELEASE = "9c8644d"
_PATIENCE = 3600  # seconds


def readme(shop: Workshop) -> str:
    """Type the README's first commands in the checkout. A notebook must then compile nothing."""
    text = (shop.source / "README.md").read_text(encoding="utf-8")
    commands = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)[0]
    home, python = shop.folder / "home", _new_environment(shop, "fresh")
    shutil.rmtree(home, ignore_errors=True)
    (home / ".jupyter").mkdir(parents=True)
    server = {"ServerApp": {"allow_root": True, "port": 0}}
    (home / ".jupyter" / "jupyter_server_config.json").write_text(json.dumps(server))
    opened = home / "opened"
    settings = {
        "HOME": str(home),
        "BROWSER": f"sh -c 'touch {opened}' %s",  # stands for the browser
        "PATH": f"{python.parent}{os.pathsep}{shop.settings['PATH']}",
    }
    terminal = psutil.Popen(
        ["sh", "-ec", commands],
        cwd=shop.source,
        env=shop.settings | settings,
        stdin=subprocess.DEVNULL,
        process_group=0,
    )
    try:
        deadline = time.monotonic() + _PATIENCE
        while not opened.exists() or _compiling(terminal):
            if terminal.poll() is not None or time.monotonic() > deadline:
                raise Failed("JupyterLab did not start, or the compiling did not end")
            time.sleep(2)
    finally:
        if terminal.poll() is None:
            os.killpg(terminal.pid, signal.SIGTERM)
        terminal.wait()
    compiled = _compiled_files(python)
    shop.run(python, "-m", "cmrwidgets", "check", cwd=home / "cmrwidgets-course" / "lessons")
    if not compiled or _compiled_files(python) != compiled:
        raise Failed("the background did not compile the copy that notebooks import")
    return f"JupyterLab opened, and {len(compiled)} functions were compiled behind it"


def fresh_install(shop: Workshop) -> Path:
    """Return the Python in which the README's commands ran; run them if they have not."""
    python = shop.folder / "fresh" / "bin" / "python"
    if not python.exists():
        readme(shop)
    return python


def upgrade(shop: Workshop) -> str:
    """Install and warm the first release, upgrade it, and compare it with a fresh install."""
    old = shop.folder / "first-release"
    try:
        shop.read("git", "archive", "--output", f"{old}.tar", _FIRST_RELEASE, cwd=ROOT)
    except Failed:
        raise NotRun(f"this clone's history lacks {_FIRST_RELEASE}") from None
    shutil.unpack_archive(f"{old}.tar", old)
    fresh_install(shop)
    python = _new_environment(shop, "upgraded")
    for tree in (old, shop.source):
        built = shop.folder / "wheels" / tree.name
        shop.run(python, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", built, tree)
        shop.run(python, "-m", "pip", "install", "--quiet", "--upgrade", *built.glob("*.whl"))
        shop.run(python, "-m", "cmrwidgets", "check")
        shop.run(python, "-m", "cmrwidgets", "lab", "--copy-only", "course")
    upgraded, fresh = (_numbers(shop, name) for name in ("upgraded", "fresh"))
    if differing := [fit for fit in fresh if upgraded[fit] != fresh[fit]]:
        raise Failed(f"these fits differ from a fresh install's: {'; '.join(differing)}")
    return f"{len(fresh)} seeded fits are the same to the last bit as a fresh install's"


def _new_environment(shop: Workshop, name: str) -> Path:
    shop.run(find_python("3.13"), "-m", "venv", "--clear", name)
    return shop.folder / name / "bin" / "python"


def _compiling(terminal: psutil.Process) -> bool:
    try:
        return any("cmrwidgets.cli.parts" in p.cmdline() for p in terminal.children(recursive=True))
    except psutil.Error:  # one has just ended
        return True


def _compiled_files(python: Path) -> set[Path]:
    return set(python.parents[1].glob("lib/*/site-packages/cmrwidgets/**/*.nbc"))


def _numbers(shop: Workshop, name: str) -> dict[str, str]:
    file = shop.folder / f"{name}.json"
    # The checkout goes last on the path: it gives the cases, and the environment the package.
    code = (
        f"import sys; sys.path.append({str(shop.source)!r}); "
        f"from benchmarks.same_numbers import record; record({str(file)!r}, '')"
    )
    shop.run(shop.folder / name / "bin" / "python", "-c", code)
    fits = json.loads(file.read_text(encoding="utf-8"))
    return {fit: json.dumps(found["numbers"]) for fit, found in fits.items()}  # NaN equals NaN
