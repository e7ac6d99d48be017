"""Covariates on the scale, against R and against a direct search of the likelihood."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.estimate.likelihood.helpers import (
    bracket_table,
    codes,
    column,
    fit,
    grouped,
    incomes,
    ordinal,
    over,
    refusal,
    tobit,
)

# survreg(Surv(lower, upper, type = "interval2") ~ g + x + strata(g), weights = count, dist = ...): the coefficients,
# the log of the first scale and of the second over it; their errors; the log-likelihood.
SURVREG = {
    ("normal", "linear"): (
        [15.335324956, 11.380128411, 4.880712736, 2.803037856, 0.149649742],
        [1.2831217102, 1.4882783991, 0.5953278734, 0.0507117627, 0.0707254265],
        -964.896073,
    ),
    ("logistic", "log_linear"): (
        [2.6710209247, 0.4341071862, 0.1911482456, -0.9492910228, -0.0091409511],
        [0.0501615762, 0.0549622002, 0.0219265722, 0.0550101890, 0.0776457663],
        -920.079179,
    ),
    ("weibull", "log_linear"): (
        [3.011052290, 0.401960300, 0.164002727, -0.428732809, -0.138751071],
        [0.0496561923, 0.0535788563, 0.0213690475, 0.0503991236, 0.0725806843],
        -932.142302,
    ),
}
# f <- clm(k ~ g + x, scale = ~ g + x, weights = count, link = ...): the coefficients, thresholds and scale; their
# errors; anova() against no scale; predict(f, data.frame(g = "b", x = 2), se.fit = TRUE)$se.fit.
CLM = {
    "logit": (
        [1.11801263, 0.49086414, -0.86374098, 0.79143706, 2.24527761, 3.78108008, 0.02132152, -0.01413610],
        [0.16080559, 0.06658379, 0.15130762, 0.13976670, 0.20686961, 0.34027130, 0.08129832, 0.03306670],
        0.287908735,
        [0.0107972384, 0.0166310749, 0.0238260412, 0.0246317929, 0.0207585377],
    ),
    "cloglog": (
        [0.51250412, 0.21640672, -1.07260379, 0.05537337, 0.79256209, 1.33523275, -0.21929677, -0.11653451],
        [0.07067378, 0.02825036, 0.11639465, 0.07228320, 0.07647897, 0.10527160, 0.07657445, 0.03126396],
        20.1725757,
        [0.0094789482, 0.0173145133, 0.0229626799, 0.0238870881, 0.0220582167],
    ),
}
KINDS = over("options", [{"form": "log_linear"}, {"link": "logit"}])


@pytest.mark.parametrize(("distribution", "form"), SURVREG)
def test_survreg_with_strata(distribution, form):
    result = grouped(incomes(), distribution=distribution, form=form, scale_terms=["g"], coding="reference")
    estimates, errors, value = SURVREG[distribution, form]
    rows = [*result.coefficients, *result.scale_coefficients]
    assert [row.estimate for row in rows] == pytest.approx(estimates, rel=1e-6)
    assert [row.std_error for row in rows] == pytest.approx(errors, rel=1e-6)
    assert result.log_likelihood == pytest.approx(value)
    assert np.log(result.sigma) == pytest.approx(estimates[3] + estimates[4] * 321 / 643)
    constant = grouped(incomes(), distribution=distribution, form=form).log_likelihood
    assert (result.scale_test.statistic, result.scale_test.df) == pytest.approx((2 * (value - constant), 1), abs=1e-5)


@pytest.mark.parametrize("link", CLM)
def test_clm_with_a_scale(link):
    result = ordinal(incomes(), link=link, scale_terms=["g", "x"], coding="reference", predict=[{"g": "b", "x": 2}])
    estimates, errors, statistic, predicted = CLM[link]
    assert column(result) == pytest.approx(estimates, rel=1e-6)
    assert column(result, "std_error") == pytest.approx(errors, rel=1e-6)
    assert (result.scale_test.statistic, result.scale_test.df) == pytest.approx((statistic, 2))
    assert [each.std_error for each in result.predictions[0].probabilities] == pytest.approx(predicted, rel=1e-6)
    assert result.predictions[0].linear_predictor.estimate == pytest.approx(estimates[0] + 2 * estimates[1])


def censored_rows():
    random = np.random.default_rng(3)
    x = random.integers(0, 4, 600).astype(float)
    return x, np.maximum(0.5 * x - 0.6 + np.exp(0.3 * x - 0.4) * random.normal(size=600), 0)


def test_tobit_against_a_direct_search_and_from_cell_moments():
    x, y = censored_rows()

    def deviance(point):
        mean, sigma = point[0] + point[1] * x, np.exp(point[2] + point[3] * x)
        return -np.where(y > 0, stats.norm.logpdf(y, mean, sigma), stats.norm.logcdf(0, mean, sigma)).sum()

    found = optimize.minimize(deviance, np.zeros(4))
    asked = {"scale_terms": ["x"], "limits": {"lower": 0}, "marginal_effects": True}
    rows = {"covariates": {"x": x.tolist()}, "count": [1] * 600, "lower": y.tolist(), "upper": y.tolist()}
    result = tobit(rows, **asked, predict=[{"x": each + step} for step in (-1e-4, 1e-4) for each in range(4)])
    assert [row.estimate for row in result.coefficients + result.scale_coefficients] == pytest.approx(found.x, abs=1e-5)
    assert result.log_likelihood == pytest.approx(-found.fun)
    below, above = np.reshape([each.mean.estimate for each in result.predictions], (2, 4))
    slope = np.bincount(x.astype(int)) @ (above - below) / 2e-4 / 600
    assert result.marginal_effects[0].mean.estimate == pytest.approx(slope)

    cells = [y[(x == each) & (y > 0)] for each in range(4)]
    moments = {
        "covariates": {"x": [0.0, 1.0, 2.0, 3.0] * 2},
        "count": [*map(len, cells), *np.bincount(x[y == 0].astype(int)).tolist()],
        "mean": [*map(np.mean, cells), *[None] * 4],
        "variance": [*(each.var(ddof=1) for each in cells), *[None] * 4],
        "lower": [None] * 8,
        "upper": [None] * 4 + [0] * 4,
    }
    summarised = tobit(moments, **asked)
    for field in ("estimate", "std_error"):
        assert column(summarised, field) == pytest.approx(column(result, field))
    assert summarised.goodness_of_fit.pearson == pytest.approx(result.goodness_of_fit.pearson)


def test_the_higher_of_two_local_maxima_is_found():
    """Two groups far apart share one mean. Either can be fitted closely, and the constant fit leads to the worse."""
    random = np.random.default_rng(0)
    y = np.append(random.normal(0, 1, 60), random.normal(6, 0.05, 40))
    g = ["a"] * 60 + ["b"] * 40
    table = {"covariates": {"g": g}, "count": [1] * 100, "lower": y.tolist(), "upper": y.tolist()}
    means = np.linspace(-1, 7, 80001)
    profile = sum(-len(each) / 2 * np.log(each.var() + (each.mean() - means) ** 2) for each in (y[:60], y[60:]))
    assert np.count_nonzero(np.diff(np.sign(np.diff(profile))) < 0) == 2
    result = grouped(table, terms=[], scale_terms=["g"])
    assert result.coefficients[0].estimate == pytest.approx(means[profile.argmax()], abs=1e-4)


@KINDS
def test_a_covariate_of_the_scale_alone_has_effects_and_cells(options):
    points = [{"g": g, "x": x + step} for step in (-1e-4, 1e-4) for g in "ab" for x in (1, 2, 4)]
    table = incomes() | {"covariates": incomes()["covariates"] | {"x": np.repeat([1.0, 2, 4] * 2, 5).tolist()}}
    result = fit(table, **options, terms=["g"], scale_terms=["x", "x^2"], marginal_effects=True, predict=points)
    below, above = np.reshape([[p.estimate for p in each.probabilities] for each in result.predictions], (2, 6, 5))
    weights = np.reshape(table["count"], (6, 5)).sum(axis=1) / 643
    assert [each.term for each in result.marginal_effects] == ["g", "x"]
    slopes = [each.estimate for each in result.marginal_effects[1].probabilities]
    assert slopes == pytest.approx(weights @ (above - below) / 2e-4, rel=1e-5)
    assert (result.goodness_of_fit.groups, result.goodness_of_fit.df) == (6, 24 - result.parameters)


@KINDS
def test_wald_tests_do_not_depend_on_the_coding(options):
    results = [
        fit(incomes(), **options, scale_terms=["g*x"], covariance="robust", coding=coding)
        for coding in ("weighted", "reference")
    ]
    one, other = ([test.statistic for test in (each.scale_test, each.null_test, *each.term_tests)] for each in results)
    assert one == pytest.approx(other)
    assert (results[0].scale_test.test, results[0].scale_test.df) == ("wald", 3)


@KINDS
@pytest.mark.parametrize("counts", [[0, 0, 40, 0, 0], [0, 25, 15, 0, 0], [25, 0, 0, 0, 15]], ids=str)
def test_a_level_with_no_scale_is_named(options, counts):
    table = bracket_table([[30, 41, 22, 9, 2], [21, 38, 30, 12, 5], counts], g=list("abc"))
    error = refusal(fit, table, **options, scale_terms=["g"])
    assert error.code == "not_identified"
    assert "scale of 'g=c' has" in error.detail


def test_scale_terms_follow_the_cells_that_are_dropped():
    counts = [[30, 41, 22, 9, 2], [21, 38, 30, 12, 5]]
    table = bracket_table([*counts, [0, 0, 0, 0, 9]], g=list("abc"))
    result = grouped(table, scale_terms=["g"], drop_separated=True, predict=[{"g": "c"}])
    assert column(result) == pytest.approx(column(grouped(bracket_table(counts, g=list("ab")), scale_terms=["g"])))
    assert result.predictions[0].mean is None


def test_what_scale_terms_cannot_go_with():
    assert "`scale_terms` names 'h'" in refusal(grouped, incomes(), scale_terms=["h"]).detail
    for options in ({"distribution": "exponential"}, {"method": "em"}, {"compare_midpoint": True}):
        assert refusal(grouped, incomes(), scale_terms=["g"], **options).code == "unsupported_method"
    binary = bracket_table([[30, 41], [21, 58]], [10], g=list("ab"))
    assert refusal(ordinal, binary, scale_terms=["g"]).code == "not_identified"
    far = incomes() | {"covariates": {"x": [1e9 + each for each in incomes()["covariates"]["x"]]}}
    assert "Centre them" in refusal(ordinal, far, scale_terms=["x"]).detail
    constant = grouped(incomes() | {"covariates": {"one": [1] * 30}}, terms=[], scale_terms=["one"])
    assert (constant.scale_test, codes(constant)) == (None, {"collinear"})


def test_comparisons_keep_the_scale_terms():
    result = grouped(incomes(), scale_terms=["g"], rank_distributions=True, test_cut_points=True)
    ranked = {(each.distribution, each.form): each.log_likelihood for each in result.ranking}
    assert [ranked[key] for key in SURVREG] == pytest.approx([each[2] for each in SURVREG.values()])
    gain = ordinal(incomes(), scale_terms=["g"]).log_likelihood - result.log_likelihood
    assert (result.cut_point_test.statistic, result.cut_point_test.df) == pytest.approx((2 * gain, 2))
