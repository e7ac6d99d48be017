"""Two-stage least squares, against R and against its formulas on the rows."""

import numpy as np
import pandas as pd
import pytest

import tabreg
from benchmarks.releases import exact, private, rounded, summary_of
from tests.estimate.likelihood.helpers import codes, column, refusal

AT = np.arange(400)
ROWS = pd.DataFrame({"g": np.array(list("abc"))[AT * AT % 7 % 3], "z": np.array(list("uvw"))[AT % 11 % 3]})
ROWS["w"], ROWS["c"], SHOCK = AT % 5, [f"c{at}" for at in AT // 10], AT * 37 % 13 - 6
ROWS["x"] = 2 * (ROWS.z == "v") - (ROWS.z == "w") + ROWS.w + SHOCK // 2
ROWS["y"] = 3 + 0.5 * ROWS.x + (ROWS.g == "b") + SHOCK * (1 + ROWS.w) / 4 + AT * 53 % 17 / 4
ASKED = {"endogenous": ["x"], "instruments": ["z", "w"], "coding": "reference"}
TABLES = exact(summary_of(ROWS, "y", "gz", "xw"))
CELLS = exact(summary_of(ROWS, "y", "gzc", "xw", layout="cells"))


def figures(result):
    return [*column(result), *column(result, "std_error")]


@pytest.mark.parametrize("table", [TABLES, CELLS], ids=["pairwise", "cells"])
def test_ivreg(table):
    # summary(AER::ivreg(y ~ g + x | g + z + w), diagnostics = TRUE)
    result = tabreg.fit_linear(table, terms=["g", "x"], **ASKED)
    assert figures(result) == pytest.approx(
        [5.14334847, 0.838257162, -0.295465786, 0.526903568, 0.486040835, 0.492122295, 0.539901498, 0.0880640041]
    )
    (first,), test = result.first_stages, result.overidentification
    assert [first.f_statistic, test.statistic, result.sigma, result.r_squared] == pytest.approx(
        [132.598023, 0.0296991204, 3.34545042, 0.409803413]
    )
    assert (first.term, first.df, first.df_inference, test.test, test.df) == ("x", 3, 394, "sargan", 2)
    assert (result.log_likelihood, result.term_tests[0].sum_of_squares) == (None, None)
    assert all(words in str(result) for words in ("2SLS", "First stage", "Sargan chi2(2)"))


def test_sandwiches():
    # vcovHC(f, "HC1"); vcovCL(f, c, type = "HC1"); car::linearHypothesis(lm(x ~ g + z + w), ..., white.adjust = "hc1")
    robust = tabreg.fit_linear(CELLS, terms=["g", "x"], covariance="robust", **ASKED)
    clustered = tabreg.fit_linear(CELLS, terms=["g", "x"], cluster="c", **ASKED)
    assert column(robust, "std_error") == pytest.approx([0.464821591, 0.49945224, 0.54492867, 0.087059218])
    assert column(clustered, "std_error") == pytest.approx([0.501138131, 0.463942421, 0.715505263, 0.090957893])
    assert robust.first_stages[0].f_statistic == pytest.approx(131.2154)
    x, z = (pd.get_dummies(ROWS[list(names)], drop_first=True).assign(one=1).to_numpy(float) for names in ("gx", "gzw"))
    y = ROWS.y.to_numpy()
    fitted = z @ np.linalg.lstsq(z, x, rcond=None)[0]
    scores = z * (y - x @ np.linalg.lstsq(fitted, y, rcond=None)[0])[:, None]
    for result, units in ((robust, scores), (clustered, scores.reshape(40, 10, -1).sum(axis=1))):
        weight = np.linalg.inv(units.T @ units)
        moments = z.T @ (y - x @ np.linalg.solve(x.T @ z @ weight @ z.T @ x, x.T @ z @ weight @ z.T @ y))
        assert result.overidentification.statistic == pytest.approx(moments @ weight @ moments)


def test_an_instrument_is_no_term_by_default_and_a_factor_can_be_endogenous():
    expected = figures(tabreg.fit_linear(TABLES, terms=["g", "x"], **ASKED))
    assert figures(tabreg.fit_linear(TABLES, **ASKED)) == figures(tabreg.fit("y ~ .", TABLES, **ASKED)) == expected
    result = tabreg.fit_linear(TABLES, terms=["z"], endogenous=["z"], instruments=["x", "g"], coding="reference")
    x, z = (pd.get_dummies(ROWS[list(names)], drop_first=True).assign(one=1).to_numpy(float) for names in ("z", "xg"))
    slopes = np.linalg.lstsq(z @ np.linalg.lstsq(z, x, rcond=None)[0], ROWS.y, rcond=None)[0]
    assert column(result) == pytest.approx(np.roll(slopes, 1))
    assert [each.level for each in result.first_stages] == ["v", "w"]
    assert "weak_instruments" in codes(result)


@pytest.mark.parametrize("mode", [rounded, private])
def test_rounding_and_noise_enter_the_errors(mode):
    random = np.random.default_rng(1)
    z, g = random.integers(2, size=(2, 4000))
    shock = random.uniform(-1, 1, 4000)
    x = 2 * z + shock
    rows = {"z": z, "g": g, "x": x, "y": x + 3 * g + shock}
    factors = [{"name": name, "levels": [0, 1]} for name in "zg"]
    summary = summary_of(rows, {"name": "y", "bounds": [-2, 7]}, factors, [{"name": "x", "bounds": [-1, 3]}])
    asked = {"endogenous": ["x"], "instruments": ["z"], "coding": "reference"}
    fits = [tabreg.fit_linear(mode(summary, random), **asked) for _ in range(60)]
    stated = np.mean([column(fit, "std_error") * np.sqrt(column(fit, "noise_share")) for fit in fits], axis=0)
    misses = np.array([column(fit) for fit in fits]) - column(tabreg.fit_linear(exact(summary), **asked))
    assert np.sqrt(np.mean(misses**2, axis=0)) == pytest.approx(stated, rel=0.35)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"endogenous": ["x"]}, "invalid_request"),
        ({"endogenous": ["nothing"], "instruments": ["z"]}, "unknown_term"),
        ({"endogenous": ["x"], "instruments": ["nothing"]}, "unknown_term"),
        ({"endogenous": ["g", "x"], "instruments": ["w"]}, "not_identified"),
        ({"endogenous": ["x"], "instruments": ["z"], "terms": ["x", "z"]}, "not_identified"),
        ({"endogenous": ["x"], "instruments": ["z"], "covariance": "HC3"}, "invalid_covariance"),
    ],
)
def test_refusals(options, code):
    assert refusal(tabreg.fit_linear, TABLES, **options).code == code


def test_the_square_of_an_endogenous_covariate_is_endogenous():
    tables = exact(summary_of(ROWS, "y", "gz", ["x", "w", {"name": "x2", "column": "x", "power": 2}]))
    results = [tabreg.fit_linear(each, terms=["g", "x", "x^2"], **ASKED) for each in (tables, CELLS)]
    assert [len(each.first_stages) for each in results] == [2, 2]
    assert figures(results[0]) == pytest.approx(figures(results[1]))
