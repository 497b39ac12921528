"""Simulating a trap survey."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_choice
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.scr.curves import curve_needs
from cmrwidgets.models.scr.design import Design, Rough
from cmrwidgets.models.scr.detection import Setting
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.terms import Terms
from cmrwidgets.models.scr.traits import Traits
from cmrwidgets.models.scr.trapping import scatter, trap
from cmrwidgets.models.scr.truth import (
    animal_columns,
    look_up,
    true_theta,
    typical_animals,
    values_of,
)
from cmrwidgets.models.spatial.model import two_figures
from cmrwidgets.models.spatial.population import (
    check_some_seen,
    name_animals,
    population_size,
)
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.frames import check_frame
from cmrwidgets.surveys.state_space import StateSpace, check_length
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey, empty_sessions

_OPTIONAL = ["D", "N", "detector", "usage", "occasions", "occasion_covariates", "beta"]
_BY_MODEL = ["response", "share", "trend", "beta_sigma", "beta_D", "gap", "z", "mean", "spread"]


def simulate_survey(
    model: TrapStatement, rng: np.random.Generator, truth: dict[str, Any]
) -> TrapSurvey:
    """Simulate from the true values that `SCR` lists."""
    detector = truth.get("detector", "proximity")
    check_choice("detector", detector, DETECTORS)
    rate = "lambda0" if detector == "count" else "p0"
    truth = {k: v for k, v in model.fixed.items() if k in (rate, "sigma", "z")} | truth
    needed = ["traps", rate, "sigma", *["occasions"] * ("usage" not in truth)]
    needed += ["z"] * (model.detection == "hazard-rate")
    _check_names(model, truth, needed, [name for name in _BY_MODEL if name in truth])

    sessions = empty_sessions(truth["traps"], truth.get("occasions"), truth.get("usage"))
    occasions = max(session.occasions for session in sessions)
    by_occasion = check_frame(
        truth.get("occasion_covariates"), "occasion_covariates", occasions, "occasion"
    )
    setting = Setting(sessions, by_occasion)
    sigma = max(check_length("sigma", value) for value in values_of(truth["sigma"]))
    check_range(rate, values_of(truth[rate]), 0, 1e6 if detector == "count" else 1)
    shares, measures = animal_columns(model, setting, truth)
    frame = typical_animals(shares, measures, truth)
    terms = Terms.of(model, {"animals": list(frame.columns), **setting.tables})
    traits = Traits(frame, [(model, terms)])

    for _ in range(2):  # again, if covariates widen sigma
        spaces = _spaces(model, setting, max(values_of(truth[rate])), sigma, truth.get("z", 1.0))
        choices = PriorChoices({}, model.fixed)
        design = Design(model, terms, setting, traits, spaces, detector, choices, Rough())
        _check_names(model, truth, needed + _needed_by(design), ["mean", "spread"] * bool(measures))
        values = truth
        if design.density.own_levels and isinstance(truth.get("D"), Mapping):
            values = truth | _from_session_densities(truth, design, spaces)
        theta, named = true_theta(design, values, shares)
        widest = design.natural("sigma", design.sigma.design.matrix, theta).max()
        if widest < 1.01 * sigma:
            break
        sigma = widest
    N, D = population_size(values, sum(space.area for space in spaces), model.abundance, rng)
    survey = _run_survey(design, spaces, theta, N, rng, by_occasion)
    return survey.labelled(truth={"N": N, "D": D, **named, **survey.truth})


def _check_names(
    model: TrapStatement, truth: Mapping[str, Any], needed: list[str], more: list[str]
) -> None:
    needed = list(dict.fromkeys(needed))
    check_truth(model.name, truth, needed, [n for n in (*_OPTIONAL, *more) if n not in needed])


def _needed_by(design: Design) -> list[str]:
    """Return the kinds of true value that a design cannot do without."""
    given_otherwise = ("mean[", "sd[", "beta[session ", "beta_D[session ")
    names = [p.name for p in design.parameters if p.fixed is None]
    return [name.partition("[")[0] for name in names if not name.startswith(given_otherwise)]


def _spaces(
    model: TrapStatement, setting: Setting, p0: float, sigma: float, z: float
) -> list[StateSpace]:
    check_range("z", z, 1e-3, 1e3)
    busiest = max(setting.sessions, key=lambda session: session.usage.sum(axis=1).max())
    buffer, cell_size = curve_needs(model.detection, busiest, p0, sigma, z, 1)
    return [
        model._space_round(shapely.multipoints(xy), two_figures(1.25 * buffer), cell_size, s.name)
        for xy, s in zip(setting.xy, setting.sessions, strict=True)
    ]


def _from_session_densities(
    truth: dict[str, Any], design: Design, spaces: Sequence[StateSpace]
) -> dict[str, Any]:
    names = [session.name for session in design.sessions]
    density = np.array([look_up(truth, f"D[{name}]", 0) for name in names])
    check_range("D", density, 1e-12, np.inf)
    ratios = {f"session {s}": np.log(d / density[0]) for s, d in zip(names, density, strict=True)}
    mean = np.average(density, weights=[space.area for space in spaces])
    kind = design.parameters[-1].name.partition("[")[0]
    return {"D": mean, kind: {**truth.get(kind, {}), **dict(list(ratios.items())[1:])}}


def _run_survey(
    design: Design,
    spaces: Sequence[StateSpace],
    theta: Floats,
    N: int,
    rng: np.random.Generator,
    occasion_covariates: pd.DataFrame,
) -> TrapSurvey:
    """Scatter N animals and trap them."""
    captures, animals, traits = [], [], design.traits
    for residents in scatter(design, spaces, design.density.habitats(spaces), theta, N, rng):
        session = design.sessions[residents.session]
        occasion, animal, where, count = trap(design, residents, rng).T
        table = name_animals(residents.centres, animal, session.name)
        own = traits.columns(residents.animals)
        animals.append(table.assign(**{name: np.array(list(own[name])) for name in own}))
        columns = {
            "individual": table["individual"].to_numpy()[animal],
            "occasion": occasion + 1,
            "trap": session.traps["trap"].to_numpy()[where],
        }
        captures.append(pd.DataFrame({"session": session.name, **columns, "count": count}))
    check_some_seen(sum(map(len, captures)))
    everyone = pd.concat(animals, ignore_index=True)
    return TrapSurvey(
        pd.concat(captures),
        pd.concat([session.traps.assign(session=session.name) for session in design.sessions]),
        detector=design.detector,
        usage={session.name: session.usage for session in design.sessions},
        covariates=everyone.loc[everyone["seen"], ["session", "individual", *traits.names]],
        occasion_covariates=occasion_covariates,
    ).labelled(simulated=True, truth={"centres": everyone})
