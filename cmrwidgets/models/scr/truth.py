"""The true values that a user hands to the simulator, as a design and its θ."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_choice
from cmrwidgets.models.formulas.grammar import parse
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.detection import Setting
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.terms import WORDS
from cmrwidgets.models.scr.traits import CLASS_SHARE
from cmrwidgets.models.truth import check_range
from cmrwidgets.surveys.records import as_label

_STANDARD = np.sqrt(3) * np.array([-1.0, 0, 0, 0, 0, 1])  # with a normal's first five moments
_CLASSES = ("class 1", "class 2")
_DEFAULTS = {"mean": 0.0, "spread": 1.0}


def values_of(value: Any) -> list[Any]:
    """Return the numbers in a true value."""
    return list(value.values()) if isinstance(value, Mapping) else np.ravel(value).tolist()


def animal_columns(
    model: TrapStatement, setting: Setting, truth: Mapping[str, Any]
) -> tuple[dict[str, Mapping[Any, float]], list[str]]:
    """Return the shares of each category's levels, and the names of the measurements."""
    names = [name for text in (model.p0, model.sigma) if text for name in parse(text).names]
    known = {*WORDS, *(name for columns in setting.tables.values() for name in columns)}
    names = [*filter(None, [model.groups]), *(name for name in names if name not in known)]
    names = [name for name in dict.fromkeys(names) if not (model.groups and name in ("g", "group"))]
    names += [model.groups] if model.groups and model.groups not in names else []
    given = truth.get("share", {})
    given = (
        {k: v for k, v in given.items() if k not in _CLASSES} if isinstance(given, Mapping) else {}
    )
    shares = {name: given[name] for name in names if isinstance(given.get(name), Mapping)}
    if not shares and (given or (model.groups and "share" in truth)):
        numbers = [truth.get(key, {}) for key in ("mean", "spread", "beta", "beta_sigma")]
        others = [n for n in names if not any(n in d for d in numbers if isinstance(d, Mapping))]
        if not model.groups and len(others) != 1:
            raise ValueError('Say which column share is for, as in {"sex": {"f": 0.6, "m": 0.4}}.')
        shares = {model.groups or others[0]: given}
    for share in shares.values():
        if not (len(share) > 1 and min(share.values()) > 0 and np.isclose(sum(share.values()), 1)):
            raise ValueError('share must add up to 1 over the groups, as in {"f": 0.6, "m": 0.4}.')
    if model.groups and not shares:
        raise TypeError(f"Simulating {model.name} needs a value for 'share'.")
    return shares, [name for name in names if name not in shares]


def typical_animals(
    shares: Mapping[str, Mapping[Any, float]], measures: Sequence[str], truth: Mapping[str, Any]
) -> pd.DataFrame:
    """Return animals that stand in for a sample, so that a formula is centred on the true means."""
    levels = [sorted(share) for share in shares.values()]
    rows = list(product(*levels, *[_STANDARD] * len(measures)))
    frame = pd.DataFrame(rows, range(len(rows)), [*shares, *measures])
    for name in measures:
        mean, spread = (_of_measure(truth, key, name) for key in _DEFAULTS)
        check_range(f"The spread of {name}", spread, 1e-12, np.inf)
        frame[name] = mean + spread * frame[name]
    return frame.astype(dict.fromkeys(shares, "category"))


def _of_measure(truth: Mapping[str, Any], key: str, name: str) -> float:
    given = truth.get(key, {})
    return float(given.get(name, _DEFAULTS[key]) if isinstance(given, Mapping) else given)


def look_up(truth: Mapping[str, Any], name: str, position: int) -> float:
    """Return one parameter's value, from a number, a dict by label or a list by occasion."""
    kind, _, label = name.removesuffix("]").partition("[")
    value = truth.get(kind, {})
    if isinstance(value, Mapping):
        by_label = {as_label(key): each for key, each in value.items()}
        if label in by_label:
            return float(by_label[label])
    elif np.ndim(value) == 0 and not kind.startswith("beta"):
        return float(value)
    elif label.isdigit() and position < len(value):
        return float(value[position])
    example = f"{kind}={{{label!r}: ...}}" if label else f"one number for {kind}"
    raise ValueError(f"Simulating needs a value for {name}. Give {example}.")


def true_theta(
    design: Design, truth: Mapping[str, Any], shares: Mapping[str, Mapping[Any, float]]
) -> tuple[Floats, dict[str, float]]:
    """Return θ, and the true values by the names that a summary uses."""
    traits, known = design.traits, dict[str, float]()
    by_group = np.prod(
        [[shares[f.name][v] for v in traits.levels[f.name]] for f in traits.factors], 0
    )
    known |= {f"share[{g}]": float(by_group[k]) for k, g in enumerate(traits.groups)}
    for k, measure in enumerate(traits.measures):
        mean, sd = (_of_measure(truth, key, measure.name) for key in _DEFAULTS)
        if measure.logged:
            sd = float(np.sqrt(np.log1p((sd / mean) ** 2)))
            mean = float(np.log(mean)) - sd**2 / 2
        first, last = design.measure_places(k)
        known |= {p.name: mean for p in design.parameters[first:last]}
        known[design.parameters[last].name] = sd
    theta, named, left = [], dict[str, float](), 1.0
    for parameter in design.parameters:
        name, kind = parameter.name, parameter.name.partition("[")[0]
        position = sum(each.partition("[")[0] == kind for each in named)
        if parameter.fixed is not None and kind not in truth:
            known[name] = parameter.fixed
        value = named[name] = known[name] if name in known else look_up(truth, name, position)
        if parameter.support == "probability":
            check_range(name, value, 0, 1)
        elif kind == "z":
            check_range(name, value, 1e-3, 1e3)
        if kind == "share" and name != CLASS_SHARE:
            value, left = value / left, left - value
        theta.append(logit(value) if parameter.support == "probability" else value)
    for kind in ("beta", "beta_sigma", "beta_D"):
        labels = [name[len(kind) + 1 : -1] for name in named if name.startswith(f"{kind}[")]
        for label in truth.get(kind, ()):
            check_choice(kind, label, labels)
    return np.clip(theta, -1e300, 1e300), named
