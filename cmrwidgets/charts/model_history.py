"""N under each model tried so far, with Bayes beside likelihood."""

import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.intervals import interval_tables, intervals_chart, size_marks
from cmrwidgets.charts.parts import Rows
from cmrwidgets.charts.posterior import SIZE_TITLE
from cmrwidgets.surveys.survey import Survey

METHOD_COLOURS = {"Bayes": style.ESTIMATE, "likelihood": style.CATEGORIES[3]}


def history_tables(
    history: pd.DataFrame, survey: Survey, current: str, limits: tuple[float, float]
) -> dict[str, Rows]:
    """Return the tables of `history_chart`, from estimates indexed by model and method."""
    table = history.reset_index()
    failed = table["lower"].isna() & ~table["warning"].str.contains("not estimable")
    rows = table[["estimate", "lower", "upper"]].assign(
        label=table["model"],
        series=(table["method"] == "bayes").map({True: "Bayes", False: "likelihood"}),
        doubtful=table["warning"] != "",
        strong=table["model"] == current,
        absent=failed.map({True: "not available", False: "not estimable"}),
        warning=table["warning"].replace("", "none"),
    )
    return interval_tables(rows, size_marks(survey), limits)


def history_chart(tables: dict[str, Rows]) -> ChartType:
    """Draw `history_tables`. A widget can swap them in place, if it also sets the height."""
    return intervals_chart(tables, SIZE_TITLE, palette=METHOD_COLOURS, margins=(100, 125))
