"""Running scenarios × analyses × replicates, and holding the results."""

from collections.abc import Iterable, Iterator
from typing import Any, Self

import pandas as pd

from cmrwidgets import alerts
from cmrwidgets.errors import FitWarning, check_choice, check_count, suggest
from cmrwidgets.inference.display import draw
from cmrwidgets.inference.result import resolve_seed
from cmrwidgets.progress import progress_bar
from cmrwidgets.studies.design import Analyses, Scenarios, named_methods, named_sources
from cmrwidgets.studies.replicate import Protocol, Record, Task
from cmrwidgets.studies.scores import score
from cmrwidgets.studies.workers import run_tasks
from cmrwidgets.surveys.survey import Survey

BOOTSTRAP = 200  # enough for a standard error that is only averaged
_SHOWN = ["replicates", "failed", "warned", "truth", "mean", "bias", "bias_mcse", "precision"]
_SHOWN += ["accuracy", "coverage", "coverage_mcse", "width", "accuracy_rank"]


class Study:
    """The results of `run_study`, finished or not. In a notebook it shows its scores."""

    def __init__(self, protocol: Protocol, replicates: int) -> None:
        self._protocol = protocol
        self._sizes = {
            name: len(source) if isinstance(source, list) else replicates
            for name, source in protocol.sources.items()
        }
        # Replicate by replicate, so that an interrupted study has some of every scenario.
        self._tasks = [
            (name, number)
            for number in range(1, max(self._sizes.values()) + 1)
            for name, size in self._sizes.items()
            if number <= size
        ]
        self._done: dict[Task, list[Record]] = {}

    @property
    def seed(self) -> int:
        """The seed that repeats this study."""
        return self._protocol.seed

    @property
    def complete(self) -> bool:
        """Whether every replicate has run."""
        return len(self._done) == len(self._tasks)

    @property
    def title(self) -> str:
        """Says whether the surveys were simulated, and whether the study is unfinished."""
        simulated = any(
            not isinstance(source, list) or any(survey.simulated for survey in source)
            for source in self._protocol.sources.values()
        )
        share = "" if self.complete else f"{len(self._done):,} of "
        return f"{share}{len(self._tasks):,} {'simulated ' * simulated}surveys"

    def to_dataframe(self) -> pd.DataFrame:
        """Return a row for each scenario, replicate, analysis and parameter, failures included."""
        records = [
            record
            for name, size in self._sizes.items()
            for number in range(1, size + 1)
            for record in self._done.get((name, number), ())
        ]
        # A failure lists every parameter, even those that its analysis does not have.
        reported = {(r.analysis, r.parameter) for r in records if not r.failed}
        working = {analysis for analysis, _ in reported}
        kept = [
            r for r in records if (r.analysis, r.parameter) in reported or r.analysis not in working
        ]
        return pd.DataFrame(kept, columns=Record._fields).rename_axis(columns=self.title)

    def summary(self) -> pd.DataFrame:
        """Score each analysis in each scenario.

        Returns
        -------
        DataFrame
            Indexed by scenario, parameter and analysis. It counts the ``replicates``, those that
            ``failed``, and the others that ``warned``. Those that did not fail give the ``mean``
            estimate; the ``bias`` and ``precision``, which are the mean and the variance of the
            relative error; the ``accuracy``, precision + bias²; and the ``coverage`` and mean
            ``width`` of the 95% intervals. Each score has a Monte Carlo standard error, such as
            ``bias_mcse``, and a rank among the analyses, such as ``bias_rank``; 1 is best.
        """
        return score(self.to_dataframe()).rename_axis(columns=self.title)

    def failures(self) -> pd.DataFrame:
        """Return a row, with the reason, for each analysis that failed in a replicate."""
        results = self.to_dataframe()
        columns = ["scenario", "replicate", "analysis", "warning"]
        return results.loc[results["failed"] == 1, columns].drop_duplicates(ignore_index=True)

    def survey(self, scenario: str, replicate: int) -> Survey:
        """Return the survey of one replicate, numbered from 1, for a closer look."""
        check_choice("scenario", scenario, self._sizes)
        number = check_count("replicate", replicate, most=self._sizes[scenario])
        return self._protocol.survey(scenario, number)

    def plot(self, parameter: str | None = None) -> Any:
        """Chart each analysis's estimates of a parameter, by default the first, as errors."""
        return draw(self, parameter=parameter)

    def resume(
        self, *, workers: int | None = None, executor: Any = None, progress: bool = True
    ) -> Self:
        """Run the replicates that an interruption left. The options are those of `run_study`."""
        if workers is not None and executor is not None:
            raise ValueError("Give workers or executor, not both: an executor has its own workers.")
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError("executor must be a concurrent.futures executor or a Dask client.")
        workers = None if workers is None else check_count("workers", workers)
        counts = {"total": len(self._tasks), "initial": len(self._done)}
        with progress_bar(**counts, unit="survey", disable=not progress) as bar:

            def keep(results: dict[Task, list[Record]]) -> None:
                self._done.update(results)
                bar.update(len(results))

            try:
                run_tasks(self._protocol, self._waiting(), keep, workers, executor)
            except KeyboardInterrupt:
                self._warn_stopped("Interrupted")
            except Exception as error:
                if len(self._done) <= max(counts["initial"], len(self._sizes)):
                    raise  # nothing worth keeping, and the traceback helps more
                self._warn_stopped(f"Stopped by {error!r}")
        self._warn_of_unreported()
        return self

    def _steps(self) -> Iterator[None]:
        """Run the replicates here, pausing after each, for a view that fills in as they come."""
        for task in self._waiting():
            self._done.update(self._protocol.run([task]))
            yield

    def _waiting(self) -> list[Task]:
        return [task for task in self._tasks if task not in self._done]

    def _warn_stopped(self, cause: str) -> None:
        message = f"{cause} after {self.title}. They are kept; call .resume() to go on."
        alerts.warn(message, FitWarning, stacklevel=4)

    def _warn_of_unreported(self) -> None:
        reported = {r.parameter for records in self._done.values() for r in records if not r.failed}
        for name in self._protocol.parameters:
            if reported and name not in reported:
                message = f"No analysis gave an estimate of {name!r}.{suggest(name, reported)}"
                alerts.warn(message, FitWarning, stacklevel=4)

    def __repr__(self) -> str:
        failures = len(self.failures())
        analyses = ", ".join(self._protocol.methods)
        return f"<Study of {self.title}: {analyses}; {failures:,} failed estimates>"

    def _repr_html_(self) -> str:
        return self.summary()[_SHOWN].to_html(float_format="{:.3f}".format, na_rep="")


def run_study(
    scenarios: Scenarios,
    analyses: Analyses,
    *,
    replicates: int = 100,
    parameters: str | Iterable[str] = "N",
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> Study:
    """Run every analysis on repeated surveys of every scenario, and score them against the truth.

    Parameters
    ----------
    scenarios : Scenario, or a list of them, or a dict by name
        A scenario may also be a function ``f(seed=...)`` that returns a survey with a ``truth``,
        or a list of real surveys with one, which are then its replicates.
    analyses : list, or dict by name
        Each is a row of `estimate`, such as "chao"; a model or its name, which is fitted by
        maximum likelihood; an `Analysis`, for any other fit; or a function
        ``f(survey, seed=...)`` that returns a fit, or a table like a fit's summary that may have a
        ``warning`` column.
    replicates : int
        Surveys to simulate for each scenario.
    parameters : str or list of str
        The rows of the fits' summaries to keep and score.
    seed : int, optional
        The same seed gives the same numbers, on any number of workers.
    workers : int, optional
        Local processes to use. By default, one for each core once the study proves long enough.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the replicates instead. It is left open.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Study
        If interrupted, it holds the replicates that had finished, and can ``resume``.

    Examples
    --------
    >>> from cmrwidgets import Scenario
    >>> scenario = Scenario("Mh", N=200, occasions=5, p=0.3, sd=1)
    >>> run_study(scenario, ["chao", "jackknife"], replicates=20, seed=1, progress=False)
    <Study of 20 simulated surveys: chao, jackknife; 0 failed estimates>
    """
    study = new_study(scenarios, analyses, replicates, seed, parameters)
    return study.resume(workers=workers, executor=executor, progress=progress)


def new_study(
    scenarios: Scenarios,
    analyses: Analyses,
    replicates: int,
    seed: int | None,
    parameters: str | Iterable[str] = "N",
    bootstrap: int = BOOTSTRAP,
    same_luck: bool = False,
) -> Study:
    """Return a study that has not started."""
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    if not names:
        raise ValueError('parameters is empty. Name at least one, such as "N".')
    protocol = Protocol(
        named_sources(scenarios),
        named_methods(analyses),
        names,
        resolve_seed(seed),
        bootstrap,
        same_luck,
    )
    return Study(protocol, check_count("replicates", replicates, most=10**7))
