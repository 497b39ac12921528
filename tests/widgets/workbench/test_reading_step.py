import io
import re

import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.formats import to_files
from cmrwidgets.formats.limits import MOST
from tests.export.awkward import COLUMN, TAG

DATED = (
    b"id,date,site,mass\na,01/02/2024,N,5\nb,02/01/2024,N,6\na,03/01/2024,N,5\nc,02/01/2024,S,7\n"
)


def test_question_is_asked_with_buttons_and_the_answer_goes_into_the_code(user):
    user.upload({"voles.csv": DATED})
    bench, step = user.bench, user.steps["reading"]
    assert (bench.step, bench.data) == ("reading", None)
    assert "day_first" in bench.error and "day_first" not in step.question.value
    assert "01/02/2024" in step.rows.value
    bench.step = "models"
    assert bench.step == "reading"
    user.press(step.answers, "Month first: 01/31")
    assert bench.error == ""
    assert bench.data == cmr.read(DATED, day_first=False, warn=False)
    assert bench.data != cmr.read(DATED, day_first=True, warn=False)
    assert 'cmr.read("voles.csv", day_first=False)' in bench.code


def test_form_corrects_the_reading(user):
    user.upload({"voles.csv": DATED})
    user.choose("day_first", "Day first: 31/01")
    user.choose("select", "site = N")
    user.press(user.steps["reading"].corrections.covariates, "mass")
    assert user.bench.data.ids == ("a", "b")
    assert "mass" not in user.bench.data.covariates
    user.choose("select", "All rows")
    assert user.bench.data.n_individuals == 3


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("day_frist=True", "Did you mean 'day_first'"),
        ("day_first=print('ran')", "plain values"),
        ("a=1) or print('ran'", "plain values"),
        ("**{}", "plain values"),
        ("separator='ab'", "one character"),
    ],
)
def test_typed_keywords_are_never_run(user, typed, said, capsys):
    user.upload({"voles.csv": DATED})
    user.type(typed)
    assert said in user.bench.error and capsys.readouterr().out == ""
    user.type("day_first=True")
    assert user.bench.error == "" and user.bench.data.n_occasions == 3


@pytest.mark.parametrize(
    "names", [("capt.txt", "trap.txt"), ("a.txt", "b.txt"), ("trapping.txt", "grid.txt")]
)
def test_captures_and_traps_are_told_apart(user, grid_survey, names):
    files = dict(zip(names, to_files(grid_survey, "secr").values(), strict=True))
    user.upload(dict(reversed(files.items())))
    assert user.bench.data == grid_survey


def test_traps_can_be_added_afterwards(user, grid_survey):
    captures, traps = ({name: content} for name, content in to_files(grid_survey).items())
    user.upload(traps)
    assert user.bench.data is None
    user.upload(captures, step="reading")
    assert user.bench.error == "" and user.bench.data == grid_survey
    user.choose("detector", "Counts of visits")
    assert user.bench.data.detector == "count"


def test_workbook_is_spatial_only_if_it_has_traps(user, grid_survey):
    def workbook(**sheets):
        with pd.ExcelWriter(file := io.BytesIO()) as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False)
        return {"book.xlsx": file.getvalue()}

    captures = grid_survey.captures[["individual", "occasion", "trap"]]
    user.upload(workbook(traps=grid_survey.traps[["trap", "x", "y"]], data=captures))
    assert user.bench.data.n_detections == grid_survey.n_detections
    assert "individual" in user.steps["reading"].rows.value
    user.upload(workbook(notes=pd.DataFrame({"about": ["Voles"]}), data=captures.iloc[:, :2]))
    assert isinstance(user.bench.data, cmr.Histories)
    assert "individual" in user.steps["reading"].rows.value


def test_bad_upload_is_explained_and_the_data_are_kept(user):
    user.press(user.steps["data"].cards, "Deer mice")
    user.upload({"paper.pdf": b"%PDF-1.4"})
    assert "PDF" in user.bench.error
    for size, said in ((MOST["bytes"] + 1, "limit"), (10, "could not read")):
        user.steps["data"].zone._handle_custom_msg({"files": [{"name": "x", "size": size}]}, [])
        assert said in user.bench.error
    assert user.bench.data == cmr.datasets.load("deer_mice")


def test_data_sets_have_their_parts_and_stand_ins_say_so(user):
    user.press(user.steps["data"].cards, "Geckos")
    user.press(user.steps["reading"].parts, "1986-01")
    assert user.bench.data == cmr.datasets.load("geckos", period="1986-01")
    user.press(user.steps["data"].cards, "Birds")
    assert "(simulated)" in user.bench._heading.value and "fallback" in user.bench.code


def test_file_text_is_escaped(user):
    table = pd.DataFrame({"id": [TAG, "b"], "y1": 1, "y2": [0, 1], COLUMN: [TAG, "x"]})
    user.upload({f"{TAG}.csv": table.to_csv(index=False).encode()})
    step = user.steps["reading"]
    assert user.bench.data.ids[0] == TAG
    for part in (step.rows, step.notes, step._title, user.bench._heading):
        assert "&lt;" in part.value and "<img" not in part.value and "<b>w" not in part.value


def test_answers_show_their_counts_and_may_set_several_keywords(user):
    user.upload({"a.csv": b"year,night,id\n2021,1,a\n2021,2,a\n2024,1,b\n2024,3,a\n"})
    answers = user.steps["reading"].answers
    assert answers.items[0]["detail"].split()[::2] == ["1", "2", "2"]
    user.press(answers, "Each night, within each year")
    assert user.bench.data.primary == (2, 3)


def test_doubts_are_buttons_and_name_no_keyword(user):
    captures = b"id,night,trap,sex\na,1,A,F\na,2,B,F\nb,1,B,U\n"
    user.upload({"captures.csv": captures, "traps.txt": b"A 0 0\nB 30 0\n"})
    step = user.steps["reading"]
    said = " ".join(part.value for part in (*step.doubts.texts, step.notes))
    assert "taken for" in said and not re.search(r"(detector|unknown|occasions)=", said)
    user.press(step.doubts.offers[1], "Single-catch")
    assert user.bench.data.detector == "single"


def test_a_number_that_the_file_lacks_is_typed(user):
    user.upload({"a.csv": b"captures,animals\n1,30\n2,8\n"})
    user.steps["reading"]._question.typed.value = "5"
    assert user.bench.data == cmr.Frequencies([30, 8], 5)


@pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")
def test_summary_counts_get_to_an_estimate_and_a_notebook(user, tmp_path):
    user.upload({"beans.csv": b"caught,recaptured\n40,0\n45,9\n38,15\n"})
    user.bench.method = "mle"
    for step in ("captures", "models", "results", "download"):
        user.bench.step = step
        user.bench.wait()
        assert user.bench.error == ""
    assert set(user.bench.result.fits) == {"M0", "Mt", "Mb"}
    assert "SummaryCounts([40, 45, 38]" in user.bench.save(tmp_path / "a.ipynb").read_text()
