import csv
import itertools

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.datasets import catalogue, load
from cmrwidgets.datasets.entries import ENTRIES


def totals(survey):
    return survey.n_individuals, survey.n_occasions, survey.n_detections


def test_the_catalogue_lists_three_kinds_with_credits():
    table = catalogue()
    assert set(table["kind"]) == {"shipped", "downloaded", "simulated"}
    assert (table[["description", "credit", "licence"]] != "").all(axis=None)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("deer_mice", (38, 6, 120)),
        ("prinia", (151, 19, 223)),
        ("geckos", (77, 6, 107)),
        ("horned_lizard_frequencies", (68, 14, 134)),
        ("slow_worm_frequencies", (44, 59, 112)),
    ],
)
def test_shipped_data_are_real_whatever_the_fallback(name, expected):
    survey = load(name, fallback="simulated")
    assert totals(survey) == expected
    assert survey.credit
    assert not survey.simulated


def test_deer_mice_covariates_give_the_published_huggins_estimate():
    model = cmr.Closed("Mb", covariates=["weight", "sex", "age"])
    fit = cmr.fit(load("deer_mice"), model, method="conditional")
    assert fit.summary().loc["N", ["estimate", "se"]].tolist() == pytest.approx(
        [47.14, 7.32], abs=0.01
    )


@pytest.mark.parametrize(
    ("reference", "seen", "coverage_estimates"),
    [
        ("partly independent", [77, 98, 137, 99, 84], [171.8, 159.1, 191.6, 158.1, 139.7]),
        ("fully independent", [68, 80, 96, 70, 51], [163.0, 120.2, 125.2, 98.6, 71.9]),
    ],
)
def test_geckos_reproduce_rows_of_the_paper_that_are_not_shipped(
    reference, seen, coverage_estimates
):
    periods = ENTRIES["geckos"].options["period"]
    surveys = [load("geckos", period=period, reference=reference) for period in periods]
    assert [survey.n_individuals for survey in surveys] == seen
    estimates = [cmr.estimate(survey).loc["coverage1", "estimate"] for survey in surveys]
    assert estimates == pytest.approx(coverage_estimates, abs=0.05)
    assert all(survey.truth["N"] > survey.n_individuals for survey in surveys)


@pytest.mark.parametrize(
    ("name", "options", "error", "says"),
    [
        ("deermice", {}, ValueError, "Did you mean 'deer_mice'"),
        ("geckos", {"periods": "1986-01"}, TypeError, "Did you mean 'period'"),
        ("geckos", {"period": "1990-01"}, ValueError, "Use one of '1985-11'"),
        ("birds", {"fallback": True}, ValueError, "Unknown fallback"),
        ("birds", {}, cmr.DataError, "cmrwidgets download"),
        ("balearic_lizards", {}, cmr.DataError, 'fallback="simulated"'),
    ],
)
def test_a_request_that_cannot_be_met_says_what_to_do(name, options, error, says):
    with pytest.raises(error, match=says):
        load(name, **options)


def test_addresses_and_checksums_are_the_pinned_ones(shared_data):
    pinned = {}
    for path in shared_data.glob("sources*.csv"):
        rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
        pinned |= {row["dataset"]: (row["url"], row["sha256"]) for row in rows if row["dataset"]}
    assert pinned == {n: (e.source.url, e.source.sha256) for n, e in ENTRIES.items() if e.source}


def test_real_histories(load_real):
    birds, shells, rabbits = map(load_real, ["birds", "pen_shells", "cottontails"])
    assert (*totals(birds), len(birds.unseen)) == (31, 5, 56, 115)
    assert birds.covariates["mass"][birds.ids.index("fricoe")] == 23
    assert (totals(shells), shells.covariates["width"][0]) == ((143, 2, 203), 13.8)
    assert (totals(rabbits), rabbits.truth["N"]) == ((76, 18, 142), 135)


def assert_same_captures(survey, table):
    def rows(frame):
        typed = frame.astype({"individual": str, "x": float, "y": float})
        return typed.set_index(["individual", "occasion"])[["x", "y"]].sort_index()

    pd.testing.assert_frame_equal(rows(survey.captures), rows(table), rtol=0, atol=1e-3)


def test_real_locations_match_tables_exported_separately(load_real, shared_data):
    def table(name):
        return pd.read_csv(shared_data / "tables" / f"{name}.csv")

    assert_same_captures(load_real("horned_lizards"), table("hornedlizard_captures"))
    worms = table("slowworm_captures").merge(table("slowworm_traps"))
    assert_same_captures(load_real("slow_worms"), worms)

    captures = table("skink_captures").merge(table("skink_traps")).groupby(["species", "session"])
    animals = table("skink_individuals").groupby(["species", "session"])
    months = {"October": "1995-10", "November": "1995-11"}
    for species, period in itertools.product(*ENTRIES["skinks"].options.values()):
        skinks = load_real("skinks", species=species, period=period)
        assert_same_captures(skinks, captures.get_group((species, months[period])))
        lengths = animals.get_group((species, months[period])).astype({"individual": str})
        np.testing.assert_array_equal(
            skinks.covariates["length"], lengths.set_index("individual")["svl_mm"][list(skinks.ids)]
        )
