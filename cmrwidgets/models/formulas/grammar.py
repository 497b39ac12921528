"""From the text of a formula to its terms.

formulaic does the algebra of terms. It is shown only operators and stand-ins for the pieces, so
it never meets a column's name or a function, and runs nothing.
"""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.formulas.pieces import FUNCTIONS, Piece, checked_piece, unknown_function

Term = tuple[Piece, ...]
_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"`[^`]+`|\"[^\"]*\"|'[^']*'|{_NAME}|\d*\.?\d+(?:[eE][-+]?\d+)?|%in%|\*\*|[<>=!]=|\S"
)
_OPERATORS = ("+", "-", "*", "/", ":", "(", ")", "%in%", "0", "1")
_LONGEST, _MOST_PRODUCTS, _MOST_TERMS = 1000, 10, 200


@dataclass(frozen=True)
class Formula:
    """The right-hand side of a formula.

    Attributes
    ----------
    terms : tuple of tuple of Piece
        Main effects first.
    intercept : bool
    quoted : frozenset of str
        The names that were in backquotes, which are always columns.
    words : frozenset of str
        After `resolved`, the names that are reserved words.
    """

    terms: tuple[Term, ...] = ()
    intercept: bool = True
    quoted: frozenset[str] = frozenset()
    words: frozenset[str] = frozenset()

    @classmethod
    def of(cls, *terms: str | Iterable[str], intercept: bool = True) -> "Formula":
        """Make one from names, or tuples of names for interactions, without any parsing."""
        made = [tuple(Piece((n,)) for n in ([t] if isinstance(t, str) else t)) for t in terms]
        return cls(_in_order(made), intercept)

    @property
    def pieces(self) -> list[Piece]:
        """The distinct pieces of all terms."""
        return list(dict.fromkeys(piece for term in self.terms for piece in term))

    @property
    def names(self) -> list[str]:
        """The columns and reserved words that it uses."""
        return list(dict.fromkeys(name for piece in self.pieces for name in piece.names))

    def __add__(self, other: "Formula") -> "Formula":
        terms, intercept = _in_order(self.terms + other.terms), self.intercept and other.intercept
        return Formula(terms, intercept, self.quoted | other.quoted, self.words | other.words)

    def resolved(
        self, words: Mapping[str, str], columns: Collection[str], of: str = "p"
    ) -> "Formula":
        """Check every name, and give reserved words their one spelling.

        Parameters
        ----------
        words : dict
            Each accepted spelling, and the word that it stands for: {"t": "time", "time": "time"}.
        columns : collection of str
            The survey's columns that this parameter may depend on.
        of : str
            The parameter, for messages.
        """
        spelling = {}
        for name in self.names:
            if name in words and name not in columns:
                spelling[name] = words[name]
            elif name not in columns:
                has = f"the columns {', '.join(columns)}" if len(columns) else "no columns"
                reserved = f"the words {', '.join(words)}, and " if words else ""
                raise DataError(
                    f"The formula for {of} names {name!r}, which is not known."
                    f"{suggest(name, [*words, *columns])} There are {reserved}{has}."
                )
            elif name in words and name not in self.quoted:
                others = [w for w in words if words[w] == words[name] and w not in columns]
                cure = f"write {others[0]}" if others else "rename the column"
                raise DataError(
                    f"In the formula for {of}, {name!r} is both a reserved word and a column. For "
                    f"the column write `{name}` in backquotes, and for the word {cure}."
                )
        if twice := (set(self.names) - set(spelling)) & set(spelling.values()):
            raise DataError(f"Column {min(twice)!r} has the name of a reserved word. Rename it.")
        terms = [
            tuple(replace(p, names=tuple(spelling.get(n, n) for n in p.names)) for p in term)
            for term in self.terms
        ]
        return Formula(_in_order(terms), self.intercept, self.quoted, frozenset(spelling.values()))


def term_label(term: Term) -> str:
    """Return a term as it is named in messages, such as "sex:weight"."""
    return ":".join(piece.label for piece in term)


def quote(name: str) -> str:
    """Return a column's name as a formula must spell it."""
    return name if re.fullmatch(_NAME, name) else f"`{name}`"


def check_formula(option: str, text: str | None) -> str | None:
    """Return a model's setting as "~ ...", after checking its grammar. None stays None."""
    if text is None:
        return None
    if not isinstance(text, str):
        raise TypeError(f'{option} takes a formula in quotes, such as {option}="~ time + sex".')
    text = "~ " + re.sub(rf"^\s*(?:{re.escape(option)}\s*)?~", "", text).strip()
    parse(text)
    return text


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    """Read a formula such as "~ time + sex * I(weight^2)", or raise a ValueError."""
    tokens = _TOKEN.findall(text.strip().removeprefix("~"))
    if not tokens:
        raise ValueError('The formula is empty. For a constant, write "~ 1".')
    if len(text) > _LONGEST:
        raise ValueError(f"A formula may have {_LONGEST} characters. Shorten it.")
    pieces, outline = _outline(tokens)
    terms, intercept = _expand(outline, text)
    powers = [[pieces[place].powers() for place in term] for term in terms]
    if len(terms) > _MOST_TERMS or any(len(term) > 5 for term in terms):
        raise ValueError(f"{text!r} has too many interactions to estimate. Leave some out.")
    expanded = _in_order(term for each in powers for term in itertools.product(*each))
    if not (expanded or intercept):
        raise ValueError(f'{text!r} has no terms. For a constant, write "~ 1".')
    return Formula(expanded, intercept, frozenset(t[1:-1] for t in tokens if _is_quoted(t)))


def _outline(tokens: list[str]) -> tuple[list[Piece], list[str]]:
    """Return the pieces, and the tokens with x0, x1, ... in their place."""
    pieces: dict[Piece, int] = {}
    outline, at = list[str](), 0
    while at < len(tokens):
        token, end = tokens[at], at + 1
        if _is_name(token):
            if tokens[end : end + 1] == ["("]:
                end = _closing(tokens, end) + 1
            outline.append(f"x{pieces.setdefault(_piece(tokens[at:end]), len(pieces))}")
        elif token in ("^", "**"):
            if outline[-1:] != [")"] or tokens[end : end + 1] not in (["2"], ["3"]):
                raise ValueError(
                    "In a formula, ^ crosses terms, as in (a + b + c)^2. For a power of a column "
                    f"write I({tokens[at - 1] if at and _is_name(tokens[at - 1]) else 'x'}^2)."
                )
            outline += ["**", tokens[end]]
            end += 1
        elif token in _OPERATORS:
            outline.append(token)
        else:
            raise ValueError(
                f"A formula cannot have {token!r} there. It is a ~ and then terms joined by + * : "
                "/ or -. Put arithmetic inside I(...), and an unusual column name in `backquotes`."
            )
        at = end
    if outline.count("*") + 4 * outline.count("**") > _MOST_PRODUCTS:
        raise ValueError("The formula has too many interactions to estimate. Leave some out.")
    return list(pieces), outline


def _piece(tokens: list[str]) -> Piece:
    names: dict[str, int] = {}
    code = []
    for token, following in zip(tokens, [*tokens[1:], ""], strict=True):
        if not _is_name(token):
            quoted = len(token) > 1 and token[0] in "\"'"
            code.append(repr(token[1:-1]) if quoted else "**" if token == "^" else token)
        elif following == "(":
            if token not in FUNCTIONS:
                raise unknown_function(token)
            code.append(token.removeprefix("as."))
        elif following == "=" or (token == "pi" and len(tokens) > 1):
            code.append(token)
        else:
            code.append(f"v{names.setdefault(token.strip('`'), len(names))}")
    return checked_piece(tuple(names), " ".join(code), "".join(tokens))


def _expand(outline: list[str], text: str) -> tuple[list[list[int]], bool]:
    """Return each term's pieces by number, and whether there is an intercept."""
    import formulaic  # slow to import, and keywords do not need it

    try:
        parsed = formulaic.Formula(" ".join(outline))
    except formulaic.errors.FormulaicError:
        raise ValueError(
            f"The formula {text!r} cannot be read. Check that brackets pair up, and that one of "
            "+ * : / or - stands between each two terms."
        ) from None
    terms = [[int(f.expr[1:]) for f in term.factors if f.expr[0] == "x"] for term in parsed]
    return [term for term in terms if term], [] in terms


def _closing(tokens: list[str], opening: int) -> int:
    depth = 0
    for at in range(opening, len(tokens)):
        depth += (tokens[at] == "(") - (tokens[at] == ")")
        if not depth:
            return at
    raise ValueError(f"The bracket after {tokens[opening - 1]} is never closed. Add a ).")


def _is_quoted(token: str) -> bool:
    return len(token) > 2 and token[0] == "`"


def _is_name(token: str) -> bool:
    return _is_quoted(token) or re.fullmatch(_NAME, token) is not None


def _in_order(terms: Iterable[Term]) -> tuple[Term, ...]:
    distinct: dict[frozenset[Piece], Term] = {}
    for term in terms:
        distinct.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
    return tuple(sorted(distinct.values(), key=len))
