"""Imports that wait until they are needed."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import lazy_loader

from cmrwidgets.errors import suggest

_SLOW = "rfc3987_syntax"


def public_names(
    package: str, file: str
) -> tuple[Callable[[str], object], Callable[[], list[str]], list[str]]:
    """Return a package's ``__getattr__``, ``__dir__`` and ``__all__``, from the stub beside it."""
    find, listing, names = lazy_loader.attach_stub(package, file)

    def find_or_suggest(name: str) -> object:
        if name not in names:
            raise AttributeError(f"{package} has no {name!r}.{suggest(name, names)}")
        return find(name)

    return find_or_suggest, listing, names


def import_jsonschema() -> None:
    """Import jsonschema, whose IRI check then loads its parsers on first use.

    Altair and nbformat need jsonschema. Beside JupyterLab it imports rfc3987_syntax, which spends
    seconds compiling parsers for IRIs, though no chart or notebook holds one.
    """
    if "jsonschema" in sys.modules or _SLOW in sys.modules or find_spec(_SLOW) is None:
        return
    stand_in = sys.modules[_SLOW] = ModuleType(_SLOW)
    vars(stand_in)["is_valid_syntax"] = lambda *args: import_module(_SLOW).is_valid_syntax(*args)
    try:
        import_module("jsonschema")
    finally:
        del sys.modules[_SLOW]
