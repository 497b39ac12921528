"""Score the default answer at fixed truths, by coverage, bias and warnings.

python -m benchmarks.coverage                      # 200 surveys a cell
python -m benchmarks.coverage --only Mt: --priors textbook --surveys 50
"""

import argparse
import math
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import cmrwidgets as cmr
from benchmarks.coverage_cells import Cell, cells
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from cmrwidgets.models.simulation import as_model

_COVERAGE, _BIAS, _FALSE_ALARMS = 0.9, 0.15, 0.1


@dataclass(frozen=True)
class Score:
    """A cell's results. Bias is the median, over surveys, of estimate / truth - 1."""

    surveys: int
    coverage: float
    bias: float
    likelihood_bias: float
    warned: float
    well_sampled: bool

    @property
    def accurate(self) -> bool:
        """Whether coverage is 90% within two standard errors, and the bias is tolerable."""
        error = math.sqrt(_COVERAGE * (1 - _COVERAGE) / self.surveys)
        unbiased = abs(self.bias) <= _BIAS or abs(self.bias) <= abs(self.likelihood_bias)
        return self.coverage >= _COVERAGE - 2 * error and unbiased

    @property
    def verdict(self) -> str:
        """One of "accurate", "warns" (inaccurate, but mostly says so) and "FAILS"."""
        if self.well_sampled and self.warned >= _FALSE_ALARMS:
            return "FAILS"
        return "accurate" if self.accurate else "warns" if self.warned > 0.5 else "FAILS"


def _answer(cell: Cell, survey: Any, method: str, priors: Any, seed: int) -> tuple[Any, bool]:
    options = {"seed": seed, "threads": 1}
    if isinstance(cell.model, tuple):
        ranking = compare_quietly(survey, cell.model, method, priors, **options)
        return ranking.average, bool(ranking.warnings)
    model = as_model(cell.model)._with_priors(priors or {})
    fit = fit_quietly(survey, model, method=method, **options)
    return fit.summary().loc[cell.row], bool(fit.warnings)


def score(name: str, surveys: int = 200, priors: Any = None) -> Score:
    """Fit simulated surveys with the defaults. One that the model refuses is drawn again."""
    cell, rng, found = cells()[name], np.random.default_rng(zlib.crc32(name.encode())), []
    kept = []
    while len(kept) < surveys:
        try:
            survey = cell.simulate(seed=rng)
            row, warned = _answer(cell, survey, "bayes", priors, len(kept))
        except cmr.DataError:
            continue
        truth = survey.truth[cell.row]
        kept.append(survey)
        covered = row["lower"] * (1 - 1e-9) <= truth <= row["upper"] * (1 + 1e-9)
        found.append((covered, row["median"] / truth - 1, warned))
    covered, errors, warned = np.array(found).T
    bias, rival = float(np.median(errors)), math.nan
    if abs(bias) > _BIAS and getattr(cell.model, "time", None) != "random":
        # Where the likelihood has no finite peak, its estimate is infinite.
        peaks = [_answer(cell, s, "mle", None, 0)[0]["estimate"] / s.truth[cell.row] for s in kept]
        rival = float(np.median(np.nan_to_num(peaks, nan=1e9))) - 1
    return Score(surveys, covered.mean(), bias, rival, warned.mean(), cell.well_sampled)


def main() -> None:
    """Score the cells on all cores."""
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--surveys", type=int, default=200)
    parser.add_argument("--only", action="append", help="part of a cell's name; may be repeated")
    parser.add_argument("--priors", choices=["textbook"])
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    names = [name for name in cells() if any(part in name for part in asked.only or [""])]
    print(f"{'':64} covered    bias   by ML  warned")
    with ProcessPoolExecutor(asked.workers) as pool:
        scores = pool.map(partial(score, surveys=asked.surveys, priors=asked.priors), names)
        for name, s in zip(names, scores, strict=True):
            rival = "" if math.isnan(s.likelihood_bias) else f"{min(s.likelihood_bias, 9.99):+.0%}"
            figures = f"{s.coverage:7.1%} {s.bias:+7.1%} {rival:>7} {s.warned:7.0%}"
            print(f"{name + '*' * s.well_sampled:64} {figures}  {s.verdict}", flush=True)


if __name__ == "__main__":
    main()
