"""Fits of private releases, whose counts carry noise."""

import numpy as np
import pytest
from scipy import stats

from tests.estimate.likelihood.helpers import (
    CUTS,
    GROUPED,
    ORDINAL,
    bracket_table,
    codes,
    column,
    fit,
    grouped,
    ordinal,
    over,
    refusal,
)

SD = 12.0
CELLS = {"g": list("aaabbb"), "h": list("uvwuvw")}
SHARES = np.diff(stats.norm.cdf([-np.inf, *CUTS, np.inf], np.array([[15], [25], [35], [30], [40], [50]]), 20))
EXPECTED = SHARES * [[200], [300], [500], [900], [300], [400]]


def noisy(counts, **cells):
    return bracket_table(counts, **(cells or CELLS)) | {"noise": {"count_sd": SD}}


@over("options", [{}, {"link": "probit"}])
def test_intervals_cover(options):
    random, truth = np.random.default_rng(0), column(fit(bracket_table(EXPECTED, **CELLS), **options))
    covered = []
    for _ in range(150):
        counts = random.multinomial(EXPECTED.sum(axis=1).round().astype(int), SHARES) + random.normal(
            0, SD, SHARES.shape
        )
        result = fit(noisy(counts.round()), **options)
        covered.append((column(result, "ci_low") < truth) & (truth < column(result, "ci_high")))
    assert 0.93 < np.mean(covered) < 0.97


@over("options", [*GROUPED[1::2], *ORDINAL])
def test_the_noises_variance_is_that_of_each_counts_influence(options):
    counts = EXPECTED.round()
    counts[0, 4], counts[5, 0] = -6, 0
    result = fit(noisy(counts), **options)
    steps = 1e-3 * np.eye(30).reshape(30, 6, 5)
    slopes = np.array([column(fit(noisy(counts + step), **options)) - column(result) for step in steps]) / 1e-3
    noise = column(result, "noise_share") * column(result, "std_error") ** 2
    np.testing.assert_allclose(noise, SD**2 * (slopes**2).sum(axis=0), rtol=1e-3)


@over("options", [{}, {"link": "logit"}])
def test_what_is_not_valid_under_noise_is_null(options):
    result = fit(noisy(EXPECTED), **options)
    assert {
        result.log_likelihood,
        result.aic,
        result.bic,
        result.null_log_likelihood,
        result.goodness_of_fit.p_value,
    } == {None}
    assert {each.test for each in [result.null_test, *result.term_tests]} == {"wald"}
    assert codes(result) == {"noisy_counts"}


@over("options", [{}, {"link": "logit"}])
def test_a_level_that_noise_swamps_gets_no_number(options):
    result = fit(noisy([*EXPECTED, [9, -14, 20, 3, 1]], g=list("aaabbbc"), h=list("uvwuvwu")), **options)
    np.testing.assert_allclose(column(result), column(fit(noisy(EXPECTED), **options)))
    assert any(each.code == "noise_swamps_level" and "g=c" in each.message for each in result.warnings)
    assert refusal(fit, noisy(EXPECTED / 50), **options).code == "noise_too_large"


def test_a_category_that_noise_swamps_joins_its_neighbour():
    result = ordinal(noisy(EXPECTED * [1, 1, 1, 1, -0.01]))
    assert result.thresholds[-1].between == ["20 to 35", "35 to 60 + above 60"]
    assert "noise_swamps_category" in codes(result)


@pytest.mark.parametrize("options", [{"method": "em"}, {"rank_distributions": True}, {"test_cut_points": True}])
def test_methods_that_noise_rules_out(options):
    assert refusal(grouped, noisy(EXPECTED), **options).code == "unsupported_method"
