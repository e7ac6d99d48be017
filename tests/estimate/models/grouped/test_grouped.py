"""The grouped fit's methods and options."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.estimate.likelihood.helpers import (
    CUTS,
    GROUPED,
    assert_same_fit,
    bracket_table,
    codes,
    column,
    grouped,
    incomes,
    joined,
    ordinal,
    refusal,
)

COUNTS = np.reshape(incomes()["count"], (6, 5))
X = np.column_stack([np.ones(30), np.array(incomes()["covariates"]["g"]) == "b", incomes()["covariates"]["x"]])
WEIGHTS = COUNTS.ravel()


def regress(values):
    coefficients = np.linalg.lstsq(X * WEIGHTS[:, None] ** 0.5, values * WEIGHTS**0.5)[0]
    return coefficients, np.average((values - X @ coefficients) ** 2, weights=WEIGHTS) ** 0.5


def population(cuts, sigma=1.0):
    """Expected counts when y = 1 + 0.8x + σz and x is standard normal."""
    x = np.linspace(-7, 7, 57)
    cumulative = stats.norm.cdf((np.array([-np.inf, *cuts, np.inf]) - 1 - 0.8 * x[:, None]) / sigma)
    return bracket_table(1e4 * stats.norm.pdf(x)[:, None] * np.diff(cumulative), cuts, x=x)


@pytest.mark.parametrize("method", ["ml", "moment", "two_step", "rank_one"])
def test_consistent_methods_recover_a_normal_population(method):
    result = grouped(population([-0.5, 0.3, 2.0]), method=method)
    assert [*column(result), result.sigma] == pytest.approx([1, 0.8, 1], abs=1e-6)


def test_moment_is_consistent_from_any_scores():
    result = grouped(population([-0.5, 0.3, 2.0]), method="moment", scores=[-9, 0, 0.5, 2.1])
    assert [*column(result), result.sigma] == pytest.approx([1, 0.8, 1], abs=1e-6)
    assert (result.marginal.mean, result.marginal.sigma) == pytest.approx((1, 1.64**0.5))


@pytest.mark.parametrize(
    "method", ["initial", "moment", "two_iterations", "two_step", "midpoint", "sheppard", "rank_one"]
)
def test_an_approximation_says_how_far_it_is_from_the_maximum(method):
    result, best = grouped(incomes(), form="log_linear", method=method), grouped(incomes(), form="log_linear")
    assert 0 < result.log_likelihood_gap == pytest.approx(best.log_likelihood - result.log_likelihood)
    assert result.standard_errors != best.standard_errors
    np.testing.assert_allclose(column(result), column(best), rtol=0.1)


def test_midpoints_and_ad_hoc_scores_are_least_squares():
    result = grouped(incomes(), method="midpoint", coding="reference")
    coefficients, sigma = regress(np.tile([5, 15, 27.5, 47.5, 72.5], 6))
    assert [*column(result), result.sigma] == pytest.approx([*coefficients, sigma])
    assert column(result, "std_error") == pytest.approx(sigma * np.diag(np.linalg.inv(X.T * WEIGHTS @ X)) ** 0.5)
    assert codes(result) == {"open_midpoints"}
    scores = [4, 15, 25, 44, 90]
    for method in ("midpoint", "initial"):
        result = grouped(incomes(), method=method, form="log_linear", scores=scores, coding="reference")
        assert column(result) == pytest.approx(regress(np.tile(np.log(scores), 6))[0])
    assert refusal(grouped, incomes(), method="initial", scores=[4, 15, 25]).code == "invalid_scores"
    assert refusal(grouped, incomes(), method="initial", scores=scores[::-1]).code == "invalid_scores"


def test_midpoints_need_no_maximum():
    table = bracket_table([[0, 3, 5, 0], [0, 6, 1, 0]], [0, 2, 4], g=list("ab"))
    result = grouped(table, method="midpoint", coding="reference")
    assert column(result) == pytest.approx([18 / 8, 9 / 7 - 18 / 8])
    assert result.log_likelihood_gap is None
    assert "no_maximum" in codes(result)


def test_the_midpoint_comparison():
    result = grouped(incomes(), compare_midpoint=True)
    comparison, midpoint = result.midpoint_comparison, grouped(incomes(), method="midpoint")
    totals = COUNTS.sum(axis=0)
    assert comparison.coarseness == pytest.approx(np.average([10, 15, 25], weights=totals[1:4]) / result.sigma)
    assert comparison.open_share == pytest.approx(totals[[0, 4]].sum() / totals.sum())
    distances = (column(midpoint) - column(result)) / column(result, "std_error")
    assert [row.difference_in_std_errors for row in comparison.coefficients] == pytest.approx(distances)
    assert (comparison.sigma, comparison.log_likelihood_gap) == pytest.approx(
        (midpoint.sigma, midpoint.log_likelihood_gap)
    )


def test_sheppard_solves_de_leeuws_equations():
    lower, upper = np.tile([0, *CUTS], 6), np.tile([*CUTS, 80], 6)
    result = grouped(
        incomes() | {"lower": lower.tolist(), "upper": upper.tolist()}, method="sheppard", coding="reference"
    )
    residuals, ratio = (lower + upper) / 2 - X @ column(result), ((upper - lower) / result.sigma) ** 2
    assert X.T @ (WEIGHTS * (1 - ratio / 12) * residuals) == pytest.approx(0, abs=1e-4)
    squares = (upper - lower) ** 2 / 12 + (1 - ratio / 6) * residuals**2
    assert np.average(squares, weights=WEIGHTS) == pytest.approx(result.sigma**2)
    wide = bracket_table([[0, 5, 90, 5, 0]], [0, 1, 2, 3])
    assert refusal(grouped, wide, method="sheppard").code == "no_approximation"


@pytest.mark.parametrize(("direction", "offset"), [("nearest", -0.05), ("up", -0.1), ("down", 0)])
def test_rounded_values_are_brackets(direction, offset):
    values, counts = np.array([0.1, 0.2, 0.3, 0.4, 0.7]), [4, 9, 12, 6, 1]
    rounded = grouped(
        {"count": counts, "mean": list(values), "variance": [0] * 5},
        rounded={"width": 0.1, "direction": direction},
        form="log_linear",
    )
    bounds = {"lower": list(values + offset), "upper": list(values + offset + 0.1)}
    assert_same_fit(rounded, grouped({"count": counts} | bounds, form="log_linear"))
    assert rounded.goodness_of_fit.p_value is not None


@pytest.mark.parametrize("pool", [None, [1, 1, None, 1] + [None] * 26])
def test_the_ranking_is_that_of_separate_fits(pool):
    table = incomes() | {"pool": pool, "lower": [each or 0 for each in incomes()["lower"]]}
    ranking = grouped(table, form="log_linear", rank_distributions=True).ranking
    candidates = GROUPED + [{"distribution": "free", "form": form} for form in ("linear", "log_linear")]
    assert [each.aic for each in ranking] == pytest.approx(sorted(grouped(table, **each).aic for each in candidates))
    assert ranking[0].delta_aic == 0 < ranking[1].delta_aic


def test_the_ranking_says_why_a_distribution_does_not_apply():
    ranking = grouped(bracket_table(COUNTS, [-5, 0, 5, 20]), rank_distributions=True).ranking
    assert [each.aic is None for each in ranking] == [False] * 3 + [True] * 7
    assert "above 0" in ranking[-1].refusal


@pytest.mark.parametrize(("distribution", "link", "df"), [("normal", "probit", 2), ("exponential", "cloglog", 3)])
def test_stated_cut_points_against_free_ones(distribution, link, df):
    result = grouped(incomes(), distribution=distribution, form="log_linear", test_cut_points=True)
    gain = ordinal(incomes(), link=link).log_likelihood - result.log_likelihood
    assert (result.cut_point_test.statistic, result.cut_point_test.df) == (pytest.approx(2 * gain), df)


def test_category_scores_are_mean_conditional_expectations():
    result = grouped(incomes(), coding="reference")
    means, ends = X @ column(result), np.array([-np.inf, *CUTS, np.inf])
    low, high = ((np.tile(each, 6) - means) / result.sigma for each in (ends[:-1], ends[1:]))
    latent = stats.truncnorm.mean(low, high, means, result.sigma).reshape(6, 5)
    assert [each.score for each in result.category_scores] == pytest.approx(np.average(latent, 0, COUNTS))


def test_the_linear_weibull_against_scipy():
    result = grouped(incomes(), distribution="weibull", coding="reference", predict=[{"g": "b", "x": 1}])

    def loss(point):
        law = stats.weibull_min(point[3], scale=X @ point[:3] / stats.weibull_min(point[3]).mean())
        return -WEIGHTS @ np.log(law.cdf(np.tile([*CUTS, np.inf], 6)) - law.cdf(np.tile([0, *CUTS], 6)))

    found = optimize.minimize(loss, [20, 5, 5, 1.5], method="BFGS")
    assert [*column(result), result.shape] == pytest.approx(found.x, rel=1e-4)
    assert result.predictions[0].mean.estimate == pytest.approx(column(result).sum())


@pytest.mark.parametrize(
    ("distribution", "law"), [("normal", stats.lognorm), ("logistic", stats.fisk), ("weibull", stats.weibull_min)]
)
def test_log_linear_predictions_against_scipy(distribution, law):
    asked = {"predict": [{"g": "a", "x": 0}], "cut_points": [-1, 50], "quantiles": [0.9], "coding": "reference"}
    result = grouped(incomes(), distribution=distribution, form="log_linear", **asked)
    fitted = law(result.sigma if distribution == "normal" else 1 / result.sigma, scale=np.exp(column(result)[0]))
    (row,) = result.predictions
    got = [each.estimate for each in (row.mean, *row.quantiles, *row.probabilities)]
    assert got == pytest.approx([fitted.mean(), fitted.ppf(0.9), 0, fitted.cdf(50), fitted.sf(50)])


def test_brackets_that_differ_from_cell_to_cell():
    table = joined(bracket_table(COUNTS[:1], g=["a"]), bracket_table([[20, 45, 30, 9]], [15, 35, 70], g=["b"]))
    result = grouped(table, coding="reference")
    means = np.cumsum(column(result)).repeat([5, 4])
    bounds = [np.nan_to_num(np.array(table[end], float), nan=far) for end, far in (("lower", -1e9), ("upper", 1e9))]
    expected = np.diff(stats.norm.cdf(bounds, means, result.sigma), axis=0)[0] * 104
    assert result.goodness_of_fit.pearson == pytest.approx(stats.chisquare(table["count"], expected).statistic)
    assert result.goodness_of_fit.df == 4 + 3 - 3
    assert refusal(grouped, table, method="moment").code == "overlapping_brackets"


def test_a_thin_table_is_tested_in_tenths_and_a_large_one_by_wald():
    random, size = np.random.default_rng(5), 130_000
    covariates = dict(zip("wxyz", random.uniform(size=(4, size)), strict=True))
    bracket = np.searchsorted([0, 1], 0.5 * covariates["x"] + random.normal(size=size))
    bounds = {"lower": np.array([None, 0, 1])[bracket].tolist(), "upper": np.array([0, 1, None])[bracket].tolist()}
    result = grouped(
        {"covariates": {name: each.tolist() for name, each in covariates.items()}, "count": [1] * size} | bounds
    )
    goodness, means = result.goodness_of_fit, column(result) @ [np.ones(size), *covariates.values()]
    assert (goodness.grouped_by, goodness.groups, goodness.df) == ("linear_predictor", 10, 17)
    assert goodness.brackets[0].expected == pytest.approx(stats.norm.cdf(0, means, result.sigma).sum(), rel=1e-6)
    assert goodness.p_value > 0.01
    assert [each.statistic for each in result.term_tests] == pytest.approx(column(result, "statistic")[1:] ** 2)
    assert codes(result) == {"wald_tests"}


def test_caveats_rounding_and_bounds_are_passed_on():
    table = incomes() | {
        "caveats": [{"code": "perturbed", "message": "So."}],
        "rounding": {"base": 5},
        "bounds": [0, 99],
    }
    assert codes(grouped(table)) == codes(ordinal(table)) == {"perturbed", "rounded_counts", "clipped_outcome"}


def two_way_tables(table):
    frame = pd.DataFrame(
        table["covariates"] | {"count": table["count"], "income": list(range(5)) * (len(table["count"]) // 5)}
    )
    names = [name for name in frame if name != "count"]
    totals = {name: frame.groupby(name)["count"].sum() for name in names}
    factors = [{"name": name, "levels": list(each.index), "counts": list(each)} for name, each in totals.items()]
    factors[-1] |= {"lower": [None, *CUTS], "upper": [*CUTS, None]}
    crosstabs = [
        {"rows": one, "columns": other, "counts": frame.pivot_table("count", one, other, "sum").to_numpy().tolist()}
        for at, one in enumerate(names)
        for other in names[:at]
    ]
    return {"n": sum(table["count"]), "factors": factors, "crosstabs": crosstabs}


@pytest.mark.parametrize("method", ["initial", "moment"])
@pytest.mark.parametrize("options", [{}, {"form": "log_linear", "scores": [4, 15, 25, 44, 90], "coding": "reference"}])
def test_two_way_tables_are_enough_for_two_methods(method, options):
    table = bracket_table(COUNTS * [[1], [2], [3], [1], [1], [1]], g=list("aaabbb"), h=list("uvwuvw"))
    asked = {"method": method, "predict": [{"g": "a", "h": "v"}], **options}
    result, full = grouped(tables=two_way_tables(table), **asked), grouped(table, **asked)
    assert [*column(result), result.sigma] == pytest.approx([*column(full), full.sigma])
    assert result.predictions[0].mean.estimate == pytest.approx(full.predictions[0].mean.estimate)
    assert column(result, "std_error") == pytest.approx(column(full, "std_error"), rel=0.2)
    assert (result.log_likelihood, codes(result)) == (None, {"no_likelihood"})


def test_what_two_way_tables_cannot_do():
    table = bracket_table(COUNTS, g=list("aaabbb"), h=list("uvwuvw"))
    tables = two_way_tables(table)
    assert_same_fit(grouped(tables=tables, terms=["h"]), grouped(table, terms=["h"]))
    assert "reconstruction" in codes(grouped(tables=tables))
    assert refusal(grouped, tables=tables, method="moment", terms=["g:h"]).code == "needs_cells"
    assert refusal(grouped, table, tables=tables).code == refusal(grouped).code == "invalid_source"
    assert refusal(grouped, tables=tables | {"factors": tables["factors"][:2], "crosstabs": []}).code == "wrong_layout"
    tables["crosstabs"][-1]["counts"][0][0] += 200
    assert refusal(grouped, tables=tables, method="moment").code == "inconsistent_tables"
    top = bracket_table([*COUNTS[:3], *[[0, 0, 0, 0, 9]] * 3], g=list("aaabbb"), h=list("uvwuvw"))
    assert refusal(grouped, tables=two_way_tables(top), method="moment").code == "separation"


def test_two_way_tables_with_a_numeric_covariate():
    x, weights = X[:, 2], WEIGHTS / WEIGHTS.sum()
    deviations = {
        name: (np.bincount(code, weights * x) / np.bincount(code, weights) - weights @ x).tolist()
        for name, code in {"g": X[:, 1].astype(int), "income": np.arange(30) % 5}.items()
    }
    numeric = {"name": "x", "mean": weights @ x, "level_deviations": deviations, "outcome_covariance": 0}
    tables = two_way_tables(bracket_table(COUNTS, g=list("aaabbb")))
    tables["numerics"] = [numeric | {"covariances": [float(np.cov(x, fweights=WEIGHTS.astype(int)))]}]
    result, full = grouped(tables=tables, method="moment"), grouped(incomes(), method="moment")
    assert [*column(result), result.sigma] == pytest.approx([*column(full), full.sigma])
