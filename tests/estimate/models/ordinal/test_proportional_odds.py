"""The score test of proportional odds."""

import numpy as np
import pytest
from scipy import special
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import tabreg
from benchmarks.releases import exact, rounded, summary_of
from tests.estimate.likelihood.helpers import bracket_table, codes, column, incomes, ordinal


def test_it_is_the_score_statistic_of_slopes_that_differ_by_threshold():
    table = incomes()
    result = ordinal(table, link="logit", coding="reference")
    x = np.column_stack([np.ones(6), np.repeat([0, 1], 3), [0, 1, 3] * 2])

    def likelihood(parameters):
        below = np.pad(special.expit(x @ parameters.reshape(3, 4)), ((0, 0), (1, 1)), constant_values=(0, 1))
        return np.array(table["count"]) @ np.log(np.diff(below)).ravel()

    at = np.append(column(result)[2:], np.repeat(-column(result)[:2], 4))
    score = approx_fprime(at, likelihood, centered=True)
    test = result.proportional_odds_test
    assert (test.statistic, test.df) == (
        pytest.approx(-score @ np.linalg.solve(approx_hess(at, likelihood), score), rel=1e-4),
        6,
    )
    assert "Proportional odds score chi2(6)" in str(result)


@pytest.mark.parametrize("source", ["two-way", "rounded", "robust"])
def test_its_size_and_power(source):
    random = np.random.default_rng(7)

    def statistic(spread):
        a, b, c = random.integers(2, size=(3, 3000))
        rows = {"a": a, "b": b, "c": c, "y": a + b - c + spread**a * random.logistic(size=3000)}
        layout = "cells" if source == "robust" else "pairwise"
        summary = summary_of(rows, {"name": "y", "brackets": [-1, 0.5, 2]}, "abc", layout=layout)
        table = rounded(summary, random, 20) if source == "rounded" else exact(summary)
        options = {"covariance": "robust"} if source == "robust" else {}
        return tabreg.fit_ordinal(table, link="logit", term_tests="none", **options).proportional_odds_test.statistic

    assert np.mean([statistic(1) for _ in range(20)]) == pytest.approx(6, abs=2.2)
    assert statistic(1.6) > 30


def test_when_there_is_none():
    assert ordinal(incomes(), test_proportional_odds=False).proportional_odds_test is None
    binary = bracket_table([[5, 7], [8, 3]], [1], g=["a", "b"])
    assert "no_test" not in codes(ordinal(binary))
    assert "no_test" in codes(ordinal(binary, test_proportional_odds=True))
