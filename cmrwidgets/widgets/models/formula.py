"""A closed-population model's formula, set in plain HTML so that it needs no MathJax."""

from html import escape
from itertools import groupby

from cmrwidgets.inference.judging.breakdown import group_labels
from cmrwidgets.inference.result import Fit
from cmrwidgets.models.formulas.grammar import term_label


def formula(fit: Fit) -> str:
    """Return the linear predictor, each term over its name in the summary, and the definitions."""
    writer = _Writer(fit)
    linear = writer.typed() if writer.model.p else [*writer.baseline(), *writer.covariates()]
    terms = [*linear, *writer.random_effects()]
    left = _term(f"logit {_symbol('p', 'i', 'j')}", "animal i, occasion j")
    right = "".join(
        f'<span class="cmr-addend"><span class="cmr-sign">{"+" if k else "="}</span>{term}</span>'
        for k, term in enumerate(terms)
    )
    where = "".join(f"<span>{line}</span>" for line in writer.definitions)
    return (
        f'<div class="cmr-formula"><div class="cmr-equation">{left}{right}</div>'
        f'<div class="cmr-where">{where}</div></div>'
    )


class _Writer:
    """Writes the terms of one fit, collecting the definitions that they need."""

    def __init__(self, fit: Fit) -> None:
        self.design = fit._problem.design  # type: ignore[attr-defined]
        self.model = self.design.model
        self.groups = group_labels(fit)
        self.definitions = [
            f"{_symbol('y', 'i', 'j')} ~ Bernoulli({_symbol('z', 'i')} {_symbol('p', 'i', 'j')})",
            f"<i>N</i> = Σ {_symbol('z', 'i')}",
        ]
        if self.groups:
            self.definitions.append(
                f"<i>g</i> = the {escape(self.model.groups)} of animal <i>i</i>"
            )

    def parameter(self, letter: str, stem: str, *indices: str, of: str = "") -> str:
        """Return a parameter's symbol, with the index g if it differs between groups."""
        names = [f"{stem}[{', '.join(filter(None, (g, of)))}]" for g in self.groups]
        varies = any(name in self.design.index for name in names)
        return _symbol(letter, *indices, *["g"] * varies)

    def typed(self) -> list[str]:
        """Return a term for each of those in the model's own formula."""
        columns, words = self.design.columns.design.columns, self.model.formula.words
        terms, effects = [], 0
        for term, members in groupby(columns, lambda column: column.term):
            first, *others = members
            label = term_label(term)
            if first.is_baseline:
                alpha = f"<i>α</i><sub>{escape(label.replace(':', ', '))}</sub>"
                terms.append(_term(alpha, f"baseline: logit p{'[…]' if term else ''}"))
            elif label in words & {"b", "B"}:
                terms.append(_term(f"<i>γ</i> {_symbol(label, 'i', 'j')}", "behaviour: response"))
            elif not (label == "mixture" and label in words):
                effects += 1
                product = " × ".join(escape(piece.label).replace("^2", "²") for piece in term)
                name = f"beta[{label}]" if others else f"beta[{first.label}]"
                terms.append(_term(f"{_symbol('β', str(effects))} {product}", name))
        for word in words & {"b", "B"}:
            when = "before" if self.model.behaviour == "permanent" else "last time"
            self.definitions.append(f"{_symbol(word, 'i', 'j')} = 1 if caught {when}")
        return terms

    def baseline(self) -> list[str]:
        design, b = self.design, _symbol("b", "i", "j")
        timed = design.has_time and not design.random_time
        stem = "c" if design.response == "multiplicative" else "p"
        first = str(design.seen.surveyed[0] + 1) if timed else ""
        alpha = self.parameter("α", stem, *["j"] * timed, of=first)
        name = f"logit {stem}[j]" if timed else f"logit {stem}"
        if design.response:
            when = "before" if self.model.behaviour == "permanent" else "last time"
            self.definitions.append(f"{b} = 1 if caught {when}")
        if design.response == "separate":
            return [
                _term(f"{alpha} (1 − {b})", f"first capture: {name}"),
                _term(f"{self.parameter('γ', 'c')} {b}", "recapture: logit c"),
            ]
        if design.response == "multiplicative":
            return [
                _term(f"{self.parameter('τ', 'tr')} {alpha} (1 − {b})", "first capture: tr"),
                _term(f"{alpha} {b}", f"recapture: {name}"),
            ]
        terms = [_term(alpha, f"{'time' if timed else 'baseline'}: {name}")]
        if design.response:
            terms.append(_term(f"{self.parameter('γ', 'response')} {b}", "behaviour: response"))
        return terms

    def covariates(self) -> list[str]:
        seen = self.design.seen
        terms: list[str] = []
        for measure, index in [
            *((each, "i") for each in seen.measures),
            *((each, "j") for each in seen.occasion_measures),
        ]:
            beta = self.parameter("β", "beta", str(len(terms) + 1), of=measure.label)
            value = f"{escape(measure.label)}<sub><i>{index}</i></sub>"
            if index == "j" and measure.name.endswith("^2"):
                value = f"({escape(measure.name[:-2])}<sub><i>j</i></sub> − mean)²"
            shift = f" {'−' if measure.centre > 0 else '+'} {abs(measure.centre):.4g}"
            centred = f"({value}{shift})" if abs(measure.centre) > 1e-3 * measure.spread else value
            terms.append(_term(f"{beta} {centred}", f"beta[{measure.label}]"))
            if index == "i" and self.design.modelled:
                mean = self.parameter("μ", "mean", of=measure.label)
                spread = self.parameter("s", "sd", of=measure.label)
                self.definitions.append(f"{value} ~ Normal({mean}, {spread}²)")
        for factor in seen.factors:
            if factor.name not in self.model.covariates:
                continue
            plain = factor.labels in (["0", "1"], ["False", "True"])
            for level in factor.labels[1:]:
                label = factor.name if plain else f"{factor.name}={level}"
                beta = self.parameter("β", "beta", str(len(terms) + 1), of=label)
                test = f"{escape(factor.name)}<sub><i>i</i></sub>"
                test = test if plain else f"[{test} = {escape(level)}]"
                terms.append(_term(f"{beta} {test}", f"beta[{label}]"))
        return terms

    def random_effects(self) -> list[str]:
        terms, form = [], self.design.heterogeneity
        if self.design.random_time:
            delta = _symbol("δ", "j")
            terms.append(_term(delta, "time: sd_time"))
            self.definitions.append(f"{delta} ~ Normal(0, {self.parameter('ω', 'sd_time')}²)")
        epsilon = _symbol("ε", "i")
        if form == "logit-normal":
            name, rule = "sd", f"{epsilon} ~ Normal(0, {self.parameter('σ', 'sd')}²)"
        elif form == "mixture":
            name, rule = "gap", f"{epsilon} is one of {self.model.classes} values, the lowest 0"
        elif form == "beta":
            name = "rho"
            rule = f"logit⁻¹(<i>α</i> + {epsilon}) ~ Beta, correlation {self.parameter('ρ', name)}"
        else:
            return terms
        self.definitions.append(rule)
        return [*terms, _term(epsilon, f"individual: {name}")]


def _symbol(letter: str, *indices: str) -> str:
    below = "".join(index if index.isdigit() else f"<i>{index}</i>" for index in indices)
    return f"<i>{letter}</i><sub>{below}</sub>" if below else f"<i>{letter}</i>"


def _term(mathematics: str, caption: str) -> str:
    return (
        f'<span class="cmr-term"><span>{mathematics}</span><small>{escape(caption)}</small></span>'
    )
