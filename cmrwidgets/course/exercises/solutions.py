"""Running a worked solution on the data that the student has."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from types import SimpleNamespace
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np
import pandas as pd

import cmrwidgets
from cmrwidgets.datasets.loading import load_as_user_has, stands_in
from cmrwidgets.errors import FitWarning
from cmrwidgets.formats.reporting import ReadingWarning


class Solution:
    """Code that runs when first needed, and again if its data change from stand-in to real."""

    def __init__(self, code: str) -> None:
        self._code = code
        self._variables: dict[str, Any] = {}
        self._stood_in: dict[str, bool] = {}

    def evaluate(self, expression: str) -> Any:
        """Return the value of an expression. As in a notebook, ``_`` is that of the last line."""
        with quietly():
            if not self._variables or any(stands_in(k) != v for k, v in self._stood_in.items()):
                self._variables = {}
                self._variables = self._run()
            return eval(expression, self._variables)

    def _run(self) -> dict[str, Any]:
        tree = ast.parse(self._code)
        if tree.body and isinstance(last := tree.body[-1], ast.Expr):
            tree.body[-1] = ast.Assign([ast.Name("_", ast.Store())], last.value)
        package = _Package(datasets=SimpleNamespace(load=self._load))
        variables = {"cmr": package, "np": np, "pd": pd}
        exec(compile(ast.fix_missing_locations(tree), "<solution>", "exec"), variables)
        return variables

    def _load(self, name: str, **options: str) -> Any:
        self._stood_in[name] = stands_in(name)
        return load_as_user_has(name, **options)


@contextmanager
def quietly() -> Iterator[None]:
    """Keep what marking prints, and its warnings, out of the notebook."""
    with catch_warnings(), redirect_stdout(StringIO()):
        simplefilter("ignore", FitWarning)
        simplefilter("ignore", ReadingWarning)
        yield


class _Package(SimpleNamespace):
    """The package, with some of its names replaced."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cmrwidgets, name)
