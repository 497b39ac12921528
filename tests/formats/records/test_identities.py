import numpy as np
import pytest

TAGGED = "731,1\n732,1\n731,2\n733,2\n734,2\n735,3\n732,3\n"


def test_codes_for_untagged_animals(load, counts):
    text = "tag,night\n" + TAGGED + "0,1\n0,1\n0,1\n0,2\n-9,2\n-9,3\nNot tagged,3\n"
    survey = load(text)
    assert counts(survey) == (5, 3, 7)
    assert "'-9', '0'" in survey.notes[0]
    assert load(text, untagged=[]).n_individuals == 7


def test_an_animal_may_be_numbered_zero(load):
    assert load("id,occasion\n0,1\n1,1\n0,2\n2,2\n").ids == ("0", "1", "2")


def test_one_animal_caught_many_times_at_once_is_questioned(load, question):
    text = "tag,night\n" + TAGGED + "juv,1\njuv,1\njuv,1\njuv,2\njuv,2\n"
    error = question(text)
    assert "'juv'" in str(error)
    assert [load(text, untagged=choice).n_individuals for choice in error.choices] == [5, 6]


EARS = "night,tagL,tagR\n1,51,52\n1,53,\n2,,52\n2,53,58\n3,59,52\n3,,58\n3,61,0\n3,62,0\n"


def test_either_of_two_tags(load, question):
    error = question(EARS)
    survey = load(EARS, tags=error.choices[0])
    assert survey.ids == ("51", "53", "61", "62")
    assert survey.matrix.sum(axis=1).tolist() == [3, 3, 1, 1]
    assert any("tags=['tagL', 'tagR']" in note for note in load(EARS, id="tagL").notes)


def test_two_series_of_tags_with_the_same_numbers_are_kept_apart(load):
    text = "night,toe,pit\n1,1,2\n1,2,3\n2,1,\n2,,3\n"
    assert load(text, tags=["toe", "pit"]).matrix.tolist() == [[1, 1], [1, 1]]


def test_a_column_that_is_seldom_filled_does_not_name_the_animals(load):
    text = "individualCode,tagID,night\n,a,1\nR7,b,1\n,a,2\nR7,b,2\n,c,2\n"
    assert load(text).ids == ("a", "b", "c")


def test_tags_used_again_at_each_site(load, question):
    text = "pond,tag,visit\nN,1,1\nS,1,1\nN,2,1\nS,2,1\nN,1,2\nS,2,2\n"
    assert load(text, id=question(text).choices[0]).ids == ("N-1", "S-1", "N-2", "S-2")


def test_only_columns_that_give_a_sound_survey_are_offered(question):
    rows = [(k, "abcdef"[k % 6], "xy"[k % 2], k // 5 + 1) for k in range(15)]
    error = question(
        "ligne,bete,couleur,night\n" + "".join("{},{},{},{}\n".format(*r) for r in rows)
    )
    assert error.choices == ("bete",)
    assert error.answers[0].outcome == "6 animals, 3 occasions, 15 captures"


@pytest.mark.parametrize("name", ["Spec", "taxonID", "scientificName"])
def test_several_species_under_other_names(load, name):
    note = load(f"tag,{name},night\na,PM,1\nb,MG,1\na,PM,2\n").notes[0]
    assert f"select={{'{name}': 'PM'}}" in note


@pytest.mark.parametrize(
    ("column", "gone", "options"),
    [
        ("fate", "dead", {}),
        ("Status", "Trap mortality", {}),
        ("fate", "K", {"lost": {"fate": "K"}}),
    ],
)
def test_fates(load, column, gone, options):
    survey = load(f"id,night,{column}\na,1,ok\nb,1,{gone}\na,2,ok\n", **options)
    assert np.array_equal(survey.matrix, [[1, 1], [1, np.nan]], equal_nan=True)
    assert survey.covariates.empty


def test_fates_that_cannot_be_taken_at_their_word(load):
    assert "lost=" in load("id,night,fate\na,1,R\nb,1,D\na,2,R\n").notes[0]
    risen = load("id,night,fate\na,1,dead\na,2,released\nb,3,tag removed\nc,4,released\n")
    assert not np.isnan(risen.matrix).any()
    assert "turned up after" in risen.notes[0]


def test_a_tag_repeated_in_rows_with_no_capture(load):
    assert load("Tag,d1,d2\nk1,1,0\nk2,0,0\nk2,0,0\nk3,1,1\n").ids == ("k1", "k3")


def test_a_tag_that_only_some_animals_carry_is_questioned(load, question):
    text = "year,notch,PIT\n2010,4,\n2011,4,\n2010,5,\n2018,5,P5\n2019,5,P5\n2018,6,P6\n2019,4,\n"
    assert question(text).choices == ("notch", "PIT")
    assert load(text, id="notch").n_detections == 7
