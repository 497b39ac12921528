"""Round trips, and arbitrary bytes. The examples are the same in every run."""

import contextlib
import gzip
import os

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from cmrwidgets import DataError, Histories
from cmrwidgets.formats import preview, read, read_spatial, to_files
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.surveys.traps import TrapSurvey


def seeded(examples):
    return settings(
        max_examples=examples * int(os.environ.get("CMRWIDGETS_MORE_EXAMPLES", "1")),
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # shrinking a failure takes minutes
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


AWKWARD = ["0201", "1911.520", "NA", "1", "true", "Total", "#1", "# x", "a b", "*/", "1,5", "id"]
TEXT = st.sampled_from(AWKWARD) | st.text("aAé池019 ,;'\"=-+#/*.|", min_size=1, max_size=6).map(
    lambda text: text.strip() or "x"
)
NAMES = st.sampled_from(["mass", "sex", "group", "count", "date", "ch", "y9", "tag", "a b", "=é"])
VALUES = [
    st.floats(allow_infinity=False),
    st.integers(-5, 2000),
    st.integers(0, 1),
    st.booleans(),
    TEXT | st.none(),
    st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2050").date()).map(pd.Timestamp),
]


def several(element, size, **options):
    return st.lists(element, min_size=size, max_size=size, **options)


def frames(rows):
    column = st.sampled_from(VALUES).flatmap(lambda values: several(values, rows))
    return st.dictionaries(NAMES, column, max_size=2)


@st.composite
def histories(draw):
    animals, occasions = draw(st.integers(1, 5)), draw(st.integers(1, 5))
    matrix = np.array(draw(several(several(st.sampled_from([0, 1, np.nan]), occasions), animals)))
    matrix[range(animals), draw(several(st.integers(0, occasions - 1), animals))] = 1
    return Histories(
        matrix,
        draw(frames(animals)),
        ids=draw(st.none() | several(TEXT, animals, unique=True)),
        occasion_covariates=draw(st.none() | frames(occasions)),
        unseen=draw(st.none() | frames(2)),
    )


@st.composite
def trap_surveys(draw):
    sessions = draw(st.lists(TEXT, min_size=1, max_size=2, unique=True))
    names, ids = draw(several(TEXT, 3, unique=True)), draw(several(TEXT, 3, unique=True))
    xs = draw(several(st.floats(1000, 7e6), 3, unique=True))
    traps = {"trap": names, "x": xs, "y": [0, 10.125, -30], **draw(frames(3))}
    rows, usage = [], {}
    for session in sessions:
        occasions = draw(st.integers(1, 4))
        effort = draw(st.sampled_from([[1], [0, 1], [0, 10, 2.5]]))
        usage[session] = np.array(draw(several(several(st.sampled_from(effort), occasions), 3)))
        usage[session][0, 0] = 1
        for animal in ids[: draw(st.integers(int(not rows), 3))]:
            trap, occasion = draw(st.sampled_from(np.argwhere(usage[session]).tolist()))
            count, removed = draw(st.integers(1, 2)), draw(st.booleans())
            rows.append((session, animal, occasion + 1, names[trap], count, removed))
    return TrapSurvey(
        pd.DataFrame(
            rows, columns=["session", "individual", "occasion", "trap", "count", "removed"]
        ),
        traps,
        detector=draw(st.sampled_from(["multi", "single", "proximity", "count"])),
        occasions={session: effort.shape[1] for session, effort in usage.items()},
        usage=usage,
        covariates=draw(frames(len(rows))),
    )


@seeded(120)
@given(histories(), st.sampled_from(["csv", "inp"]))
def test_histories_read_back_equal(survey, format):
    ((name, content),) = to_files(survey, format).items()
    assert read(content, name=name, warn=False) == survey


@seeded(30)
@given(trap_surveys(), st.sampled_from(["csv", "secr"]))
def test_trap_surveys_read_back_equal(survey, format):
    captures, *traps = to_files(survey, format).values()
    assert read_spatial(captures, traps, warn=False) == survey


SAMPLES = [
    b"id,y1,y2,mass\na,1,0,12.5\nb,0,1,9\n",
    b"ch;freq;sex\n011;2;F\n100;1;M\n",
    b"/* 2 groups */\n/* a */ 011 1 0 2.5;\n1.0 0 -1 3;\n",
    b"tag\tdate\tcount\na\t1/5/2024\t1\nb\t13/5/2024\t2\n",
    b"captures,animals\n1,5\n2,0\n",
    b"t,caught,recaps,retmarks\n1,9,,9\n2,8,2,8\n",
    b"May,,June,\ntag,mass,tag,mass\na,1,b,2\nb,2,,\n",
    b"yr,mo,dy,period,tag1,tag2,fate\n2020,1,2,1,a,0,ok\n2020,2,3,2,a,c,dead\n2020,2,4,2,0,,ok\n",
    b"trap,date,status,id\nA,2024-05-01,set,a\nB,2024-05-01,not set,\nA,2024-05-02,set,a\n",
    b"trap,id,timestamp\nA,a,2024-05-01 22:00\nB,a,2024-05-03 03:00\n",
    b'# cmrwidgets {"covariates": ["m"], "occasions": [3], "sessions": ["1"]}\n1 a 1 A 5',
    b"1 a 1 A\n1 a -2 B\n2 b 1 A\n",
    b"id,date,x,y,lost\na,2024-05-01,0,0,0\nb,2024-05-02,30,0,1\n",
]
TRAPS = [
    b"A 0 0 111 / 1\nB 30 0 011 / 2\n",
    b"trap,x,y,session\nA,0,0,1\nB,30,0,1\nA,0,0,2\n",
    b"trap,x,y,start,end,problem_from,problem_to\nA,0,0,2024-05-01,2024-05-04,,\n"
    b"B,30,0,2024-05-01,2024-05-09,2024-05-05,\n",
]
PIECES = st.binary(max_size=3) | st.sampled_from(
    [
        piece.encode()
        for piece in [*",;\t\n \"'#/.-01²٣", "/*", "*/", "NA", "1e99", "9" * 20, "id", "x"]
    ]
)


@st.composite
def damaged(draw, samples):
    content = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 4))):
        at = draw(st.integers(0, len(content)))
        content = content[:at] + draw(PIECES) + content[at + draw(st.integers(0, 8)) :]
    return content


SIGNED = st.builds(
    bytes.__add__,
    st.sampled_from([b"", b"PK\x03\x04", b"\xff\xfe", b"\x1f\x8b", b"RDX3\nX\n", b"X\n\0\0\0\2"]),
    st.binary(max_size=80),
)
ANYTHING = damaged(SAMPLES) | SIGNED | SIGNED.map(gzip.compress) | st.lists(PIECES).map(b"".join)


@seeded(500)
@given(ANYTHING, st.sampled_from(["a.csv", "a.csv", "a.inp"]))
def test_any_bytes_give_a_survey_or_a_data_error(content, name):
    with contextlib.suppress(DataError):
        assert isinstance(read(content, name=name, warn=False), Survey)
    with contextlib.suppress(DataError):
        assert preview(content, name=name).n_rows >= 0


@seeded(200)
@given(
    damaged(SAMPLES[-5:]) | ANYTHING, damaged(TRAPS) | st.none(), st.sampled_from([None, "polygon"])
)
def test_any_bytes_give_a_spatial_survey_or_a_data_error(captures, traps, detector):
    with contextlib.suppress(DataError):
        assert isinstance(read_spatial(captures, traps, detector=detector, warn=False), Survey)
