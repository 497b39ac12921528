"""Holding the figures in a lesson's prose to the fits that they come from.

Each lesson has a file in course/figures/. A key there is a phrase of the lesson, with # for each
number, and its value is Python that gives those numbers once the lesson has run. A phrase with no
# needs an expression that is true. The tables [real] and [simulated] hold only on those data, and
`setup` is code to run first. `widgets` holds the lesson's first widget of each class. Every other
number in the prose must be listed in `given`: it is a setting, or a fact from the sources.

A figure must be right to its last digit, or within 5% after "about". The functions here add the
Monte Carlo error of what they measure, so that new random numbers break nothing.
"""

import json
import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
from ipywidgets.widgets.widget import _instances

FOLDER = Path(__file__).parent / "course" / "figures"
_NUMBER = r"(?<![\w.])−?\d+(?:,\d{3})*(?:\.\d+)?%?(?!\w|\.\d)"
_ROUGH = re.compile(r"(?i)\b(about|roughly|around|near|nearly) (\S+( to |–))?$")
_NO_FIGURES = re.compile(
    r"`[^`]*`|\$\$.*?\$\$|\$[^$]*\$|\]\([^)]*\)|\[\d+(?=[.\]])|About \d+ minutes|95%"
    r"|\b(19|20)\d\d\b|\b([Ll]essons?|[Ss]teps?|[Ee]xercises?|[Tt]ables?) \d+((,| to| and) \d+)*"
)
_ERRORS = 4.5
_BATCHES = 20


class Noisy(float):
    """A value with its Monte Carlo error."""

    def __new__(cls, value, error):
        noisy = super().__new__(cls, value)
        noisy.error = error
        return noisy


class Exceeds(float):
    """A value that must be above the number quoted, as in "over 400"."""


class StaysBelow(float):
    """A value that must be below the number quoted."""


def drawn(statistic, subject, row="N"):
    """Measure a fit's draws of a row, or any array of draws."""
    draws = np.ravel(subject.draws[row] if hasattr(subject, "draws") else subject)
    batches = [statistic(batch) for batch in np.array_split(draws, _BATCHES)]
    return Noisy(statistic(draws), np.std(batches, ddof=1) / _BATCHES**0.5)


def mean(subject, row="N"):
    return drawn(np.mean, subject, row)


def sd(subject, row="N"):
    return drawn(np.std, subject, row)


def estimate(subject, row="N"):
    """A posterior's median, or a likelihood fit's estimate."""
    return _column(subject, row, "estimate", 0.5)


def lower(subject, row="N"):
    return _column(subject, row, "lower", 0.025)


def upper(subject, row="N"):
    return _column(subject, row, "upper", 0.975)


def interval(subject, row="N"):
    return lower(subject, row), upper(subject, row)


def reported(subject, row="N"):
    return estimate(subject, row), *interval(subject, row)


def averaged(comparison):
    """The draws of a comparison's model average."""
    rng = np.random.default_rng(1)
    draws = np.array(
        [comparison.fits[label].draws["N"].ravel() for label in comparison.weights.index]
    )
    chosen = rng.choice(len(draws), draws.shape[1], p=comparison.weights)
    return draws[chosen, np.arange(len(chosen))]


def p_value(check, name="capture frequencies"):
    rows = check.discrepancies.reset_index().query("check == @name")
    return mean(rows["replicated"] > rows["observed"])


def warns(result, words):
    return any(words in warning for warning in result.warnings)


def _column(subject, row, column, level):
    if hasattr(subject, "draws") or not hasattr(subject, "summary"):
        return drawn(lambda draws: np.quantile(draws, level), subject, row)
    return subject.summary().loc[row, column]


def prose_of(lesson):
    """Return the text that a student reads, as one line, without its sources."""
    cells = json.loads(Path(lesson).read_text(encoding="utf-8"))["cells"]
    texts = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown"]
    text = "\n".join(text for text in texts if not text.startswith("## Sources"))
    return " ".join(re.sub(r"(?m)^(#+ )?\d+\. |\*\*|^> ", "", text).split())


def figures_of(lesson):
    topic = re.sub(r"^\d+-", "", Path(lesson).stem)
    return tomllib.loads((FOLDER / f"{topic}.toml").read_text(encoding="utf-8"))


def _pattern(phrase):
    return f"({_NUMBER})".join(map(re.escape, phrase.split("#")))


def unaccounted(prose, figures):
    """Return the numbers, in their context, that are neither held to a fit nor given."""
    phrases = [key for table in ("both", "real", "simulated") for key in figures.get(table, ())]
    spans = [found.span() for found in _NO_FIGURES.finditer(prose)]
    for found in (found for phrase in phrases for found in re.finditer(_pattern(phrase), prose)):
        spans += found.regs[1:]
    return [
        f"{found[0]} in “{prose[max(0, found.start() - 30) : found.end() + 20]}”"
        for found in re.finditer(_NUMBER, prose)
        if found[0] not in figures.get("given", "").split()
        and not any(start <= found.start() < end for start, end in spans)
    ]


def faults(prose, figures, variables, real):
    """Return the phrases that are missing or untrue, given a finished lesson's variables."""
    widgets = {type(each).__name__: each for each in reversed(_instances.values())}
    names = {**globals(), **variables, "widgets": widgets}
    found = []
    with warnings.catch_warnings(action="ignore"):
        exec(figures.get("setup", ""), names)
        claims = figures.get("both", {}) | figures.get("real" if real else "simulated", {})
        for phrase, expression in claims.items():
            quotes = list(re.finditer(_pattern(phrase), prose))
            try:
                values = eval(f"({expression})", names)
                found += [fault for quote in quotes if (fault := _fault(prose, quote, values))]
            except Exception as error:
                found.append(f"“{phrase}” could not be worked out: {error!r}")
            if not quotes:
                found.append(f"“{phrase}” is not in the lesson")
    return found


def _fault(prose, quote, values):
    if not quote.groups():
        return "" if values is True or values is np.True_ else f"“{quote[0]}” is not true"
    values = list(values) if np.ndim(values) else [values]
    for k, value in zip(range(1, len(quote.groups()) + 1), values, strict=True):
        scale = 0.01 if quote[k].endswith("%") else 1
        digits = quote[k].rstrip("%").replace(",", "").replace("−", "-")
        slack = 0.5001 * 10.0 ** -len(digits.partition(".")[2])
        if _ROUGH.search(prose[max(0, quote.start(k) - 30) : quote.start(k)]):
            slack = max(slack, 0.05 * abs(float(digits)))
        slack = scale * slack + _ERRORS * getattr(value, "error", 0)
        excess = value - scale * float(digits)
        holds = {Exceeds: excess >= 0, StaysBelow: excess <= 0}.get(
            type(value), abs(excess) <= slack
        )
        if not holds:
            return f"“{quote[0]}” should have {', '.join(f'{each:.4g}' for each in values)}"
    return ""


def verify(lesson, variables, real):
    found = faults(prose_of(lesson), figures_of(lesson), variables, real)
    assert not found, "\n".join(["", *found])


def checking_code(lesson, real):
    """Return a last cell for a lesson, which fails if any of its figures is wrong."""
    return (
        f"__import__('runpy').run_path({__file__!r})['verify']({str(lesson)!r}, globals(), {real})"
    )
