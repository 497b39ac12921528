"""Keying numba's disk cache on all the source that a compiled function can reach.

numba looks only at the file that defines a function, and pip leaves the cache behind. Unaided,
an upgrade that changes a helper or a constant would run the old machine code on the new tables.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *from cmrwidgets([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cached(compiler: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """Return ``compiler(cache=True)(function)``, under a name that changes with its sources."""
    source = Path(function.__code__.co_filename)
    try:
        name = f"{function.__name__}_{_digest(source)}"
        _remove_outdated(source, function.__name__, name)
        twin = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        twin.__qualname__, twin.__defaults__ = name, function.__defaults__
        return compiler(cache=True)(twin)
    except (OSError, RuntimeError):  # no source, or no writable folder, as on many JupyterHubs
        return compiler()(function)


@cache
def _digest(source: Path) -> str:
    """Hash a module, all that it imports from this package, and whether bounds are checked."""
    reached, waiting = {source}, [source]
    while waiting:
        new = set(_imports(waiting.pop())) - reached
        reached |= new
        waiting += new
    checked = b"checked" if numba.config.BOUNDSCHECK else b""  # type: ignore[attr-defined]
    return hashlib.sha256(checked.join(sorted(map(_text, reached)))).hexdigest()[:10]


@cache
def _text(source: Path) -> bytes:
    return source.read_bytes()


def _imports(source: Path) -> Iterator[Path]:
    for module, names in _IMPORT.findall(_text(source)):
        place = _PACKAGE.joinpath(*module.decode().split("."))
        if not place.is_dir():
            yield place.with_suffix(".py")
            continue
        inside = (place / f"{name.decode()}.py" for name in re.findall(rb"\w+", names))
        yield from filter(Path.is_file, inside)


def _remove_outdated(source: Path, function: str, current: str) -> None:
    """Delete what other versions left beside the source. A cache set elsewhere is left alone."""
    if numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return
    ours = re.compile(rf"{source.stem}\.{function}(_[0-9a-f]{{10}})?-")
    for file in (source.parent / "__pycache__").glob(f"{source.stem}.{function}*.nb[ic]"):
        if ours.match(file.name) and current not in file.name:
            with suppress(OSError):
                file.unlink()
