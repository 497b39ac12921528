"""The stages of the final project. Each is judged against the student's own fieldwork."""

from pathlib import Path
from textwrap import dedent

from cmrwidgets.course.exercises import Code
from cmrwidgets.course.fieldwork import Fieldwork
from cmrwidgets.course.project import own_number
from cmrwidgets.inference.judging.checks import Check
from cmrwidgets.inference.judging.comparison import Comparison
from cmrwidgets.surveys.histories import Histories

_READ = """
    project = cmr.final_project()
    voles = cmr.read(
        project.file,
        match_case=False,
        day_first=True,
        select={"Grid": "Meadow"},
        covariates=["Weight"],
    )
"""
_MEND = """
    weight = voles.covariates["Weight"]
    voles = voles.with_covariates({"Weight": weight.where(weight < 100, weight / 10)})
"""
_COMPARE = """
    models = ["M0", "Mt", "Mb", "Mh", cmr.Closed("M0", covariates=["Weight"])]
    ranking = cmr.compare(voles, models, seed=1)
"""


def _steps(*parts: str) -> str:
    return "\n".join(dedent(part).strip() for part in parts)


def _judge_reading(survey: object) -> str:
    return Fieldwork(own_number()).misreading(survey)


def _judge_weights(survey: Histories) -> str:
    return _judge_reading(survey) or Fieldwork(own_number()).wrong_weight(survey)


def _judge_ranking(ranking: object) -> str:
    if not isinstance(ranking, Comparison):
        return "Give what `cmr.compare` returns."
    if fault := _judge_weights(ranking.survey):  # type: ignore[arg-type]
        return f"Compare models of the survey that you mended. {fault}"
    models = [fit.model for fit in ranking.fits.values()]
    effects = "".join(getattr(model, "effects", "") for model in models)
    for letter, cause in (("t", "the night"), ("b", "earlier capture"), ("h", "hidden boldness")):
        if letter not in effects:
            return f"None of your models lets capture depend on {cause}."
    if not any("Weight" in getattr(model, "covariates", ()) for model in models):
        return "None of your models lets capture depend on weight."
    return ""


def _judge_check(check: object) -> str:
    if not isinstance(check, Check):
        return "Give what `cmr.check` returns for one of your fits."
    if fault := _judge_reading(check.survey):
        return f"That is a check of other data. {fault}"
    return ""


def _judge_report(path: object) -> str:
    if not isinstance(path, str | Path) or not Path(path).is_file():
        return "Give the path that `cmr.report` returns."
    if Path(path).suffix.lower() != ".html":
        return "End the report's name in `.html`."
    if f"field-records-{own_number()}" not in Path(path).read_text("utf-8", "replace"):
        return "That report is not about your field records."
    return ""


EXERCISES = [
    Code(
        "Read the records of the **meadow** with `cmr.read`, keeping `Weight` as the only "
        "covariate. Where the file could mean two things, `cmr.read` stops and names the keyword "
        "that settles it. The letter above has the answers.",
        solution=_steps(_READ, "voles"),
        explanation="Those are the meadow's histories. Now read `voles.notes`, which lists what "
        "was skipped, merged or guessed.",
        hints=[
            "Start with `cmr.read(project.file)`, read its message, and add one keyword at a time.",
            'Nothing in the file says that the grids are two populations. Add `select={"Grid": '
            '"Meadow"}` and `covariates=["Weight"]` yourself.',
        ],
        judge=_judge_reading,
        mistakes={
            ('select={"Grid": "Meadow"},', ""): "The wood's voles",
            ("match_case=False", "match_case=True"): "one vole, typed by two people",
        },
    ),
    Code(
        "One of the weights cannot be right. Find it, and make a survey in which it is mended or "
        "missing. Keep the vole: its captures are good.",
        solution=_steps(_READ, _MEND, "voles"),
        explanation="A decimal point had gone missing. Left in, that one vole would have decided "
        "the slope for weight. Say in your report what you changed.",
        hints=[
            "`weight.describe()` gives the smallest and the largest.",
            "`weight.where(weight < 100)` blanks whatever fails the test.",
        ],
        judge=_judge_weights,
        mistakes={
            ("weight < 100", "weight < 1000"): "as much as a rat",
            ("weight < 100", "weight < 10"): "the other weights",
        },
    ),
    Code(
        "Write down your candidate models, and compare them. Between them they should allow for "
        "each of the four things that the letter suspects.",
        solution=_steps(_READ, _MEND, _COMPARE, "ranking"),
        explanation="That is a fair list. Does one model take nearly all the probability, or do "
        "several share it? How much does N depend on the choice?",
        hints=[
            "Lesson 7 compares models, and lesson 8 adds a covariate.",
            'A model with weight is `cmr.Closed("M0", covariates=["Weight"])`.',
        ],
        judge=_judge_ranking,
        mistakes={('"Mb", ', ""): "earlier capture"},
    ),
    Code(
        "The best of your list could still be a bad model. Check the leading one against the data.",
        solution=_steps(
            _READ, _MEND, _COMPARE, "cmr.check(ranking.fits[ranking.weights.idxmax()], seed=1)"
        ),
        explanation="Now show the check, and its `.plot()`. If a p-value is below 0.05, think what "
        "your list left out, and go back a step.",
        hints=["`ranking.weights.idxmax()` names the leader, and `ranking.fits` holds the fits."],
        judge=_judge_check,
    ),
    Code(
        "Decide what you will report: one fit, or the whole comparison with its model average. "
        "Save it as an HTML report.",
        solution=_steps(
            _READ, _MEND, _COMPARE, 'cmr.report(ranking, "vole-report.html", overwrite=True)'
        ),
        explanation="Open it from the file list on the left, and read it as the warden would.",
        hints=['`cmr.report(result, "vole-report.html", overwrite=True)` returns the path.'],
        judge=_judge_report,
    ),
]
