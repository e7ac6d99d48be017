"""A free distribution, a known mean and the Gini coefficient, against populations whose figures are known."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.estimate.likelihood.helpers import (
    GROUPED,
    bracket_table,
    codes,
    column,
    grouped,
    incomes,
    ordinal,
    over,
    refusal,
    tobit,
)

CUTS = [10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200]
FREE = {"distribution": "free", "form": "log_linear"}
POINT = {"g": "b", "x": 2}
CELLS = [{"g": g, "x": x} for g in "ab" for x in (0, 1, 3)]
# Singh and Maddala's distribution of incomes, whose tails have the Pareto indices 1.5 and 3.
BURR = stats.burr12(1.5, 2, scale=80)


def population(law, n=1e5, cuts=CUTS):
    return bracket_table([n * np.diff(law.cdf([-np.inf, *cuts, np.inf]))], cuts)


def gini_of(law):
    return integrate.quad(lambda y: law.cdf(y) * law.sf(y), 0, np.inf)[0] / law.mean()


def shifted(errors, cuts, n=1e5):
    """y = 1 + x/2 + error."""
    x = np.linspace(-2, 2, 9)
    return bracket_table(
        [n / 9 * np.diff(errors.cdf(np.array([-np.inf, *cuts, np.inf]) - 1 - each / 2)) for each in x], cuts, x=x
    )


def test_incomes_that_are_not_lognormal():
    result = grouped(population(BURR), **FREE, predict=[{}], quantiles=[0.1, 0.5, 0.9], cut_points=[12, 55, 180])
    (row,) = result.predictions
    assert [each.estimate for each in row.quantiles] == pytest.approx(BURR.ppf([0.1, 0.5, 0.9]), rel=2e-3)
    assert [each.estimate for each in row.probabilities] == pytest.approx(
        np.diff(BURR.cdf([0, 12, 55, 180, np.inf])), abs=1e-3
    )
    assert np.exp(result.coefficients[0].estimate) == pytest.approx(row.quantiles[1].estimate)
    assert result.sigma == pytest.approx(
        np.ptp(np.log(BURR.ppf([0.25, 0.75]))) / np.ptp(stats.norm.ppf([0.25, 0.75])), rel=2e-3
    )
    assert row.mean.ci_low < BURR.mean() < row.mean.ci_high
    assert row.gini.ci_low < gini_of(BURR) < row.gini.ci_high
    assert [(each.side, each.kind) for each in result.free.tails] == [("lower", "pareto"), ("upper", "pareto")]
    assert result.normality_test.p_value < 1e-100
    assert result.aic == pytest.approx(2 * (2 + result.free.effective_parameters - result.log_likelihood))


def test_a_bound_that_stands_for_no_limit_still_gets_a_tail():
    table = population(BURR)
    plain, capped = (
        grouped(table | {"upper": [*CUTS, top]}, **FREE, predict=[{}]).predictions[0] for top in (None, 999_999_999)
    )
    assert (capped.mean.estimate, capped.mean.std_error) == pytest.approx(
        (plain.mean.estimate, plain.mean.std_error), rel=0.01
    )
    assert [each.bound for each in capped.tails] == [10, 200]


def test_a_known_mean_fixes_the_tail():
    result = grouped(population(BURR), **FREE, predict=[{}], known_mean=BURR.mean())
    (row,) = result.predictions
    assert row.mean.estimate == pytest.approx(BURR.mean(), rel=1e-9)
    assert row.gini.estimate == pytest.approx(gini_of(BURR), abs=2e-3)
    assert result.free.tails[1].rate == pytest.approx(1 + 200 / (BURR.expect(lb=200, conditional=True) - 200), rel=0.03)
    assert row.mean.std_error == pytest.approx(BURR.std() / 1e5**0.5, rel=0.25)
    assert result.log_likelihood_gap < 0.1


@pytest.mark.parametrize("form", ["linear", "log_linear"])
def test_figures_are_integrals_of_the_predicted_distribution(form):
    """By the trapezium rule, over the probabilities of a thousand brackets."""
    cuts = np.geomspace(1e-3, 1e7, 1000) if form == "log_linear" else np.linspace(-300, 700, 1000)
    cuts = np.union1d(cuts[1:-1], [10, 60])
    asked = {"distribution": "free", "form": form, "scale_terms": ["g"], "predict": [POINT], "cut_points": list(cuts)}
    (row,) = grouped(incomes(), **asked).predictions
    cdf = np.cumsum([each.estimate for each in row.probabilities])[:-1]

    def figures(low, high):
        kept = (low <= cuts) & (cuts <= high)
        mean = cuts[kept][0] + integrate.trapezoid(1 - cdf[kept], cuts[kept])
        return np.array([mean, integrate.trapezoid((cdf * (1 - cdf))[kept], cuts[kept]) / mean])

    whole = figures(-np.inf, np.inf)
    assert row.mean.estimate == pytest.approx(whole[0], rel=1e-3)
    assert [each.estimate for each in row.quantiles] == pytest.approx(np.interp([0.25, 0.5, 0.75], cdf, cuts), rel=1e-3)
    parts = np.array([whole - figures(10, np.inf), whole - figures(-np.inf, 60)])
    assert [each.of_mean for each in row.tails] == pytest.approx(parts[:, 0], rel=5e-3)
    assert [each.probability for each in row.tails] == pytest.approx([cdf[cuts == 10][0], 1 - cdf[cuts == 60][0]])
    if form == "linear":
        assert row.gini is row.tails[0].of_gini is None
    else:
        assert row.gini.estimate == pytest.approx(whole[1], rel=1e-3)
        assert [each.of_gini for each in row.tails] == pytest.approx(parts[:, 1], rel=5e-3)


@pytest.mark.parametrize("errors", [stats.gamma(2, scale=0.7), stats.t(2)], ids=["skewed", "heavy"])
def test_the_free_fit_removes_the_bias_of_the_normal(errors):
    table = shifted(errors, [1, 1.5, 2, 2.5, 3, 4])
    normal, free = (grouped(table, distribution=name) for name in ("normal", "free"))
    assert abs(normal.coefficients[1].estimate - 0.5) > 0.01
    assert column(free) == pytest.approx([1 + errors.median(), 0.5], abs=2e-3)


def test_normal_errors_give_the_normal_fit():
    table = shifted(stats.norm(0, 1.3), [0, 1, 1.5, 2, 3])
    normal, free = (grouped(table, distribution=name) for name in ("normal", "free"))
    assert [*column(free), free.sigma] == pytest.approx([1, 0.5, 1.3], rel=1e-6)
    assert column(free, "std_error") == pytest.approx(column(normal, "std_error"), rel=1e-3)
    assert (free.free.effective_parameters, free.normality_test.p_value) == pytest.approx((0, 1), abs=0.01)


def test_a_thin_tail_is_not_given_the_tail_of_incomes():
    heights = stats.lognorm(0.05, scale=170)
    (row,) = grouped(population(heights, cuts=[160, 165, 170, 175]), **FREE, predict=[{}]).predictions
    assert (row.mean.estimate, row.gini.estimate) == pytest.approx(
        (heights.mean(), 2 * stats.norm.cdf(0.05 / 2**0.5) - 1), abs=0.04, rel=0
    )


def test_a_jagged_little_table_keeps_its_median_in_its_bracket():
    counts = [28, 0, 11, 3, 0, 0, 0, 3, 6, 22, 19, 3, 0, 0, 0, 0]
    assert 45 < np.exp(grouped(bracket_table([counts], CUTS), **FREE).coefficients[0].estimate) < 50


def test_cells_that_the_terms_cannot_fit_do_not_put_spikes_at_the_cut_points():
    counts = [n * np.diff(BURR.cdf(np.array([0, *CUTS, np.inf]) * by)) for n, by in ((7e4, 1), (1e4, 1.5))]
    result = grouped(bracket_table(counts, CUTS, g=list("ab")), **FREE, terms=[], scale_terms=["g"], density=True)
    assert np.count_nonzero(np.diff(np.sign(np.diff(result.density.densities[20:])))) <= 3
    assert result.goodness_of_fit.p_value < 1e-100


def test_exact_values_with_very_long_tails():
    random = np.random.default_rng(4)
    x = random.normal(size=500)
    y = 2 * x + random.standard_cauchy(500)
    table = {"covariates": {"x": x.tolist()}, "count": [1] * 500}
    exact = grouped(table | {"lower": list(y), "upper": list(y)}, distribution="free")
    # The Cauchy's information for a location is 1/2.
    assert exact.coefficients[1].std_error == pytest.approx((2 / 500) ** 0.5, rel=0.3)
    assert exact.coefficients[1].estimate == pytest.approx(2, abs=0.15)
    narrow = grouped(table | {"lower": list(y), "upper": list(y + 2.0**-30)}, distribution="free")
    assert column(narrow) == pytest.approx(column(exact), abs=1e-5)
    assert narrow.log_likelihood == pytest.approx(exact.log_likelihood + 500 * np.log(2.0**-30), abs=0.01)


def test_sandwich_errors_keep_the_doubt_about_the_tails():
    table = population(BURR, 5000)
    plain, robust = (grouped(table, **FREE, predict=[{}], covariance=kind) for kind in ("classical", "robust"))
    assert robust.predictions[0].mean.std_error == pytest.approx(plain.predictions[0].mean.std_error, rel=0.02)
    assert (robust.normality_test.test, robust.normality_test.df) == ("wald", 3)
    assert robust.normality_test.statistic == pytest.approx(plain.normality_test.statistic, rel=0.3)


@over(
    "options",
    [*GROUPED, FREE, {"distribution": "free", "scale_terms": ["x"]}, {"form": "log_linear", "scale_terms": ["g"]}],
)
def test_every_distribution_matches_a_known_mean(options):
    result = grouped(incomes(), **options, known_mean=29, predict=CELLS)
    weights = np.reshape(incomes()["count"], (6, 5)).sum(axis=1)
    assert np.average([each.mean.estimate for each in result.predictions], weights=weights) == pytest.approx(
        29, rel=1e-9
    )
    assert result.log_likelihood + result.log_likelihood_gap == pytest.approx(
        grouped(incomes(), **options).log_likelihood, abs=0.02
    )


def test_a_known_mean_gives_the_constrained_maximum_and_a_sample_means_error():
    table = population(BURR, 1000)
    result = grouped(table, form="log_linear", known_mean=60, predict=[{}])
    sigmas = np.linspace(0.8, 1.1, 3001)[:, None]
    cdf = stats.lognorm.cdf([0, *CUTS, np.inf], sigmas, scale=60 * np.exp(-(sigmas**2) / 2))
    assert result.sigma == pytest.approx(sigmas[(np.log(np.diff(cdf)) @ table["count"]).argmax(), 0], abs=1e-4)
    linear = grouped(table, known_mean=60)
    assert linear.coefficients[0].std_error == pytest.approx(linear.sigma / 1000**0.5, rel=2e-3)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"known_mean": 5, "form": "log_linear"}, "invalid_mean"),
        ({"known_mean": 29, "method": "em"}, "unsupported_method"),
        ({"distribution": "free", "method": "midpoint"}, "unsupported_method"),
        ({"distribution": "free", "test_cut_points": True}, "unsupported_method"),
    ],
)
def test_refusals(options, code):
    assert refusal(grouped, incomes(), **options).code == code


def test_privacy_noise_takes_a_scale_but_no_free_shape_or_known_mean():
    table = incomes() | {"noise": {"count_sd": 2}}
    for options in ({"distribution": "free"}, {"known_mean": 29}):
        assert refusal(grouped, table, **options).code == "unsupported_method"
    noisy, plain = (grouped(each, scale_terms=["x"]).scale_coefficients[1] for each in (table, incomes()))
    assert noisy.estimate == pytest.approx(plain.estimate)
    assert noisy.std_error**2 * (1 - noisy.noise_share) == pytest.approx(plain.std_error**2)


def test_a_mean_that_the_distribution_cannot_reach_gets_a_warning():
    assert codes(grouped(incomes(), form="log_linear", known_mean=29)) == set()
    assert codes(grouped(incomes(), form="log_linear", known_mean=45)) == {"mean_disagrees"}
    assert "mean_disagrees" in codes(grouped(population(BURR), **FREE, known_mean=1000 * BURR.mean()))


def test_tables_that_cannot_show_a_shape():
    assert refusal(grouped, population(BURR, cuts=[20, 60]), **FREE).code == "not_identified"
    moments = {"covariates": {"x": [0, 1, 2]}, "count": [9, 9, 9], "mean": [1, 3, 4], "variance": [1, 1, 1]}
    assert refusal(grouped, moments, distribution="free").code == "wrong_outcome"


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"form": "log_linear", "scale_terms": ["g"]}, stats.lognorm),
        ({"distribution": "logistic", "form": "log_linear"}, lambda sigma: stats.fisk(1 / sigma)),
        ({"distribution": "weibull"}, lambda sigma: stats.weibull_min(1 / sigma)),
        ({"distribution": "exponential"}, lambda _: stats.expon()),
    ],
)
def test_the_gini_of_each_named_distribution(options, law):
    result = grouped(incomes(), **options, predict=[POINT], coding="reference")
    sigma = np.exp(sum(row.estimate for row in result.scale_coefficients)) if result.scale_test else result.sigma
    gini = result.predictions[0].gini
    assert gini.estimate == pytest.approx(gini_of(law(sigma)))
    assert 0 < gini.ci_low <= gini.estimate <= gini.ci_high < 1
    if result.sigma_std_error and not result.scale_test:
        slope = (gini_of(law(sigma + 1e-3)) - gini_of(law(sigma - 1e-3))) / 2e-3
        assert gini.std_error == pytest.approx(slope * result.sigma_std_error, rel=1e-4)


@pytest.mark.parametrize("upper", [None, 2])
def test_the_gini_of_a_tobit_outcome_and_its_error(upper):
    y = np.random.default_rng(5).normal(0.5, 1, 200)
    table = {"count": [1] * 200, "lower": list(y), "upper": list(y)}
    result = tobit(table, limits={"lower": 0, "upper": upper}, predict=[{}], cluster=None)

    def gini(mean, sigma):
        draws = np.clip(stats.norm.ppf((np.arange(20000) + 0.5) / 20000, mean, sigma), 0, upper or np.inf)
        return 2 * np.cov(draws, np.arange(20000) / 20000)[0, 1] / draws.mean()

    mean, sigma, inverse = result.coefficients[0], result.sigma, result.normalized[0]
    assert result.predictions[0].gini.estimate == pytest.approx(gini(mean.estimate, sigma), rel=1e-3)
    # The variance of β/σ gives the covariance of the two.
    ratio = inverse.estimate
    shared = (mean.std_error**2 + (ratio * result.sigma_std_error) ** 2 - (inverse.std_error * sigma) ** 2) / (
        2 * ratio
    )
    slopes = np.array([gini(mean.estimate + 1e-5, sigma), gini(mean.estimate, sigma + 1e-5)]) - gini(
        mean.estimate, sigma
    )
    variance = slopes @ [[mean.std_error**2, shared], [shared, result.sigma_std_error**2]] @ slopes / 1e-10
    assert result.predictions[0].gini.std_error == pytest.approx(variance**0.5, rel=2e-3)


def test_an_outcome_that_may_be_negative_has_no_gini():
    limited = tobit(
        {"count": [1] * 4, "lower": [-2, 0, 1, 3], "upper": [-2, 0, 1, 3]}, limits={"lower": -1}, predict=[{}]
    )
    for result in (limited, grouped(incomes(), predict=[POINT]), ordinal(incomes(), predict=[POINT])):
        assert result.predictions[0].gini is None


@over("options", [{}, {"distribution": "weibull"}, FREE | {"scale_terms": ["x"]}])
def test_the_density_holds_the_expected_counts(options):
    result = grouped(incomes(), **options, density=True)
    mass = integrate.cumulative_trapezoid(result.density.densities, result.density.values, initial=0)
    shares = np.diff(np.interp([10, 20, 35, 60], result.density.values, mass))
    assert 643 * shares == pytest.approx([each.expected for each in result.goodness_of_fit.brackets[1:-1]], rel=1e-3)


@pytest.mark.parametrize(
    ("form", "shares", "cuts"),
    [("linear", [0.12, 0.22, 0.25, 0.41], [0.66, 2.1, 4.5]), ("log_linear", [0.165, 0.2, 0.555, 0.08], [16, 37, 92])],
)
def test_a_free_fit_of_millions_in_a_few_brackets_matches_their_shares(form, shares, cuts):
    table = {"count": [1e7 * share for share in shares], "lower": [0, *cuts], "upper": [*cuts, None]}
    (prediction,) = grouped(table, distribution="free", form=form, predict=[{}], cut_points=cuts).predictions
    assert [each.estimate for each in prediction.probabilities] == pytest.approx(shares, abs=1e-4)
