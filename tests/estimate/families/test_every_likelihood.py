"""Identities that hold for every likelihood."""

import numpy as np
import pytest
from scipy import stats

from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.ordinal import OrdinalRequest
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.families.table import GROUPED_FAMILIES, ORDINAL_FAMILIES
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import pose, solve
from tabreg.estimate.likelihood.sample import informative, read_intervals, with_pools
from tabreg.estimate.models.grouped.brackets import for_family
from tabreg.estimate.models.grouped.shape import with_free_shape
from tabreg.estimate.models.scale import with_scale
from tests.estimate.likelihood.helpers import (
    FREE,
    GROUPED,
    ORDINAL,
    SCALED,
    assert_same_fit,
    codes,
    column,
    expanded,
    fit,
    grouped,
    incomes,
    joined,
    over,
    refusal,
    rows_of,
)

EVERY = over("options", GROUPED + ORDINAL + SCALED + FREE)
# A free F is smoothed less as the counts grow, and its errors take in the penalty, so some identities are not its own.
UNPENALISED = over("options", GROUPED + ORDINAL + SCALED)
POOLS = [1, None, None, 1, 1, None, 2, 2, None, None, *[None] * 15, None, 3, None, 3, None]


def likelihood_of(table, options):
    table = Tabulation(**table)
    rows = with_pools(read_intervals(table), table)
    family = (
        ORDINAL_FAMILIES[options["link"]]
        if "link" in options
        else GROUPED_FAMILIES[options["distribution"], options["form"]]
    )
    sample = informative(rows if "link" in options else for_family(rows, family, False), False, [])
    problem = pose(OrdinalRequest(), table, family, sample, Clock(DEFAULT_LIMITS), [])
    if options not in SCALED + FREE:
        return family.likelihood(sample, problem.design, family.guess(sample, problem.design))
    problem, best = with_scale(*solve(problem), options.get("scale_terms", []))
    return (with_free_shape(problem, family, best).best if options in FREE else best).likelihood


@EVERY
@pytest.mark.parametrize("kind", ["brackets", "pooled", "exact"])
@np.errstate(all="ignore")
def test_derivatives_match_finite_differences(options, kind):
    table = incomes() | ({"pool": POOLS} if kind == "pooled" else {})
    if kind == "exact" and "link" not in options:
        table["lower"][1] = table["upper"][1] = 14.0
        table["lower"][7], table["upper"][7] = 25.0, 25.00001
    likelihood = likelihood_of(table, options)
    point = likelihood.start + 0.03 * np.cos(np.arange(len(likelihood.start)) / (5 if options in FREE else 1))
    state = likelihood.at(point)
    gradient, information = likelihood.derivatives(state)
    for position, step in enumerate(1e-5 * np.eye(len(point))):
        above, below = likelihood.at(point + step), likelihood.at(point - step)
        assert gradient[position] == pytest.approx((above.value - below.value) / 2e-5, rel=1e-6, abs=1e-6)
        change = (likelihood.derivatives(above)[0] - likelihood.derivatives(below)[0]) / 2e-5
        np.testing.assert_allclose(-information[position], change, rtol=1e-6, atol=1e-5)
        moved = (likelihood.estimates(point + step)[0] - likelihood.estimates(point - step)[0]) / 2e-5
        np.testing.assert_allclose(likelihood.estimates(point)[1][:, position], moved, rtol=1e-6, atol=1e-8)
    scores, count = likelihood.scores(state), likelihood.sample.count
    totals = np.append(scores.design.transpose_dot(count * scores.by_eta), count @ scores.by_ancillary)
    if options in FREE:
        totals[likelihood.shapes] -= likelihood.precision @ point[likelihood.shapes]
    np.testing.assert_allclose(totals, gradient, rtol=1e-9)


@EVERY
@pytest.mark.parametrize("errors", [{}, {"covariance": "robust"}, {"cluster": "x"}], ids=str)
def test_counts_equal_repeated_rows(options, errors):
    counted, repeated = (fit(table, **options, **errors) for table in (incomes(), expanded(incomes())))
    assert_same_fit(counted, repeated)
    assert counted.goodness_of_fit.pearson == pytest.approx(repeated.goodness_of_fit.pearson)
    assert counted.bic == pytest.approx(repeated.bic)


@UNPENALISED
@pytest.mark.parametrize("factor", [1e-9, 0.37, 1e13])
def test_scaled_counts_scale_only_the_errors(options, factor):
    table = incomes()
    plain, scaled = fit(table, **options), fit(table | {"count": [factor * each for each in table["count"]]}, **options)
    np.testing.assert_allclose(column(scaled), column(plain), rtol=1e-7)
    np.testing.assert_allclose(column(scaled, "std_error") * factor**0.5, column(plain, "std_error"), rtol=1e-7)


@EVERY
def test_rows_with_no_count_change_nothing(options):
    nobody = {"covariates": {"g": ["a", "c", "b"], "x": [1e90, 0.0, 1.0]}, "count": [0, 0, 0]}
    table = joined(incomes(), nobody | {"lower": [-9, 12, None], "upper": [-5, 1e99, None]})
    assert_same_fit(fit(table, **options), fit(incomes(), **options))


@EVERY
def test_a_covariate_far_from_zero_and_useless_columns(options):
    table = incomes()
    far = table["covariates"] | {
        "x": [1e9 + each for each in table["covariates"]["x"]],
        "one": [7] * 30,
        "no": [0] * 30,
    }
    near, result = fit(table, **options), fit(table | {"covariates": far}, **options)
    slopes = [next(row for row in each.coefficients if row.term == "x") for each in (near, result)]
    assert (slopes[1].estimate, slopes[1].std_error) == pytest.approx((slopes[0].estimate, slopes[0].std_error))
    assert [row.estimate for row in result.coefficients if row.term in ("one", "no")] == [None, None]
    assert "collinear" in codes(result)
    assert result.aic == pytest.approx(near.aic)


@EVERY
def test_the_outcome_in_billions_or_billionths(options):
    table, plain = incomes(), fit(incomes(), **options)
    for unit in (1e9, 1e-9):
        bounds = {end: [each and each * unit for each in table[end]] for end in ("lower", "upper")}
        result = fit(table | bounds, **options)
        assert result.log_likelihood == pytest.approx(plain.log_likelihood, rel=1e-12)
        np.testing.assert_allclose(
            column(result, "statistic" if "form" in options else "estimate")[1:],
            column(plain, "statistic" if "form" in options else "estimate")[1:],
            rtol=1e-7,
        )


@over("options", GROUPED + SCALED[:3])
@pytest.mark.parametrize("huge", [999_999_999, 1e99])
def test_a_huge_bound_is_as_good_as_an_open_end(options, huge):
    table = incomes()
    bounds = {"lower": [each or -huge for each in table["lower"]], "upper": [each or huge for each in table["upper"]]}
    assert_same_fit(fit(table | bounds, **options), fit(table, **options))


@EVERY
def test_codings_give_one_model(options):
    point = [{"g": "b", "x": 2}]
    results = [
        fit(incomes(), **options, coding=each, predict=point, terms=["g*x"])
        for each in ("weighted", "reference", "sum")
    ]
    for result in results[1:]:
        assert result.log_likelihood == pytest.approx(results[0].log_likelihood)
        for one, other in zip(
            result.predictions[0].probabilities, results[0].predictions[0].probabilities, strict=True
        ):
            assert (one.estimate, one.std_error) == pytest.approx((other.estimate, other.std_error))


@UNPENALISED
def test_likelihood_ratios_are_those_of_separate_fits(options):
    def maximum(*terms):
        return fit(incomes(), **options, terms=list(terms)).log_likelihood

    result = fit(incomes(), **options, terms=["g*x"])
    both = maximum("g", "x")
    wanted = [both - maximum("x"), both - maximum("g"), result.log_likelihood - both, result.log_likelihood - maximum()]
    tests = [*result.term_tests, result.null_test]
    assert [each.statistic for each in tests] == pytest.approx(2 * np.array(wanted), rel=1e-6)
    assert [(each.test, each.df) for each in tests] == [("likelihood_ratio", df) for df in (1, 1, 1, 3)]
    assert result.null_test.p_value == pytest.approx(stats.chi2.sf(2 * wanted[-1], 3), rel=1e-6, abs=0)


@EVERY
def test_expected_counts_are_the_predicted_probabilities(options):
    cells = [{"g": g, "x": x} for g in "ab" for x in (0, 1, 3)]
    result, observed = fit(incomes(), **options, predict=cells), np.reshape(incomes()["count"], (6, 5))
    shares = np.array([[each.estimate for each in row.probabilities] for row in result.predictions])
    expected, goodness = shares * observed.sum(axis=1, keepdims=True), result.goodness_of_fit
    assert (observed * np.log(shares)).sum() == pytest.approx(result.log_likelihood)
    assert [each.expected for each in goodness.brackets] == pytest.approx(expected.sum(axis=0))
    assert [each.observed for each in goodness.brackets] == list(observed.sum(axis=0))
    assert goodness.pearson == pytest.approx(((observed - expected) ** 2 / expected).sum())
    assert goodness.deviance == pytest.approx(2 * (observed * np.log(observed / expected)).sum())
    assert goodness.df == 24 - result.parameters


@EVERY
def test_marginal_effects_are_mean_changes_in_predictions(options):
    weights = np.reshape(incomes()["count"], (6, 5)).sum(axis=1) / sum(incomes()["count"])

    def mean(levels, step):
        points = [{"g": g, "x": x + step} for g in levels for x in (0, 1, 3)]
        return weights @ [
            figures(each) for each in fit(incomes(), **options, terms=["g*x"], predict=points).predictions
        ]

    def figures(row):
        return [each.estimate for each in [row.mean, *row.probabilities] if each]

    level, slope = fit(incomes(), **options, terms=["g*x"], marginal_effects=True).marginal_effects
    assert (level.term, level.level, level.against) == ("g", "b", "a")
    assert figures(level) == pytest.approx(mean("bb", 0) - mean("aa", 0))
    assert figures(slope) == pytest.approx((mean("ab", 1e-4) - mean("ab", -1e-4)) / 2e-4, rel=1e-5)


@UNPENALISED
def test_errors_of_predictions_and_effects_match_the_influence_of_each_count(options):
    """The robust variance of any figure is Σ count × (∂figure/∂count)², with n/(n − 1)."""

    def figures(counts):
        asked = {"predict": [{"g": "a", "x": 2}], "covariance": "robust", "terms": ["x"], "term_tests": "none"}
        row = fit(table | {"count": list(counts)}, **options, **asked).predictions[0]
        return np.array(
            [(each.estimate, each.std_error) for each in [row.mean, *row.quantiles, *row.probabilities] if each]
        ).T

    table = rows_of(incomes(), [*range(5), *range(25, 30)])
    counts = np.array(table["count"])
    values, errors = figures(counts)
    slopes = np.array([(figures(counts + step)[0] - values) / 1e-4 for step in 1e-4 * np.eye(10)])
    np.testing.assert_allclose(errors**2, counts @ slopes**2 * counts.sum() / (counts.sum() - 1), rtol=1e-3)


@EVERY
def test_a_pool_counts_as_the_sum_of_its_probabilities(options):
    cells = [{"g": g, "x": x} for g in "ab" for x in (0, 1, 3)]
    result, counts = fit(incomes() | {"pool": POOLS}, **options, predict=cells), np.array(incomes()["count"])
    shares = np.array([each.estimate for row in result.predictions for each in row.probabilities])
    units = np.unique([-pool if pool else row for row, pool in enumerate(POOLS)], return_inverse=True)[1]
    observed, chances = np.bincount(units, counts), np.bincount(units, shares)
    expected = np.bincount(units, shares * counts.reshape(6, 5).sum(axis=1).repeat(5))
    assert result.log_likelihood == pytest.approx(observed @ np.log(chances))
    assert result.goodness_of_fit.pearson == pytest.approx(((observed - expected) ** 2 / expected).sum())
    assert result.goodness_of_fit.df == len(observed) - 6 - result.parameters
    counts[[0, 3, 4]] = 0, 0, counts[[0, 3, 4]].sum()
    assert_same_fit(fit(incomes() | {"pool": POOLS, "count": list(counts)}, **options), result)


@EVERY
def test_a_wholly_pooled_cell_says_nothing(options):
    result = fit(incomes() | {"pool": [4] * 5 + [None] * 25}, **options)
    assert_same_fit(result, fit(rows_of(incomes(), range(5, 30)), **options))
    assert "unbounded_rows" in codes(result)


@EVERY
def test_limits_stop_a_fit(options):
    for limit, value in {"max_iterations": 1, "max_fit_seconds": 1e-9, "max_parameters": 2, "max_cells": 29}.items():
        error = refusal(fit, incomes(), **options, limits=Limits(**{limit: value}))
        assert (error.code, error.extra) == ("limit_exceeded", {"limit": limit})


@pytest.mark.parametrize("form", ["linear", "log_linear"])
@pytest.mark.parametrize("start", [{}, {"scores": [1, 11, 34, 36, 500]}])
def test_em_never_lowers_the_likelihood_and_ends_at_the_maximum(form, start):
    result = grouped(incomes(), form=form, method="em", **start)
    assert np.diff(result.trace).min() > -1e-11
    assert result.trace[0] < result.trace[-1] == result.log_likelihood
    assert len(result.trace) == result.convergence.iterations + 1
    assert_same_fit(result, grouped(incomes(), form=form))


@over("options", GROUPED + SCALED[1:3])
@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-11])
def test_very_narrow_brackets_give_the_fit_of_exact_values(options, width):
    random = np.random.default_rng(1)
    x = random.uniform(size=50)
    y = (3 + 2 * x) * random.weibull(2, 50) + 0.1
    table = {"covariates": {"x": x.tolist()}, "count": [1] * 50}
    narrow = grouped(table | {"lower": list(y - width / 2), "upper": list(y + width / 2)}, **options)
    exact = grouped(table | {"lower": list(y), "upper": list(y)}, **options)
    np.testing.assert_allclose(column(narrow), column(exact), rtol=1e-5)
    np.testing.assert_allclose(column(narrow, "std_error"), column(exact, "std_error"), rtol=1e-5)
    assert narrow.log_likelihood == pytest.approx(exact.log_likelihood + 50 * np.log(width), abs=1e-2)
    if options["distribution"] == "normal":
        line = np.polyfit(x, y if options["form"] == "linear" else np.log(y), 1)
        np.testing.assert_allclose(column(narrow), line[::-1], rtol=1e-5)


@over("options", [*ORDINAL, *GROUPED[4:6]])
def test_a_clustered_error_that_is_zero_by_construction_is_null(options):
    table = incomes() | {"covariates": {"g": incomes()["covariates"]["g"]}}
    two = table | {"lower": [None, None, 20, 20, 20] * 6, "upper": [20, 20, None, None, None] * 6}
    result = fit(two, cluster="g", **options)
    assert np.isnan(column(result, "std_error")).all()
    assert {"zero_std_error", "few_clusters"} <= codes(result)
    assert result.null_test.p_value is None
