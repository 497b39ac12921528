"""A file as spreadsheets and Windows save it gives the same survey as a clean one."""

import datetime
import io
import unicodedata
import zipfile

import pytest

from cmrwidgets import DataError, Histories
from cmrwidgets.formats import AmbiguityError, limits, preview, read

CLEAN = "id,y1,y2,mass,site\n0201,1,0,12.5,Åsen\n0202,0,1,1013.25,Big pond\n0203,1,1,9,Åsen\n"
SURVEY = Histories(
    [[1, 0], [0, 1], [1, 1]],
    {"mass": [12.5, 1013.25, 9], "site": ["Åsen", "Big pond", "Åsen"]},
    ids=["0201", "0202", "0203"],
)
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(encoding, end):
    assert read(CLEAN.replace("\n", end).encode(encoding), warn=False) == SURVEY


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Лесное", "cp1251"), ("北の池", "cp932"), ("池塘北岸", "gbk")],
)
def test_other_code_pages_are_guessed_and_reported(word, encoding):
    survey = read(CLEAN.replace("Åsen", word).encode(encoding), warn=False)
    assert survey.covariates["site"][0] == word
    assert any(word in note and "encoding=" in note for note in survey.notes)


def test_korean_cannot_be_told_from_chinese():
    content = CLEAN.replace("Åsen", "연못").encode("cp949")
    with pytest.raises(AmbiguityError) as caught:
        read(content)
    assert read(content, encoding=caught.value.choices[0]).covariates["site"][0] == "연못"


def test_given_encoding():
    content = CLEAN.replace("Åsen", "Łąka").encode("cp1250")
    assert read(content, encoding="cp1250").covariates["site"][0] == "Łąka"
    with pytest.raises(AmbiguityError, match="not valid utf-8"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    [
        CONTINENTAL,
        CONTINENTAL.replace("1013", "1.013"),
        CONTINENTAL.replace("1013", "1\xa0013"),
        CONTINENTAL.replace(";", "\t"),
        CONTINENTAL.replace("Big pond", '"Big pond"').replace(";", " "),
        CLEAN.replace("1013.25", '"1,013.25"'),
        CLEAN.replace("12.5", "1.25E+01"),
        CLEAN.replace("12.5", "１２.５"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n  \n"),
        CLEAN.replace("\n0", "\n'0"),
        CLEAN.replace("0203", "id,y1,y2,mass,site\n0203"),
        "\n".join("," + line for line in CLEAN.splitlines()),
        unicodedata.normalize("NFD", CLEAN),
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_spellings(load, text):
    assert load(text) == SURVEY


def test_thousands_or_decimals(load, question):
    text = "id\ty1\ty2\tmass\na\t1\t0\t1,250\nb\t0\t1\t980\n"
    assert question(text).keyword == "decimal"
    assert load(text, decimal=".").covariates["mass"][0] == 1250
    assert load(text, decimal=",").covariates["mass"][0] == 1.25


def test_text_among_numbers_is_reported_and_kept(load):
    survey = load(CLEAN.replace("12.5", "about 12"))
    assert survey.covariates["mass"].tolist() == ["about 12", "1013.25", "9"]
    assert any("Row 2, column 'mass'" in note for note in survey.notes)


def test_words_are_merged_by_case_but_codes_are_not(load):
    frame = load("ch,sex,allele,site\n01,F,Aa,Weir\n10,f,AA,WEIR\n").covariates
    assert frame.to_dict("list") == {
        "sex": ["F", "F"],
        "allele": ["Aa", "AA"],
        "site": ["Weir"] * 2,
    }


def test_workbook_cells_are_read_as_shown(workbook):
    days = [datetime.datetime(2024, 5, day) for day in (1, 2)]
    rows = [["Voles"], [], ["Tag", *days], [(201, "0000"), 1, 0], [(1911.52, "0.000"), 0, 1]]
    content = workbook(Notes=[["Entered from the field book"]], Data=rows)
    assert read(content, warn=False) == Histories([[1, 0], [0, 1]], ids=["0201", "1911.520"])
    assert preview(content, sheet="data").sheets == ("Notes", "Data")


def test_workbook_with_two_surveys_asks_which(workbook):
    content = workbook(May=[["ch"], ["01"]], June=[["ch"], ["011"]])
    with pytest.raises(AmbiguityError) as caught:
        read(content)
    assert (caught.value.keyword, caught.value.choices) == ("sheet", ("May", "June"))
    assert read(content, sheet="june").n_occasions == read(content, sheet=2).n_occasions == 3


def test_history_too_long_for_a_spreadsheet_number(workbook):
    with pytest.raises(DataError, match="rounded"):
        read(workbook(Data=[["ch"], [101000000000000000]]))


def test_uncalculated_formula_is_reported(workbook):
    survey = read(workbook(Data=[["y1", "y2"], [1, "=1-1"], [0, 1]]), warn=False)
    assert any("formulas" in note for note in survey.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(50), "damaged or has a password"),
        (b"PK\x03\x04broken", "damaged"),
        (b"0110 999999999999;", "1,000,000 animals"),
        (b"ch,freq\n" + b"01" * 2000 + b",900000\n", "50,000,000 cells"),
        (b"id,occasion\na,1\nb,999999999\n", "10,000 occasions"),
        (b"01\n" * 1_100_000, "1,000,000 rows"),
        (b"0,1," * 20_000, "20,000 columns"),
    ],
    ids=range(7),
)
def test_refused_outright(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_workbook_that_expands_hugely_is_refused_unopened(monkeypatch):
    monkeypatch.setitem(limits.MOST, "bytes", 100_000)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(200_000))
    with pytest.raises(DataError, match="Unpacked, the workbook"):
        read(buffer.getvalue())
