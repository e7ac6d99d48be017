import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.documents.release import Release
from tabreg.estimate.fits import fit_grouped, fit_ordinal
from tabreg.read.tidy.writing import release_csv
from tests.read.published.helpers import WIDE, read, refusal

AWKWARD = ["=1+1", "-5", "'x", "", " a", "Total", "01", 'a,"b"\r\nc', "@x", "\0", "\t=x", "e\u0301"]


def release(**content):
    about = {"name": "r", "owner": "o", "layout": "cells", "outcome": "y", "factors": [], "numerics": []}
    stamps = {"protection": {"mode": "exact"}, "policy": {}, "content_hash": "", "created_at": "2021-01-01T00:00:00Z"}
    return Release.model_validate(about | stamps | content)


def pairwise(levels):
    figures = [at / 3 - 1 for at in range(len(levels))]
    numeric = {"name": "+x", "mean": -1e-9, "covariances": [0.1], "outcome_covariance": -0.3, "bounds": [0, 9]}
    return release(
        tables={
            "n": 100,
            "outcome": {"name": "=y", "mean": 0.1 + 0.2, "sum_of_squares": 1e21, "variance": 1 / 3},
            "factors": [
                {"name": "=a", "levels": levels, "counts": figures, "means": [None, *figures[1:]]},
                {"name": "count", "levels": ["f", "m"], "counts": [60, 40], "lower": [None, 1], "upper": [1, None]},
            ],
            "crosstabs": [{"rows": "count", "columns": "=a", "counts": [figures, figures[::-1]]}],
            "numerics": [numeric | {"level_deviations": {"=a": figures, "count": [None, 2]}}],
            "noise": {"count_sd": 2.5},
            "caveats": [{"code": "c", "message": "=m"}],
        }
    )


def cells(levels):
    size = len(levels)
    return release(
        tabulation={
            "outcome": "y",
            "covariates": {"count": levels, "-x": [at / 7 - 1 for at in range(size)]},
            "levels": {"count": [*reversed(levels), "never seen"]},
            "count": [5] * size,
            "lower": [None] * size,
            "upper": [-0.1] * size,
            "pool": [1] * size,
            "rounding": {"base": 5},
        }
    )


def assert_reads_back(original):
    reading = read(release_csv(original).encode())
    assert (reading.tables, reading.tabulation) == (original.tables, original.tabulation)


def assert_harmless(text):
    for row in csv.reader(io.StringIO(text, newline="")):
        for cell in row:
            assert not cell.lstrip().startswith(("=", "+", "@"))
            assert not cell.startswith("-") or float(cell) < 0


@pytest.mark.parametrize("make", [pairwise, cells])
def test_a_release_reads_back_exactly_and_runs_nothing(make):
    assert_reads_back(make(AWKWARD))
    assert_harmless(release_csv(make(AWKWARD)))
    assert_reads_back(make([f"a long name; for level {at}" for at in range(2000)]))


@given(st.lists(st.text(max_size=6), min_size=1, max_size=4, unique=True))
def test_any_levels_read_back(levels):
    assert_reads_back(pairwise(levels))
    assert_reads_back(cells(levels))


def test_a_release_saved_again_by_a_continental_spreadsheet():
    original, saved = cells(["a", "b"]), io.StringIO()
    rows = csv.reader(io.StringIO(release_csv(original)))
    csv.writer(saved, delimiter=";").writerows([cell.replace("0.", "0,") for cell in row] for row in rows)
    assert read(saved.getvalue().encode("utf-8-sig")).tabulation == original.tabulation


@pytest.mark.parametrize("make", [pairwise, cells])
def test_a_release_that_has_lost_a_row_is_refused(make):
    assert refusal("".join(release_csv(make(["a", "b"])).splitlines(True)[:-1])).code == "malformed_table"


def test_a_fit_keeps_every_digit():
    fit = fit_grouped(read(WIDE.replace("Men", "=Men")).tabulation)
    rows = list(csv.DictReader(io.StringIO(fit.to_text("csv"))))
    assert [float(row["estimate"]) for row in rows] == [each.estimate for each in fit.coefficients]
    assert (rows[1]["level"], float(rows[1]["sigma"])) == ("'=Men", fit.sigma)
    assert_harmless(fit.to_text("csv"))


def test_an_ordinal_fit_has_its_thresholds():
    fit = fit_ordinal(read("health,Men,Women\nPoor,31,47\nFair,57,66\nGood,83,52", outcome="health").tabulation)
    rows = [row for row in csv.DictReader(io.StringIO(fit.to_text("csv"))) if row["part"] == "thresholds"]
    assert [(row["level"], float(row["estimate"])) for row in rows] == [
        ("Poor|Fair", fit.thresholds[0].estimate),
        ("Fair|Good", fit.thresholds[1].estimate),
    ]


def test_options_are_never_ignored():
    text = release_csv(cells(["a", "b"]))
    assert read(text, outcome="y").tabulation.outcome == "y"
    assert refusal(text, outcome="other").code == "unknown_dimension"
    assert refusal(text, select=["count=a"]).code == "invalid_options"
