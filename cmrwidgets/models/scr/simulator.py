"""Simulating a trap survey."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.special import logit

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_choice
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.trapping import trap_sessions
from cmrwidgets.models.spatial.grids import grid_needs
from cmrwidgets.models.spatial.model import two_figures
from cmrwidgets.models.spatial.population import (
    check_some_seen,
    name_animals,
    population_size,
)
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.frames import check_frame
from cmrwidgets.surveys.records import as_label
from cmrwidgets.surveys.state_space import StateSpace, check_length
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey, empty_sessions


def simulate_survey(
    model: TrapStatement, rng: np.random.Generator, truth: dict[str, Any]
) -> TrapSurvey:
    """Simulate from the true values that `SCR` lists."""
    detector = truth.get("detector", "proximity")
    check_choice("detector", detector, DETECTORS)
    rate = "lambda0" if detector == "count" else "p0"
    slopes = model.trap_covariates or model.occasion_covariates or model.habitat
    needed = ["traps", rate, "sigma", *["occasions"] * ("usage" not in truth)]
    extras = {"response": model.behaviour, "share": model.groups, "trend": model.trend}
    needed += [name for name, used in (extras | {"beta": slopes}).items() if used]
    optional = ["D", "N", "detector", "usage", "occasions", "occasion_covariates", "beta"]
    check_truth(model.name, truth, needed, [name for name in optional if name not in needed])

    sessions = empty_sessions(truth["traps"], truth.get("occasions"), truth.get("usage"))
    occasions = max(session.occasions for session in sessions)
    by_occasion = check_frame(
        truth.get("occasion_covariates"), "occasion_covariates", occasions, "occasion"
    )
    sigmas = [check_length("sigma", value) for value in _values(truth["sigma"])]
    check_range(rate, _values(truth[rate]), 0, 1e6 if detector == "count" else 1)
    exposure = 2 * max(_values(truth[rate])) * max(s.usage.sum(axis=1).max() for s in sessions)
    buffer, cell_size = grid_needs(max(sigmas), exposure, 1, model.detection == "exponential")
    cores = [shapely.MultiPoint(session.xy) for session in sessions]
    spaces = [
        model._space_round(core, two_figures(1.25 * buffer), cell_size, session.name)
        for core, session in zip(cores, sessions, strict=True)
    ]
    groups = _groups(truth["share"]) if model.groups else ()
    design = Design(model, sessions, detector, [as_label(g) for g in groups], by_occasion, spaces)

    area = sum(space.area for space in spaces)
    if "D" in model.by_session and isinstance(truth.get("D"), Mapping):
        truth = truth | _from_session_densities(truth, design, spaces)
    theta, named = _theta(design, truth)
    N, D = population_size(truth, area, model.abundance, rng)
    labels = {model.groups: groups} if model.groups else {}
    survey = _run_survey(design, spaces, theta, N, rng, detector, by_occasion, labels)
    return survey.labelled(truth={"N": N, "D": D, **named, **survey.truth})


def _values(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, Mapping) else np.ravel(value).tolist()


def _groups(share: Any) -> tuple[Any, ...]:
    valid = isinstance(share, Mapping) and len(share) > 1 and min(share.values()) > 0
    if not (valid and np.isclose(sum(share.values()), 1)):
        raise ValueError('share must add up to 1 over the groups, as in {"f": 0.6, "m": 0.4}.')
    return tuple(sorted(share))


def _from_session_densities(
    truth: dict[str, Any], design: Design, spaces: Sequence[StateSpace]
) -> dict[str, Any]:
    names = [session.name for session in design.sessions]
    density = np.array([_look_up(truth, f"D[{name}]", 0) for name in names])
    check_range("D", density, 1e-12, np.inf)
    ratios = {f"session {s}": np.log(d / density[0]) for s, d in zip(names, density, strict=True)}
    mean = np.average(density, weights=[space.area for space in spaces])
    return {"D": mean, "beta": {**truth.get("beta", {}), **dict(list(ratios.items())[1:])}}


def _look_up(truth: Mapping[str, Any], name: str, position: int) -> float:
    kind, _, label = name.removesuffix("]").partition("[")
    value = truth.get(kind, {})
    if isinstance(value, Mapping):
        by_label = {as_label(key): each for key, each in value.items()}
        if label in by_label:
            return float(by_label[label])
    elif np.ndim(value) == 0 and kind != "beta":
        return float(value)
    elif label.isdigit() and position < len(value):
        return float(value[position])
    example = f"{kind}={{{label!r}: ...}}" if label else f"one number for {kind}"
    raise ValueError(f"Simulating needs a value for {name}. Give {example}.")


def _theta(design: Design, truth: Mapping[str, Any]) -> tuple[Floats, dict[str, float]]:
    """Return θ, and the true values by the names that a summary uses."""
    theta, named, left = [], dict[str, float](), 1.0
    for parameter in design.parameters(PriorChoices({})):
        kind = parameter.name.partition("[")[0]
        position = sum(name.partition("[")[0] == kind for name in named)
        value = named[parameter.name] = _look_up(truth, parameter.name, position)
        if kind == "share":
            value, left = value / left, left - value
        theta.append(logit(value) if parameter.support == "probability" else value)
    for label in truth.get("beta", ()):
        check_choice("beta", label, [name[5:-1] for name in named if name.startswith("beta[")])
    return np.clip(theta, -1e300, 1e300), named


def _run_survey(
    design: Design,
    spaces: Sequence[StateSpace],
    theta: Floats,
    N: int,
    rng: np.random.Generator,
    detector: str,
    occasion_covariates: pd.DataFrame,
    group_values: Mapping[str, Sequence[Any]],
) -> TrapSurvey:
    """Scatter N animals and trap them; `group_values` is {column: a value for each group}."""
    captures, animals = [], []
    sessions = trap_sessions(design, spaces, theta, N, detector, rng)
    for session, (centres, group, caught) in zip(design.sessions, sessions, strict=True):
        occasion, animal, trap, count = caught.T
        table = name_animals(centres, animal, session.name)
        animals.append(table.assign(**{k: np.array(v)[group] for k, v in group_values.items()}))
        columns = {
            "individual": table["individual"].to_numpy()[animal],
            "occasion": occasion + 1,
            "trap": session.traps["trap"].to_numpy()[trap],
        }
        captures.append(pd.DataFrame({"session": session.name, **columns, "count": count}))
    check_some_seen(sum(map(len, captures)))
    everyone = pd.concat(animals, ignore_index=True)
    return TrapSurvey(
        pd.concat(captures),
        pd.concat([session.traps.assign(session=session.name) for session in design.sessions]),
        detector=detector,
        usage={session.name: session.usage for session in design.sessions},
        covariates=everyone.loc[everyone["seen"], ["session", "individual", *group_values]],
        occasion_covariates=occasion_covariates,
    ).labelled(simulated=True, truth={"centres": everyone})
