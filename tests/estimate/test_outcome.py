"""Any variable of pairwise tables as the outcome gives what tables made for that outcome would."""

import numpy as np
import pandas as pd
import pytest

import tabreg
from benchmarks.releases import exact, private, rounded, summary_of
from tests.estimate.likelihood.helpers import assert_same_fit, column, refusal

RANDOM = np.random.default_rng(16)
ROWS = pd.DataFrame({"g": RANDOM.choice(list("abc"), 3000), "b": RANDOM.integers(2, size=3000)})
ROWS["x"] = RANDOM.uniform(0, 4, 3000) + ROWS.b
ROWS["w"] = RANDOM.uniform(0, 3, 3000) + 0.4 * ROWS.x + (ROWS.g == "c")
ROWS["y"] = ROWS.x - ROWS.w + RANDOM.uniform(-2, 2, 3000)
TABLES = exact(summary_of(ROWS, "y", "gb", "xw"))


def test_a_covariate_and_the_outcome_change_places():
    direct = exact(summary_of(ROWS, "w", "gb", "yx"))
    assert_same_fit(tabreg.fit_linear(TABLES, outcome="w"), tabreg.fit_linear(direct))
    assert_same_fit(tabreg.fit("W ~ g + y", TABLES), tabreg.fit("w ~ g + y", direct))
    np.testing.assert_allclose(tabreg.moment_matrix(TABLES, outcome="w").matrix, tabreg.moment_matrix(direct).matrix)
    assert tabreg.fit_linear(TABLES, outcome="y") == tabreg.fit_linear(TABLES)


def test_a_factor_of_two_levels_has_a_linear_probability_model():
    direct = exact(summary_of(ROWS, "b", "g", "yxw"))
    assert_same_fit(tabreg.fit_linear(TABLES, outcome="b"), tabreg.fit_linear(direct))


def test_brackets_become_a_factor():
    tables = exact(summary_of(ROWS, {"name": "y", "brackets": [-1, 1]}, "g", "x"))
    direct = exact(summary_of(ROWS, "x", ["g", {"name": "y", "breaks": [-1, 1]}]))
    assert_same_fit(tabreg.fit_linear(tables, outcome="x"), tabreg.fit_linear(direct))


def test_what_is_made_from_the_new_outcome_is_not_a_covariate():
    made = ["x", "w", {"name": "x2", "column": "x", "power": 2}]
    tables = exact(summary_of(ROWS, "y", [{"name": "band", "column": "x", "breaks": [2]}], made))
    assert [row.term for row in tabreg.fit_linear(tables, outcome="x").coefficients[1:]] == ["y", "w"]


@pytest.mark.parametrize("mode", [rounded, private])
def test_rounding_and_noise_follow(mode):
    bounds = {"y": [-6, 6], "x": [0, 5], "w": [0, 6]}
    y, *numerics = ({"name": name, "bounds": each} for name, each in bounds.items())
    factors = [{"name": "g", "levels": list("abc")}, {"name": "b", "levels": [0, 1]}]
    summary, random = summary_of(ROWS, y, factors, numerics), np.random.default_rng(2)
    asked = {"outcome": "w", "terms": ["g", "b", "x"], "coding": "reference"}
    fits = [tabreg.fit_linear(mode(summary, random), **asked) for _ in range(40)]
    stated = np.mean([column(fit, "std_error") * np.sqrt(column(fit, "noise_share")) for fit in fits], axis=0)
    misses = (np.array([column(fit) for fit in fits]) - column(tabreg.fit_linear(TABLES, **asked))) / stated
    assert 0.6 < np.sqrt(np.mean(misses**2)) < 1.4


def test_refusals():
    assert refusal(tabreg.fit_linear, TABLES, outcome="nothing").code == "unknown_outcome"
    assert refusal(tabreg.fit_linear, TABLES, outcome="g").code == "wrong_outcome"
    assert refusal(tabreg.fit_linear, TABLES, outcome="x", terms=["x"]).code == "unknown_term"
    cells = exact(summary_of(ROWS, "y", "gb", layout="cells"))
    assert refusal(tabreg.fit_linear, cells, outcome="b").code == "unknown_outcome"
