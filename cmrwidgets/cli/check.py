"""``cmrwidgets check``: try each part of the installation. This also fills the caches."""

import platform

from cmrwidgets import __version__
from cmrwidgets.cli.crew import Crew


def check_installation() -> int:
    """Print a line for each part. Return 1 if any fails."""
    print(f"cmrwidgets {__version__}, Python {platform.python_version()}, {platform.system()}")
    print("The first run compiles the samplers, which can take a minute or two.\n")
    failures = 0
    with Crew() as crew:
        for name, (works, seconds, detail) in crew.outcomes():
            failures += not works
            print(f"{'ok' if works else 'FAILED':7}{name:20}{seconds:5.1f} s  {detail}")
    print(f"\nChecks failed: {failures}." if failures else "\nEverything works.")
    return int(failures > 0)
