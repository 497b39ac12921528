"""Try the package beyond the quick suite: python -m scripts.platforms [trial ...].

It runs on Debian, and installs only into a scratch folder. The exit status is 1 if a trial fails
or cannot be run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from scripts.platforms import arm64, front_ends, installing, versions, wheels
from scripts.platforms.workshop import Failed, NotRun, Workshop

TRIALS: dict[str, Callable[[Workshop], str]] = {
    "wheels": wheels.wheels,
    "readme": installing.readme,
    "upgrade": installing.upgrade,
    "firefox": front_ends.firefox,
    "notebook": front_ends.notebook,
    "base-url": front_ends.base_url,
    "lowest": versions.lowest,
    "3.12": partial(versions.newest, python="3.12"),
    "3.13": partial(versions.newest, python="3.13"),
    "upcoming": versions.upcoming,
    "arm64": arm64.arm64,
}


def main() -> int:
    """Run the chosen trials, and print a line for each."""
    parser = argparse.ArgumentParser(prog="python -m scripts.platforms", description=__doc__)
    parser.add_argument("trials", nargs="*", help=f"default: all of {', '.join(TRIALS)}")
    parser.add_argument("--keep", type=Path, help="work, or carry on, in this folder")
    asked = parser.parse_args()
    if unknown := set(asked.trials) - TRIALS.keys():
        parser.error(f"no such trial: {', '.join(unknown)}")
    lines = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = (asked.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        shop = Workshop(folder)
        for name in asked.trials or TRIALS:
            start = time.monotonic()
            status, detail = _attempt(TRIALS[name], shop)
            lines.append(f"{status:9}{name:10}{time.monotonic() - start:5.0f} s  {detail}")
            print(lines[-1], flush=True)
    if len(lines) > 1:
        print("", *lines, sep="\n")
    return int(not all(line.startswith("ok") for line in lines))


def _attempt(trial: Callable[[Workshop], str], shop: Workshop) -> tuple[str, str]:
    try:
        return "ok", trial(shop)
    except NotRun as reason:
        return "NOT RUN", str(reason)
    except (Failed, subprocess.SubprocessError) as fault:
        return "FAILED", str(fault)


if __name__ == "__main__":
    sys.exit(main())
