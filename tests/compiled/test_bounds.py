import json
import os
import subprocess
import sys

import pytest

from scripts.refresh_notebooks import ROOT


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    settings = {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_OPT": "0",  # the runs are short, and optimising takes most of the time
        "NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("numba")),
    }
    command = [sys.executable, "-m", "tests.compiled.checked_run"]
    return json.loads(subprocess.check_output(command, cwd=ROOT, env=os.environ | settings))


def test_no_kernel_leaves_its_arrays(report):
    assert report["errors"] == {}


def test_all_compiled_code_was_checked(report):
    assert report["missed"] == [], "add a case that reaches it to benchmarks/families.py"


def test_an_overrun_by_one_is_caught_even_where_the_memory_is_ours(report):
    assert report["caught"] == [
        "past the last entry",
        "load past its row",
        "load before its row",
        "store past its row",
        "store past the last row",
    ]
