import pickle

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from cmrwidgets.compiled.lanes import load, store
from cmrwidgets.compiled.slots import flat_view, row_view, view
from cmrwidgets.compiled.tables import Layout, Scratch

LAYOUT = Layout()
COUNTS, WEIGHTS = LAYOUT.ints("counts", 2), LAYOUT.floats("weights", 2)
WORK, TOTAL = LAYOUT.scratch("work", 1), LAYOUT.output("total", 1)


def contents(**changes):
    weights = np.arange(12.0).reshape(4, 3).T  # not contiguous
    right = {"counts": np.array([[2, 3]], dtype=np.int32), "weights": weights}
    return right | {"work": Scratch(2), "total": np.zeros(1)} | changes


def test_a_kernel_sees_each_slot_as_it_was_declared():
    @numba.njit
    def read(data):
        view(data, WORK)[1] += 5
        view(data, TOTAL)[0] = view(data, WORK)[1]
        weights = view(data, WEIGHTS)[1, 2], flat_view(data, WEIGHTS)[6]
        return view(data, COUNTS)[0, 1], weights, row_view(data, WEIGHTS).shape

    given = contents()
    tables = LAYOUT.fill(**given)
    for each in (tables, tables, pickle.loads(pickle.dumps(tables))):
        data, _scratch = each.for_thread()
        assert repr(read(data)) == "(3, (7.0, 7.0), (1, 12))"
        assert given["total"] == [5], "each thread's scratch starts at zero"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"counts": np.ones((1, 2))}, "'counts' holds 2-D int64, not 2-D float64"),
        ({"weights": np.ones((1, 2), dtype=np.int64)}, "'weights' holds 2-D float64, not 2-D int"),
        ({"weights": np.ones(2)}, "'weights' holds 2-D float64, not 1-D"),
        ({"weights": Scratch(2, 2)}, "'weights' holds 2-D float64, not Scratch"),
        ({"work": np.ones(2)}, "'work' holds 1-D Scratch, not 1-D float64"),
        ({"work": Scratch(2, 2)}, "'work' holds 1-D Scratch, not Scratch"),
        ({"total": np.zeros(4)[::2]}, "'total' needs an array that can be written in place"),
        ({"wieghts": np.ones(2)}, r"Unknown: \['wieghts'\]"),
    ],
)
def test_a_wrong_array_is_refused_by_name(changes, message):
    with pytest.raises(TypeError, match=message):
        LAYOUT.fill(**contents(**changes))


def test_every_slot_must_be_filled():
    with pytest.raises(TypeError, match=r"not filled: \['counts', 'total', 'weights'\]"):
        LAYOUT.fill(work=Scratch(2))


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda data: view(data, 1), "Only a slot"),
        (lambda data: load(view(data, COUNTS), 0, 0), "cannot be loaded from readonly array.int64"),
        (lambda data: store(view(data, WEIGHTS), 0, 0, 1.0), "cannot be stored in readonly"),
    ],
)
def test_a_kernel_that_misuses_a_slot_does_not_compile(misuse, message):
    with pytest.raises(TypingError, match=message):
        numba.njit(misuse).compile((numba.int64[:, ::1],))
