"""Figures from R 4.2 on the expanded rows `d` of `incomes`, with y = Surv(lower, upper, type = "interval2")."""

import numpy as np
import pytest

from tests.estimate.likelihood.helpers import column, grouped, incomes, ordinal

# survreg(y ~ g * x, d, dist = ...): coef, standard errors, and the null and full log-likelihoods.
SURVREG = {
    ("normal", "linear"): "16.3373463 8.78930047 4.0893907 1.92716137 1.56704975 2.1917845 0.834876946 1.18967525 "
    "-1026.22793 -965.821622",
    ("normal", "log_linear"): "2.70360589 0.369329221 0.168559182 0.0385753475 0.058132532 0.0810686796 0.0308430923 "
    "0.0438589538 -980.926471 -920.508544",
    ("logistic", "linear"): "15.8172107 8.02579985 3.85692991 2.3681045 1.44205327 2.06313203 0.784367776 1.16846851 "
    "-1017.9372 -957.569543",
    ("logistic", "log_linear"): "2.69461508 0.388149839 0.174685848 0.0330693486 0.0587006704 0.0817925858 "
    "0.0308219493 0.0438150818 -981.375583 -919.801227",
    ("exponential", "log_linear"): "2.91864028 0.365570101 0.165318251 0.0708718032 0.0858018456 0.122032238 "
    "0.0465615789 0.0686875869 -1039.16509 -1006.85623",
    ("weibull", "log_linear"): "3.05735562 0.316863303 0.140101365 0.0484469344 0.0550289259 0.0766228159 0.0293286393 "
    "0.0429675556 -987.368433 -933.326387",
}
# ordinal::clm(k ~ g + x, data = d, link = ...): coefficients and thresholds, their errors, the log-likelihood.
CLM = {
    "probit": "0.64098564 0.284769892 -0.524788944 0.442028937 1.32397863 2.19386529 0.0847922419 0.0341208135 "
    "0.0836567104 0.0807424608 0.0897161362 0.108391101 -919.667956",
    "logit": "1.12485219 0.496500721 -0.867504391 0.796704073 2.26357325 3.8180507 0.148100118 0.0596483784 "
    "0.146280439 0.137018085 0.161277923 0.207327755 -918.668226",
    "cloglog": "0.605865015 0.26024067 -1.35830818 -0.0159267608 0.916812558 1.6598385 0.0865002137 0.0353612681 "
    "0.118839873 0.0834074234 0.0806510597 0.0905896642 -928.878708",
}


def assert_figures(got, text, rtol=1e-6):
    np.testing.assert_allclose(got, np.array(text.split(), float), rtol=rtol)


@pytest.mark.parametrize(("distribution", "form"), SURVREG)
def test_survreg(distribution, form):
    result = grouped(incomes(), distribution=distribution, form=form, terms=["g*x"], coding="reference")
    got = [*column(result), *column(result, "std_error"), result.null_log_likelihood, result.log_likelihood]
    assert_figures(got, SURVREG[distribution, form])


def test_term_tests_and_quantiles():
    # car::Anova(survreg(y ~ g * x, d, dist = "lognormal"))
    tests = grouped(incomes(), form="log_linear", terms=["g*x"]).term_tests
    assert_figures([each.statistic for each in tests], "57.30876 70.14742 0.77341", 1e-5)
    # predict(survreg(y ~ g + x, d, dist = "lognormal"), new, type = "quantile", p = c(.1, .5), se.fit = TRUE)
    (row,) = grouped(incomes(), form="log_linear", predict=[{"g": "b", "x": 2}], quantiles=[0.1, 0.5]).predictions
    assert_figures([each.estimate for each in row.quantiles], "13.8602285 32.2683479")
    assert_figures([each.std_error for each in row.quantiles], "0.689819244 1.335608905")


@pytest.mark.parametrize("link", CLM)
def test_clm(link):
    result = ordinal(incomes(), link=link, coding="reference")
    assert_figures([*column(result), *column(result, "std_error"), result.log_likelihood], CLM[link])
    assert result.thresholds[0].between == ["below 10", "10 to 20"]


def test_ordinal_predictions():
    # predict(clm(..., link = "cloglog"), new, se.fit = TRUE, interval = TRUE)
    shares = ordinal(incomes(), link="cloglog", predict=[{"g": "b", "x": 2}]).predictions[0].probabilities
    assert_figures([each.estimate for each in shares], "0.0799749172 0.193217029 0.282377838 0.262635215 0.181795001")
    assert_figures([each.ci_low for each in shares], "0.0629236043 0.163835434 0.248654815 0.225821345 0.142462592")


def test_ordinal_sandwiches():
    # f = MASS::polr(k ~ g + x, d, method = "probit"); sandwich(f) * n / (n - 1); vcovCL(f, d$x, type = "HC0")
    robust, clustered = (
        ordinal(incomes(), coding="reference", **each) for each in ({"covariance": "robust"}, {"cluster": "x"})
    )
    assert_figures(
        column(robust, "std_error"), "0.08597303 0.03428557 0.08405588 0.08223017 0.09296204 0.11398748", 1e-4
    )
    assert_figures(column(clustered, "std_error"), "0.0657325 0.0141481 0.0235565 0.0402966 0.0431815 0.0633058", 1e-4)
    assert (clustered.clusters, clustered.term_tests[0].test) == (3, "wald")
