"""The ``cmrwidgets`` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from cmrwidgets import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    parser = _parser()
    options, for_jupyter = parser.parse_known_args(arguments)
    if for_jupyter and (options.command != "lab" or not all(a[:1] == "-" for a in for_jupyter)):
        parser.error(f"unrecognised arguments: {' '.join(for_jupyter)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)  # for Windows code pages
    try:
        # Each command is imported when chosen, so that --help is instant.
        if options.command == "lab":
            from cmrwidgets.cli.lab import open_lab

            for name in _SPACED_JUPYTER_OPTIONS:
                if getattr(options, name) is not None:
                    for_jupyter.append(f"--{name}={getattr(options, name)}")
            return open_lab(options.folder.expanduser().resolve(), for_jupyter, options.copy_only)
        if options.command == "workbench":
            from cmrwidgets.cli.workbench import open_workbench

            return open_workbench(options.port, options.browser)
        if options.command == "download":
            from cmrwidgets.cli.download import download_all

            return download_all(options.folder and options.folder.expanduser().resolve())
        if options.command == "results":
            from cmrwidgets.cli.results import print_results

            return print_results(options.folder, options.by, options.csv)
        if options.command == "check":
            from cmrwidgets.cli.check import check_installation

            return check_installation()
    except OSError as error:
        # The package's own errors have no number, and name their cure.
        cure = ". Name a folder that you can write to." if error.errno else ""
        print(f"cmrwidgets: {error}{cure}", file=sys.stderr)
        return 1
    parser.print_help()
    return 0


# Declared here so that the value in "--port 8889" is not taken for the folder.
_SPACED_JUPYTER_OPTIONS = ("port", "ip", "browser")


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"give a number from 1 to 65535, not {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cmrwidgets", description='Capture-recapture in Jupyter. Start with "cmrwidgets lab".'
    )
    parser.add_argument("--version", action="version", version=f"cmrwidgets {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="command")
    lab = commands.add_parser(
        "lab",
        help="copy the course to your own folder and open it in JupyterLab",
        description="Copy the course to your own folder and open it in JupyterLab. Notebooks that "
        "you have edited are never overwritten; delete one to get a fresh copy.",
        epilog="Other options go to JupyterLab, such as --no-browser or --port=8889.",
        allow_abbrev=False,
    )
    lab.add_argument(
        "folder", nargs="?", type=Path, default="~/cmrwidgets-course", help="default: %(default)s"
    )
    lab.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    for name in _SPACED_JUPYTER_OPTIONS:
        lab.add_argument(f"--{name}", help=argparse.SUPPRESS)
    workbench = commands.add_parser(
        "workbench",
        help="analyse your own file on a page in the browser, with no notebook",
        description="Open the Workbench as a page of its own, which only this computer can reach.",
    )
    workbench.add_argument(
        "--port", type=_port, default=8866, help="default: %(default)s, or the next that is free"
    )
    workbench.add_argument(
        "--no-browser", dest="browser", action="store_false", help="only print the address"
    )
    download = commands.add_parser(
        "download", help="fetch the case-study data, for use without internet"
    )
    download.add_argument(
        "folder", nargs="?", type=Path, help="a folder to share; default: this computer's cache"
    )
    results = commands.add_parser("results", help="make a table of a class's hand-ins")
    results.add_argument("folder", type=Path, help="the folder that holds the hand-ins")
    results.add_argument("--by", choices=("exercise", "student"), default="exercise")
    results.add_argument("--csv", type=Path, metavar="FILE", help="also save it in this new file")
    commands.add_parser("check", help="check this installation, and compile the samplers")
    return parser
