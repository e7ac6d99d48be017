"""Fits of rounded releases: consistent tables, honest errors, and nothing reported that rounding swamps."""

import numpy as np
import pytest

import tabreg
from benchmarks import releases
from benchmarks.rounding_coverage import CASES, Case, drawn, schools, survey
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.estimate.models.linear.pairwise import select
from tabreg.estimate.models.linear.rounded import made_consistent
from tabreg.estimate.models.linear.rounding_errors import RoundingErrors
from tabreg.estimate.models.linear.tables import centred_products
from tabreg.estimate.rounding.counts import listed_variances, table_variances
from tabreg.estimate.rounding.margins import ConsistentCounts
from tabreg.estimate.rounding.means import MeanErrors
from tests.estimate.likelihood.helpers import codes

BY_TITLE = {case.title: case for case in CASES}


def summary_of(case, seed):
    columns = case.draw(np.random.default_rng(seed))[0]
    factors = [name for name, column in columns.items() if column.dtype.kind == "i"]
    return releases.summary_of(columns, {"name": "y"} | case.outcome, factors, ["x"] * ("x" in columns), **case.spec)


def at_random(counts, random, base=5):
    return base * np.floor(counts / base + random.random(np.shape(counts)))


def test_consistent_counts_agree_have_no_bias_and_have_the_variance_that_they_state():
    random = np.random.default_rng(0)
    summary = summary_of(Case("", survey(3000, 1, (3, 4, 5))), 0)
    true = np.array(releases.exact(summary).crosstabs[0].counts)
    slopes, errors, stated = random.normal(size=(6, *true.shape)), [], []
    for _ in range(120):
        counts = ConsistentCounts(releases.rounded(summary, random), 5)
        margins = {factor.name: factor.counts for factor in counts.tables.factors}
        for table in counts.tables.crosstabs:
            assert np.sum(table.counts, axis=1) == pytest.approx(margins[table.rows], abs=1e-4)
            assert np.sum(table.counts, axis=0) == pytest.approx(margins[table.columns], abs=1e-4)
        errors.append((slopes * (counts.tables.crosstabs[0].counts - true)).sum(axis=(1, 2)))
        stated.append(counts.covariance({("a", "b"): slopes}, {}).diagonal())
    z = np.array(errors) / np.sqrt(stated)
    assert np.abs(z.mean(axis=0)).max() < 0.3
    assert z.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("mean", [0.3, 1.5, 4, 30])
def test_the_variance_of_rounded_counts_is_found_however_sparse_they_are(mean):
    random = np.random.default_rng(1)
    expected = mean * random.gamma(4, 1 / 4, 20_000)
    true = random.poisson(expected)
    rounded = at_random(true, random)
    total, listed = ((rounded - true) ** 2).sum(), rounded > 0
    assert table_variances(rounded, expected, 5).sum() == pytest.approx(total, rel=0.12)
    assert listed_variances(rounded[listed], expected[listed], 5).sum() == pytest.approx(total, rel=0.15)


@pytest.mark.parametrize("levels", [8, 40])
def test_the_variance_of_a_sum_of_squares_follows_from_that_of_the_score(levels):
    tables = drawn(Case("", schools(levels, 1, 1)), np.random.default_rng(2))[1]
    assert (tables.rounding.within is not None) == (levels == 40)
    data, counts = made_consistent(select(tables, None, DEFAULT_LIMITS), 5, DEFAULT_LIMITS)
    moments = centred_products(data, tables.outcome.variance * tables.n)
    errors = RoundingErrors(data, counts, MeanErrors(tables, 5), moments.means, moments.scales)
    weights = np.random.default_rng(3).normal(size=(levels + 4, 3))
    whole = [each @ errors.covariance(each)[: len(each), : len(each)] @ each for each in weights.T]
    assert errors.form_variances(weights) == pytest.approx(whole, rel=1e-5)


@pytest.mark.parametrize(
    "title",
    [
        "2,000 rows, R² 0.99",
        "Factors that nearly coincide",
        "100 small levels, a close fit",
        "A rare event by 60 levels",
        "`cells`, linear, a close fit",
        "`cells`, Tobit",
        "`cells`, logit, 2 people a cell",
        "`cells`, logit, a rare event",
    ],
)
def test_the_roundings_share_of_an_error_is_the_size_of_the_shift(title):
    case, random, z = BY_TITLE[title], np.random.default_rng(4), []
    for seed in range(12):
        summary = summary_of(case, seed)
        exact, rounded = (
            case.fit(each, **case.options) for each in (releases.exact(summary), releases.rounded(summary, random))
        )
        true = {(row.term, row.level): row.estimate for row in exact.coefficients}
        z += [
            (row.estimate - true[row.term, row.level]) / row.std_error / row.noise_share**0.5
            for row in rounded.coefficients
        ]
    assert np.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=0.25)


def test_covariances_within_many_levels_spare_a_slope_most_of_the_rounding():
    tables = drawn(Case("", schools(100, 0.8, 0.3)), np.random.default_rng(5))[1]
    without = tables.model_copy(update={"rounding": tables.rounding.model_copy(update={"within": None})})
    sharp, blurred = (tabreg.fit_linear(each).coefficients[-1] for each in (tables, without))
    assert sharp.std_error < blurred.std_error / 5
    for row in (sharp, blurred):
        assert abs(row.estimate - 0.5) < 3 * row.std_error


def test_what_rounding_swamps_is_withheld_and_the_rest_stands():
    fit = tabreg.fit_linear(drawn(Case("", schools(25, 0.05, 0.1)), np.random.default_rng(6))[1], coding="reference")
    rows, tests = {row.term: row for row in fit.coefficients}, {test.term: test.p_value for test in fit.term_tests}
    assert rows["x"].estimate is tests["x"] is fit.sigma is None
    assert abs(rows["sex"].estimate - 1) < 3 * rows["sex"].std_error
    assert {"near_singular", "lost_precision"} <= codes(fit)
    assert "rounding" in fit.standard_errors


def test_a_rounded_fit_does_not_depend_on_the_order_of_terms_or_on_the_coding():
    tables = drawn(Case("", survey(600, 0.5, (6, 6, 3), 0.9)), np.random.default_rng(7))[1]
    point = {"a": "1", "b": "2", "c": "0", "x": 1}
    first, second = (
        tabreg.fit_linear(tables, terms=list(terms), coding=coding, predict=[point])
        for terms, coding in (("abcx", "weighted"), ("xcba", "reference"))
    )
    assert [each.p_value for each in first.term_tests] == pytest.approx(
        [each.p_value for each in second.term_tests[::-1]], rel=1e-4
    )
    assert first.predictions[0].model_dump() == pytest.approx(second.predictions[0].model_dump(), rel=1e-6)


def test_a_level_that_rounding_separated_is_left_out_and_the_tests_are_walds():
    table = {
        "covariates": {"s": list("aaabbbc")},
        "count": [20, 25, 15, 10, 25, 30, 10],
        "lower": [None, 1, 2, None, 1, 2, 2],
        "upper": [1, 2, None, 1, 2, None, None],
        "rounding": {"base": 5},
    }
    fit = tabreg.fit_grouped(table, term_tests="likelihood_ratio")
    assert [row.level for row in fit.coefficients] == [None, "a", "b"]
    assert {"noise_swamps_level", "wald_tests"} <= codes(fit)
    assert fit.term_tests[0].test == "wald"


@pytest.mark.parametrize("method", ["initial", "moment"])
def test_stewarts_methods_from_rounded_tables_allow_for_the_rounding(method):
    random, z = np.random.default_rng(8), []
    for seed in range(12):
        summary = summary_of(Case("", survey(1500, 1, (3, 4)), outcome={"brackets": [-2, -1, 0, 1, 2]}), seed)
        exact, rounded = (
            tabreg.fit_grouped(each, method=method, coding="sum").coefficients[1:]
            for each in (releases.exact(summary), releases.rounded(summary, random))
        )
        z += [
            (row.estimate - true.estimate) / row.std_error / row.noise_share**0.5
            for true, row in zip(exact, rounded, strict=True)
        ]
    assert np.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=0.3)


def test_the_moment_matrix_is_that_of_the_consistent_tables():
    tables = drawn(CASES[0], np.random.default_rng(9))[1]
    omega = tabreg.moment_matrix(tables)
    matrix = np.array(omega.matrix)
    slope = np.linalg.solve(matrix[:-1, :-1], matrix[:-1, -1])[-1]
    fitted = tabreg.fit_linear(tables).coefficients[-1]
    assert slope == pytest.approx(fitted.estimate, abs=fitted.std_error / 5)
    assert "use the linear fit" in next(each.message for each in omega.warnings if each.code == "rounded_counts")
