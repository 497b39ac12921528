"""Whether a survey can support an open model, and what to say about how it was read."""

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.models.open.periods import Periods, as_histories, known_primary, split_by_intervals
from cmrwidgets.models.open.statement import OpenStatement
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

_FEW_RECAPTURES = 10
_BURST_RATIO = 5  # of the shortest gap between bursts of occasions to the longest within one


def suitable_periods(model: OpenStatement, survey: Survey) -> Periods:
    """Return the survey's periods, or raise a DataError that says why the model cannot use it."""
    histories, primary = as_histories(survey, model.family), getattr(model, "primary", None)
    if model.nested and not (primary or known_primary(histories)):
        bursts = _bursts(histories)
        example = f"The timing suggests primary={bursts}" if bursts else "such as primary=[5, 5, 4]"
        raise DataError(
            f"RobustDesign needs to know how the {survey.n_occasions} occasions fall into primary "
            f"periods. Give the number in each{'.' if bursts else ','} {example}."
        )
    periods = Periods(histories, primary, model.intervals)
    if model.nested and periods.lengths.max() < 2:
        raise DataError(
            "Each primary period has only one occasion, so this is not a robust design. primary "
            "takes the number of occasions in each period. Otherwise use cmr.JollySeber or cmr.CJS."
        )
    if model.nested and periods.count < 2:
        raise DataError(
            "There is only one primary period, so there is no survival to estimate. primary takes "
            "the number of occasions in each period; for a single one, use cmr.Closed."
        )
    sampled = periods.surveyed.any(axis=0).sum()
    known_p = any(key.partition("[")[0] == "p" for key in model.fixed)
    if sampled < (least := 2 if model.nested or known_p else 3):
        found = "are 2" if sampled == 2 else "is 1"
        what = "primary periods" if periods.count < survey.n_occasions else "occasions"
        raise DataError(
            f"{model.family} needs at least {least} {what}, and there {found}: "
            "with fewer, an animal that died cannot be told from one that was missed. Survey "
            "again, or if the population was closed use cmr.Closed."
        )
    if periods.count < 3 and "stay_away" in model.emigration_rates:
        raise DataError('Markovian emigration needs 3 primary periods or more. Use "none".')
    if not (periods.last > periods.first).any():
        when = "primary period" if periods.count < survey.n_occasions else "occasion"
        raise DataError(
            f"No animal was recaptured: none was caught in more than one {when}, so survival "
            "cannot be estimated. Check that the marks were recorded alike throughout."
        )
    return periods


def cautions(model: OpenStatement, periods: Periods) -> list[str]:
    """Return the doubts that follow from the data alone."""
    found, survey = [], periods.survey
    recaptures = int(periods.caught.sum()) - survey.n_individuals
    if recaptures < _FEW_RECAPTURES:
        found.append(
            f"The estimates rest on only {recaptures} recapture{'s' * (recaptures > 1)} from one "
            "period to another, so death and being missed can hardly be told apart. Add occasions."
        )
    if not model.nested:
        return found
    own, timed = known_primary(survey), survey.dates or survey._schedule.intervals
    between = np.isin(np.arange(1, survey.n_occasions), periods.starts)
    if own and own != tuple(periods.lengths):
        found.append(
            f"primary is {periods.lengths.tolist()}, but the survey's own primary periods are "
            f"{list(own)}. Leave primary out to use those."
        )
    elif timed and survey.intervals[~between].max() > survey.intervals[between].min():
        j = np.where(between, 0, survey.intervals).argmax() + 1
        found.append(
            f"Occasions {j} and {j + 1} are in one primary period, yet further apart than some "
            "periods are from each other. Check primary."
        )
    if survey.n_detections == periods.caught.sum():
        found.append(
            "No animal was caught twice within a primary period, so the periods say little about "
            "p. Check primary, or use cmr.JollySeber."
        )
    return found


def notes(model: OpenStatement, periods: Periods) -> list[str]:
    """Return what a reader must know of the periods, the unit of time and any losses."""
    found = []
    if not model.nested and periods.count < periods.survey.n_occasions:
        found.append(
            f"The occasions were pooled into their {periods.count} primary periods. "
            "cmr.RobustDesign would use them all."
        )
    elif not model.nested and model.intervals is None and (bursts := _bursts(periods.survey)):
        found.append(
            f"The occasions come in {len(bursts)} bursts. For survival from one to the next, use "
            f"cmr.RobustDesign(primary={bursts})."
        )
    if periods.unit or (periods.gaps != 1).any():
        found.append(f"phi is survival for one {periods.unit or 'unit of the intervals'}.")
    if lost := int(periods.lost.sum()):
        found.append(f"Animals taken as not released at their last capture: {lost:,}.")
    return found


def _bursts(survey: Histories) -> list[int]:
    """Return the occasions in each burst, if most intervals are far shorter than the rest."""
    if not (survey.dates or survey._schedule.intervals):
        return []
    gaps = np.sort(survey.intervals)
    breaks = np.flatnonzero((gaps[1:] >= _BURST_RATIO * gaps[:-1]) & (gaps[:-1] > 0))
    breaks = breaks[2 * breaks + 3 >= len(gaps)]
    return split_by_intervals(survey, gaps[breaks[0]]) if len(breaks) else []
