import subprocess
import sys
from typing import get_args, get_overloads

import pytest

import cmrwidgets
from cmrwidgets.models.family import Problem
from cmrwidgets.models.offered import FamilyMethods


def test_importing_the_package_loads_no_heavy_library():
    script = "import sys, cmrwidgets; assert not {'numpy', 'numba', 'altair'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(AttributeError, match="Did you mean 'Closed'"):
        cmrwidgets.Closd  # noqa: B018


def test_editors_are_told_of_every_method_that_a_family_offers():
    for name in cmrwidgets.__all__:
        getattr(cmrwidgets, name)  # so that every family is loaded
    offered, families = set(), [Problem]
    for family in families:
        families += family.__subclasses__()
        offered |= {name for name, item in vars(family).items() if hasattr(item, "is_derived")}
    assert offered == {name for name in vars(FamilyMethods) if not name.startswith("_")}


def test_editors_are_told_the_right_kind_of_survey_for_each_data_set():
    load, declared = cmrwidgets.datasets.load, {}
    for overload in get_overloads(load):
        hints = overload.__annotations__
        declared |= dict.fromkeys(get_args(hints["name"]), hints["return"])
    names = cmrwidgets.datasets.catalogue().index
    assert declared == {name: type(load(name, fallback="simulated")).__name__ for name in names}


def test_every_public_name_exists_and_is_documented():
    assert [name for name in cmrwidgets.__all__ if not getattr(cmrwidgets, name).__doc__] == []


def test_charts_defer_the_iri_grammar_without_losing_the_check():
    script = """
import sys, cmrwidgets.charts, jsonschema
assert "rfc3987_syntax" not in sys.modules
checker = jsonschema.FormatChecker()
assert checker.conforms("urn:animal:7", "iri") and not checker.conforms("no scheme", "iri")
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
