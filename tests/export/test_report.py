import csv
import io
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest

import cmrwidgets as cmr
from tests.export.awkward import COLUMN, FEW_DRAWS, FORMULA, NAME, TAG, awkward_survey

pytestmark = pytest.mark.filterwarnings("ignore::cmrwidgets.errors.FitWarning")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def page_of(result, folder):
    return Page(cmr.report(result, folder / "report.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def simple_fit():
    return cmr.fit(cmr.simulate("M0", N=80, occasions=4, p=0.3, seed=1), method="mle")


@pytest.fixture(scope="module")
def awkward_archive(tmp_path_factory):
    model = cmr.Closed(covariates=[COLUMN], groups=FORMULA)
    result = cmr.compare(awkward_survey(), {FORMULA: model, TAG: "M0"}, draws=200, seed=1)
    with zipfile.ZipFile(cmr.report(result, tmp_path_factory.mktemp("all") / "all.zip")) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_report_says_all_that_a_reader_needs(tmp_path):
    mice = cmr.datasets.load("deer_mice").labelled(notes=["Row 7 was blank."])
    model = cmr.Closed("Mh", priors={"sd": cmr.Uniform(0, 3), "N": "1/N"})
    post = cmr.fit(mice, model, M=45, seed=8675)
    text = page_of(post, tmp_path).text
    assert post.warnings
    for expected in (
        f"{post.summary().loc['N', 'estimate']:.1f}",
        *post.warnings,
        mice.credit,
        "Captures120",
        "Row 7 was blank.",
        "sd ~ Uniform(0, 3)",
        "p ~ Uniform(0, 1)",
        "N proportional to 1/N",
        "Seed8675",
        "R-hat",
        f"{cmr.closure_test(mice).p_value:.3f}",
        f"{cmr.check(post, draws=FEW_DRAWS, seed=1).summary()['p_value'].iloc[0]:.3f}",
        "Coull",
    ):
        assert expected in text
    assert "Pledger" not in text


def test_report_is_one_inert_file_in_which_text_stays_text(awkward_archive):
    page = Page(awkward_archive["report.html"].decode("utf-8"))
    assert not page.tags & {"script", "link", "iframe", "a", "object"}
    assert not [name for name, _ in page.attributes if name.startswith("on") or name == "href"]
    sources = [value for name, value in page.attributes if name == "src"]
    assert len(sources) > 5 and all(source.startswith("data:image/") for source in sources)
    assert "url(" not in page.text
    assert all(text in page.text for text in (NAME, TAG, COLUMN))


def test_no_cell_of_any_table_is_a_formula(awkward_archive):
    tables = {name: data for name, data in awkward_archive.items() if name.endswith(".csv")}
    assert {"tables/models.csv", "tables/draws.csv", "data/survey.csv"} <= tables.keys()
    rows = [row for t in tables.values() for row in csv.reader(io.StringIO(t.decode("utf-8-sig")))]
    cells = {cell for row in rows for cell in row}
    assert "'" + FORMULA in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_archive_holds_sound_charts_and_the_survey(awkward_archive):
    drawings = [name for name in awkward_archive if name.endswith(".svg")]
    assert "charts/fit-trace.svg" in drawings
    for name in drawings:
        tags = {
            node.tag.partition("}")[2] for node in ElementTree.XML(awkward_archive[name]).iter()
        }
        assert "text" in tags and not tags & {"script", "img", "b"}
        assert awkward_archive[name.replace(".svg", ".png")].startswith(b"\x89PNG")
    assert cmr.read(awkward_archive["data/survey.csv"], warn=False) == awkward_survey()


def test_table_has_every_digit_and_says_that_the_data_are_simulated(simple_fit, tmp_path):
    path = cmr.report(simple_fit, tmp_path / "Table.CSV")
    table = pd.read_csv(path, index_col="parameter")
    assert table["estimate"].to_dict() == pytest.approx(
        simple_fit.summary()["estimate"].to_dict(), rel=1e-14
    )
    assert set(table["data"]) == {simple_fit.survey.title}
    assert "simulated" in cmr.report(simple_fit, tmp_path / "chart.svg").read_text(encoding="utf-8")


def test_estimate_that_cannot_be_made_is_reported_as_such(tmp_path):
    fit = cmr.fit(cmr.Histories([[1, 0, 0], [0, 1, 0], [0, 0, 1]]), method="mle")
    text = page_of(fit, tmp_path).text
    assert "not estimable" in text and fit.warnings[-1] in text
    assert fit.warnings[-1] in pd.read_csv(cmr.report(fit, tmp_path / "n.csv"))["warnings"][0]


def test_other_designs_have_reports(tmp_path):
    fit = cmr.fit(cmr.Removals([124, 61, 35, 14]), cmr.Removal(), method="mle")
    assert f"{fit.summary().loc['N', 'estimate']:.1f}" in page_of(fit, tmp_path).text


def test_nothing_is_overwritten_unasked(simple_fit, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_bytes(b"my data")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        cmr.report(simple_fit, path)
    assert path.read_bytes() == b"my data"
    cmr.report(simple_fit, path, overwrite=True)
    assert b"estimate" in path.read_bytes()
    assert list(tmp_path.iterdir()) == [path]


def test_mistakes_are_explained(simple_fit, tmp_path):
    with pytest.raises(ValueError, match=r"\.html"):
        cmr.report(simple_fit, tmp_path / "report.pdf")
    with pytest.raises(FileNotFoundError, match="no folder"):
        cmr.report(simple_fit, tmp_path / "missing" / "report.html")
    with pytest.raises(TypeError, match=r"cmr\.write"):
        cmr.report(simple_fit.survey, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_a_report_groups_its_thousands_and_gives_no_p_value_of_zero(tmp_path):
    survey = cmr.simulate(cmr.Closed("Mh"), N=3000, occasions=6, p=0.3, sd=1.5, seed=1)
    fit = cmr.fit(survey, "M0", method="mle")
    cmr.report(fit, tmp_path / "report.html")
    text = Page((tmp_path / "report.html").read_text("utf-8")).text
    _, _, lower, upper = fit.summary().loc["N"]
    assert f"95% interval {lower:,.0f} to {upper:,.0f}" in text
    assert "frequencies p\u00a0<\u00a00.01" in text
