"""The factors of a term: a name, or arithmetic and a few functions of names.

Python's parser gives the tree, which is then walked here. Nothing is ever run as code.
"""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, suggest

_MATHS: dict[str, Callable[[Any], Any]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
}
_CATEGORIES = ("factor", "C", "as.factor", "relevel")
FUNCTIONS = ("I", *_MATHS, "scale", "center", "poly", *_CATEGORIES)
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_HIGHEST_DEGREE = 5


@dataclass(frozen=True)
class Piece:
    """One factor of a term. In `code`, v0, v1, ... stand for `names`."""

    names: tuple[str, ...]
    code: str = "v0"

    @property
    def is_name(self) -> bool:
        """Whether it is a column or a reserved word as it stands."""
        return self.code == "v0"

    @property
    def is_category(self) -> bool:
        """Whether the formula itself asks for categories, as in factor(year)."""
        return _function(_tree(self.code)) in _CATEGORIES

    @property
    def label(self) -> str:
        """Its name in a summary, such as "weight^2" or "log(weight)"."""
        node = _tree(self.code)
        while isinstance(node, ast.Call) and _function(node) in ("I", *_CATEGORIES):
            node = node.args[0]
        text = ast.unparse(node).replace(" ** ", "^")
        return re.sub(
            r"'[^']*'|\bv(\d+)\b", lambda m: self.names[int(m[1])] if m[1] else m[0], text
        )

    def powers(self) -> list["Piece"]:
        """Return the pieces that poly(x, k) stands for; for any other, the piece itself."""
        node = _tree(self.code)
        if not (isinstance(node, ast.Call) and _function(node) == "poly"):
            return [self]
        degree, inner = _setting(node), ast.unparse(node.args[0])
        if degree not in range(1, _HIGHEST_DEGREE + 1):
            raise ValueError(f"poly needs a degree from 1 to {_HIGHEST_DEGREE}, as in poly(x, 2).")
        higher = [f"I(({inner}) ** {k})" for k in range(2, int(degree) + 1)]
        return [Piece(self.names, ast.unparse(_tree(code))) for code in (inner, *higher)]

    def reference(self) -> Any:
        """Return the level that factor(x, ref=...) puts first, or None."""
        node = _tree(self.code)
        return _setting(node) if isinstance(node, ast.Call) and self.is_category else None

    def evaluate(self, table: Mapping[str, Any], memory: dict[Any, tuple[float, float]]) -> Any:
        """Return its values. `memory` keeps the first table's means and SDs, for later ones."""

        def number(node: ast.expr) -> Any:
            try:
                return np.asarray(value(node), dtype=float)
            except (TypeError, ValueError):
                raise DataError(
                    f"{self.label} needs numbers, but {' or '.join(map(repr, self.names))} holds "
                    "text. Correct the column, or use it as it is."
                ) from None

        def value(node: ast.expr) -> Any:
            match node:
                case ast.Name(name):
                    return np.pi if name == "pi" else table[self.names[int(name[1:])]]
                case ast.Constant(constant):
                    return constant
                case ast.UnaryOp(_, operand):
                    return -number(operand)
                case ast.Compare(left, [ast.Eq() | ast.NotEq() as op], [right]):
                    sides = (np.asarray(value(side), dtype=object) for side in (left, right))
                    return np.equal(*sides) == isinstance(op, ast.Eq)
                case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
                    return _ARITHMETIC[type(op)](number(left), number(right))
            assert isinstance(node, ast.Call)
            function = _function(node)
            if function in ("I", *_CATEGORIES):
                return value(node.args[0])
            x = number(node.args[0])
            if function in _MATHS:
                return _MATHS[function](x)
            key = self.names, ast.dump(node)
            if key not in memory:
                memory[key] = float(x.mean()), float(pd.Series(x).std())
            mean, sd = memory[key]
            return (x - mean) / (sd if function == "scale" else 1)

        with np.errstate(all="ignore"):
            return value(_tree(self.code))


def checked_piece(names: tuple[str, ...], code: str, written: str) -> Piece:
    """Return a piece, or raise a ValueError unless it keeps to arithmetic and `FUNCTIONS`."""
    try:
        tree = _tree(code)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{written} cannot be read. Check its brackets and commas.") from None
    _check(tree, written, outermost=True)
    if not names:
        raise ValueError(f"{written} names no column, so it is constant. Leave it out.")
    return Piece(names, ast.unparse(tree))


def unknown_function(name: str) -> ValueError:
    """Return the error for a function that is not on the list."""
    return ValueError(
        f"A formula cannot use the function {name!r}.{suggest(name, FUNCTIONS)} It can use "
        f"{', '.join(FUNCTIONS)}."
    )


def _check(node: ast.expr, written: str, outermost: bool = False) -> None:
    inside: list[ast.expr]
    match node:
        case ast.Name(name) if re.fullmatch(r"v\d+|pi", name):
            inside = []
        case ast.Constant(int() | float() | str()):
            inside = []
        case ast.UnaryOp(ast.USub(), operand):
            inside = [operand]
        case ast.Compare(left, [ast.Eq() | ast.NotEq()], [right]):
            inside = [left, right]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _ARITHMETIC
        ):
            inside = [left, right]
        case ast.Call(ast.Name(), [first, *rest], keywords) if _takes(node, outermost):
            settings = [*rest, *(keyword.value for keyword in keywords)]
            inside = [first, *(each for each in settings if not isinstance(each, ast.Constant))]
            if len(inside) > 1:
                raise ValueError(f"{written} needs a number or a quoted level after the comma.")
        case _:
            raise ValueError(
                f"{written} is not allowed in a formula. Use + - * / ^, comparisons, and functions "
                'of one column, as in log(x), I(x^2), poly(x, 2) or factor(x, ref="a").'
            )
    for each in inside:
        _check(each, written)


def _takes(call: ast.Call, outermost: bool) -> bool:
    """Say whether a function is given the arguments that it takes, in a place where it works."""
    function, extras = _function(call), len(call.args) - 1 + len(call.keywords)
    if function not in ("poly", *_CATEGORIES):
        return function in FUNCTIONS and not extras
    named = all(k.arg == ("degree" if function == "poly" else "ref") for k in call.keywords)
    return named and extras <= 1 and (outermost or (function != "poly" and not extras))


def _setting(call: ast.Call) -> Any:
    given = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    return given[0].value if given and isinstance(given[0], ast.Constant) else None


def _function(node: ast.expr) -> str | None:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


@lru_cache(maxsize=512)
def _tree(code: str) -> ast.expr:
    return ast.parse(code, mode="eval").body
