"""Histories as an ``.inp`` file that Program MARK and RMark read with the same meaning."""

import re

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.formats.reporting import listed
from cmrwidgets.formats.tables.spelling import plain
from cmrwidgets.formats.tables.stamp import write_stamp
from cmrwidgets.formats.tables.values import cells_of
from cmrwidgets.formats.writing.columns import Facts, covariate_columns, extras, r_vector
from cmrwidgets.surveys.histories import Histories


def incomplete_covariates(survey: Histories) -> list[str]:
    """Return the covariates that MARK cannot take, because it allows no missing value."""
    return [str(name) for name, values in survey.covariates.items() if values.isna().any()]


def withheld_notice(names: list[str]) -> str:
    """Say which covariates are kept from MARK, and what to do about it."""
    return (
        f"MARK allows no missing covariate, so {listed(names)} went into the file's comment and "
        "not into its records. To use such a covariate in MARK, fill in its gaps first, as with "
        "survey.with_covariates, or leave out the animals that have none."
    )


def histories_inp(survey: Histories, file: str) -> bytes:
    """Write a record for each animal. MARK takes only numbers, so text becomes codes."""
    facts, withheld = extras(survey), incomplete_covariates(survey)
    covariates = survey.covariates.drop(columns=withheld)
    if withheld:
        facts["withheld"] = dict(covariate_columns(survey.covariates[withheld]))
    lost = _lost_on_capture(survey.matrix)
    frequencies = np.where(lost, "-1", "1").tolist()
    group = covariates.get("group")
    if group is not None and all(isinstance(value, str) for value in group):
        facts["groups"] = groups = sorted(set(covariates.pop("group")))
        frequencies = [
            " ".join(frequency if own == other else "0" for other in groups)
            for own, frequency in zip(group, frequencies, strict=True)
        ]
    columns = [_numbers(name, covariates[name], facts) for name in covariates.columns]
    if columns:
        facts["covariates"] = list(covariates.columns)
    labels = [f"/* {name} */ " for name in survey.ids]
    if not all(re.fullmatch(r"[\w.#+-]+(?: [\w.#+-]+)*", name, re.ASCII) for name in survey.ids):
        facts["ids"], labels = list(survey.ids), [""] * survey.n_individuals
    gaps = np.isnan(survey.matrix) & ~(lost[:, None] & _after_last_capture(survey.matrix))
    characters = np.where(gaps, ".", np.where(survey.matrix == 1, "1", "0"))
    histories = [label + "".join(row) for label, row in zip(labels, characters, strict=True)]
    lines = [
        f"/* occasions={survey.n_occasions} groups={len(facts.get('groups', [1]))} "
        f"covariates={len(columns)} */",
        f"/* In R: {_r_call(file, facts)} */",
        *(
            [f"/* MARK allows no missing covariate. Left out: {r_vector(withheld)} */"]
            if withheld
            else []
        ),
        *([f"/* {write_stamp(facts)} */"] if facts else []),
        *(" ".join(words) + ";" for words in zip(histories, frequencies, *columns, strict=True)),
    ]
    return "\r\n".join([*lines, ""]).encode("ascii")


def _after_last_capture(matrix: Floats) -> Bools:
    return np.cumsum(matrix[:, ::-1] == 1, axis=1)[:, ::-1] == 0


def _lost_on_capture(matrix: Floats) -> Bools:
    """Return the animals that, unlike others, were not at risk after their last capture."""
    after, gaps = _after_last_capture(matrix), np.isnan(matrix)
    return np.asarray((gaps | ~after).all(axis=1) & (after & ~gaps.all(axis=0)).any(axis=1))


def _numbers(name: str, values: pd.Series, facts: Facts) -> list[str]:
    if values.dtype.kind not in "iuf":
        codes, levels = pd.factorize(values.astype(object), sort=True)
        facts.setdefault("levels", {})[name] = cells_of(pd.Series(levels, dtype=object))
        values = pd.Series(codes)
    return list(map(plain, values.tolist()))


def _r_call(file: str, facts: Facts) -> str:
    arguments = [r_vector([file])]
    if "groups" in facts:
        arguments.append(f"group.df = data.frame(group = {r_vector(facts['groups'])})")
    if "covariates" in facts:
        arguments.append(f"covariates = {r_vector(facts['covariates'])}")
    return f"RMark::convert.inp({', '.join(arguments)})"
