import datetime
import random

import pytest

from cmrwidgets import DataError

TOADS = [("t1", 1, 3, 12), ("t2", 1, 3, 13), ("t1", 2, 4, 12), ("t3", 2, 4, 5), ("t2", 2, 4, 12)]
TOADS += [("t1", 3, 5, 12), ("t3", 3, 5, 5), ("t2", 3, 5, 13)]


def toads(header, row):
    return header + "\n" + "".join(row.format(*toad) + "\n" for toad in TOADS)


def test_the_day_of_the_month_is_no_occasion(load, question, counts):
    text = toads(
        "ring,sampling,visit_date,sampling_day,sampling_month", "{0},{1},2022-{2}-{3},{3},{2}"
    )
    error = question(text)
    assert error.choices == ("visit_date", "sampling")
    assert "occasion='sampling' (3 animals, 3 occasions, 8 captures)" in str(error)
    assert load(text, occasion="sampling").intervals.tolist() == [24, 30]
    assert counts(load(toads("ring,date,day", "{0},2022-{2}-{3},{3}"))) == (3, 7, 8)


@pytest.mark.parametrize(
    "header",
    [
        "Name0.value,Encounter.year,Encounter.month,Encounter.day,Head,Flank",
        "tag,yr,mo,dy,Head,Flank",
        "tag,CaptureYear,CaptureMonth,CaptureDay,Head,Flank",
        "tag,year_seen,month_seen,day_seen,Head,Flank",
        "tag,Y,M,D,Head,Flank",
    ],
)
def test_dates_in_three_columns_with_any_prefix(load, counts, header):
    survey = load(toads(header, "{0},2022,{2},{3},Y,") + "t2,2022,3,12,,F\n")
    assert counts(survey) == (3, 7, 9)
    assert survey.dates[0] == datetime.date(2022, 3, 12)


def test_a_numbering_that_merges_different_days_is_not_offered(question):
    error = question(toads("tag,night,date", "{0},{3}0,2022-{2}-{3}"))
    assert "would merge 4 captures" in str(error)
    assert error.choices == ("date",)


def test_negative_periods_are_named(load, question, counts):
    text = "yr,mo,dy,period,tag\n2019,12,2,40,a\n2019,12,9,-40,b\n2020,1,6,41,a\n2020,1,9,-40,c\n"
    error = question(text + "2020,1,6,41,b\n")
    assert (error.keyword, error.choices) == ("exclude", ({"period": [-40]},))
    assert counts(load(text, exclude=error.choices[0])) == (1, 2, 2)


NIGHTS = "a,2023-07-01{0}23:10\na,2023-07-02{0}3:05\nb,2023-07-02{0}22:00\na,2023-07-03{0}1:00\n"


@pytest.mark.parametrize(
    "text", ["id,date,time\n" + NIGHTS.format(","), "id,when\n" + NIGHTS.format(" ")]
)
def test_midnight_is_pointed_out_and_can_be_moved(load, text):
    assert load(text).n_occasions == 3
    assert "day_starts='12:00'" in load(text).notes[0]
    assert load(text, day_starts="12:00").matrix.tolist() == [[1, 1], [0, 1]]


def test_days_are_pooled_from_the_first_date(load):
    text = "id,date\na,2023-07-02\nb,2023-07-03\na,2023-07-13\n"
    assert load(text, days_per_occasion=5).matrix.tolist() == [[1, 0, 1], [1, 0, 0]]
    survey = load(text, days_per_occasion=7, first_date="2023-06-26")
    assert survey.matrix.tolist() == [[1, 0, 1], [0, 1, 0]]
    assert survey.intervals.tolist() == [7, 7]
    with pytest.raises(DataError, match="no times of day"):
        load(text, day_starts=12)


def test_sessions_as_primary_periods(load, question):
    text = "year,night,id\n2021,1,a\n2021,2,a\n2024,1,b\n2024,3,a\n"
    robust = next(a for a in question(text).answers if "primary" in a.keywords)
    survey = load(text, **robust.keywords)
    assert (survey.primary, survey.intervals.tolist()) == ((2, 3), [0, 3, 0, 0])
    assert survey.matrix.tolist() == [[1, 1, 0, 0, 1], [0, 0, 1, 0, 0]]
    dated = load(toads("tag,trip,date", "{0},{1},2022-{2}-{3}"), primary="trip")
    assert (dated.primary, dated.intervals[:2].tolist()) == ((2, 2, 3), [1, 23])
    assert load("id,s1.1,s1.2,s2.1\na,1,0,1\n", primary=True).primary == (2, 1)
    assert load("0110 1;", primary=[2, 2]).primary == (2, 2)


def test_headings_and_years_give_intervals(load):
    assert load("id,y2005,y2006,y2015\na,1,0,1\n").intervals.tolist() == [1, 9]
    assert load("id,year\na,2005\na,2015\nb,2006\n").intervals.tolist() == [1, 9]
    assert load("id,30/04/2024,02/05/2024\na,1,1\n").dates[1] == datetime.date(2024, 5, 2)
    either_way = "id,date\na,01/05/2024\na,01/06/2024\n"
    assert load(either_way).dates is None
    assert load(either_way, day_first=True).intervals.tolist() == [31]


def test_names_that_show_no_order_are_asked_about(load, question):
    assert load("id,visit\na,recapture\na,mark\nb,mark\n").matrix.tolist() == [[1, 1], [1, 0]]
    error = question("id,visit\na,wet\na,dry\nb,dry\n")
    assert error.choices == (["wet", "dry"], ["dry", "wet"])


@pytest.mark.parametrize("traps", [None, "A 0 0\nB 40 0\n"])
def test_the_order_of_rows_changes_nothing(load, traps):
    rng = random.Random(3)
    rows = [
        f"{session},{rng.choice('abcdefg')},{rng.choice(['spring', 'autumn', 'summer'])},"
        f"{rng.choice('AB')},{rng.randint(9, 30)},{rng.choice(['Weir', 'weir'])}\n"
        for session in ["2023-05", "2021-05", "2022-05"] * 14
    ]

    def reading():
        rng.shuffle(rows)
        survey = load("session,id,occasion,trap,mass,home\n" + "".join(rows), traps, **options)
        table = (survey.to_histories() if traps else survey).to_dataframe().sort_index()
        return getattr(survey, "sessions", ()), table.to_csv()

    options = {} if traps else {"primary": "session"}
    assert reading() == reading() == reading()


def test_dated_captures_between_the_surveys(question):
    text = "id,date,occasion\na,2014-01-15,1\nb,2014-01-15,1\na,2014-01-20,2\nb,2014-05-23,\n"
    assert [answer.outcome for answer in question(text).answers] == [
        "2 animals, 2 occasions, 3 captures",
        "2 animals, 3 occasions, 4 captures",
    ]
