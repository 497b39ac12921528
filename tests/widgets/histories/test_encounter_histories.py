import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.widgets.histories.editor import HistoryEditor

pytestmark = pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")


def small():
    return cmr.Histories(
        [[0, 1, 1], [1, 1, 1], [0, 0, 1], [1, np.nan, 1]],
        {"weight": [12.5, np.nan, 9, 30], "sex": ["m", "f", None, "f"], "id": [4, 3, 2, 1]},
        ids=["10", "9", "011", "2"],
        occasion_covariates={"effort": [1, 2, 3]},
    )


def order(widget):
    return np.frombuffer(widget._grid._order, np.int32).tolist()


def test_an_edit_moves_the_estimate_and_spares_the_original():
    mice = cmr.datasets.load("deer_mice")
    widget = cmr.EncounterHistories(mice)
    before = widget.result.draws["N"].mean()
    for occasion in range(1, 6):
        widget.add_animal(occasion)
    assert widget.data.n_individuals == 43 and widget.result.survey is widget.data
    assert widget.result.draws["N"].mean() > before + 5
    assert widget.data.name == "deer mice, edited"
    assert mice == cmr.datasets.load("deer_mice")
    widget.reset()
    assert widget.data is mice
    widget.undo()
    assert widget.data.n_individuals == 43 and widget.error == ""


def test_an_emptied_row_leaves_the_data_but_not_the_grid():
    widget = cmr.EncounterHistories(small())
    widget.edit("011", 3, 0)
    assert widget.data.ids == ("10", "9", "2") and len(order(widget)) == 4
    assert list(widget.data.covariates["sex"]) == ["m", "f", "f"]
    widget.edit("011", 1, 1)
    assert widget.data.matrix[2].tolist() == [1, 0, 0]


def test_the_code_reproduces_the_edits():
    widget, names = cmr.EncounterHistories(small(), "Mt"), {"data": small()}
    widget.edit("011", 3, 0)
    widget.edit(9, 2, np.nan)
    widget.add_animal(2)
    exec(widget.code, names)
    assert names["edited"] == widget.data
    assert np.array_equal(names["result"].draws["N"], widget.result.draws["N"])


def test_any_run_of_edits_undoes_and_redoes_exactly():
    rng, editor = np.random.default_rng(0), HistoryEditor(small())
    states = [editor.cells.copy()]
    for step in range(200):
        if step % 37 == 36:
            editor.reset()
        else:
            editor.set(*map(int, rng.integers([len(editor.cells) + 1, 3, 3])))
        if len(editor.done) == len(states):
            states.append(editor.cells.copy())
    for move, expected in ((editor.undo, states[-2::-1]), (editor.redo, states[1:])):
        for state in expected:
            move()
            assert np.array_equal(editor.cells, state)
    assert len(states) > 100 and len(set(editor.ids)) == len(editor.cells)


def test_sorting_moves_rows_but_edits_do_not():
    widget = cmr.EncounterHistories(small())
    expected = {
        "id": [3, 1, 0, 2],
        "id ": [3, 2, 1, 0],
        "first capture": [1, 3, 0, 2],
        "weight": [2, 0, 3, 1],
        "sex": [1, 3, 0, 2],
        "captures": [2, 0, 3, 1],
    }
    for widget.sort, rows in expected.items():
        assert order(widget) == rows
    widget.edit("9", 1, 0)
    widget.edit("9", 2, 0)
    widget.add_animal()
    assert order(widget) == [2, 0, 3, 1, 4]
    assert widget.data.ids[:4] == small().ids


def test_augmented_rows_bring_the_data_up_to_M():
    widget = cmr.EncounterHistories(small(), augmented=True)
    assert widget._grid.augmented == widget.result.M - 4


def test_a_failed_fit_keeps_the_edit_and_says_why():
    widget = cmr.EncounterHistories(small(), cmr.Closed("M0", covariates=["length"]))
    widget.edit("10", 1, 1)
    assert "length" in widget.error and widget.result is None
    widget.model = "M0"
    assert widget.error == "" and widget.result.survey.n_detections == 9


def test_bad_requests_are_refused():
    widget = cmr.EncounterHistories(cmr.Histories([[1, 0]]))
    for arguments, words in [
        (("1", 1, 0), "only capture"),
        (("1", 1, 2), "1, 0 or NaN"),
        (("7", 1, 1), "No animal"),
        (("1", 0, 1), "from 1 to 2"),
    ]:
        with pytest.raises(ValueError, match=words):
            widget.edit(*arguments)
    with pytest.raises(ValueError, match="Did you mean 'weight'"):
        cmr.EncounterHistories(small(), sort="wieght")
    with pytest.raises(cmr.DataError, match="not Frequencies"):
        cmr.EncounterHistories(cmr.Frequencies([3, 1], occasions=3))
