"""Likelihood fits from two-way tables, against the same fits of the full cross-classification."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tabreg
from benchmarks.releases import exact, private, rounded, summary_of
from tabreg.estimate.models.reconstruction import joint
from tests.estimate.likelihood.helpers import GROUPED, ORDINAL, assert_same_fit, codes, column, over, refusal

LEVELS = {"a": 2, "b": 3, "c": 4}
FACTORS = [{"name": name, "levels": list(range(size))} for name, size in LEVELS.items()]
CUTS = [8, 15, 25, 45]
OUTCOMES = {
    "grouped": {"name": "y", "brackets": CUTS},
    "ordinal": {"name": "y", "brackets": CUTS},
    "binomial": {"name": "event", "event": "1"},
    "poisson": {"name": "visits", "bounds": [0, 15]},
}
GLM = [*({"family": "binomial", "link": link} for link in ("logit", "probit", "cloglog")), {"family": "poisson"}]
ONE_OF_EACH = over("options", [{"form": "log_linear"}, {"link": "logit"}, GLM[1], GLM[3]])


def people(n=4000, seed=0, levels=LEVELS):
    random = np.random.default_rng(seed)
    common = random.normal(size=n)
    bands = {name: stats.norm.cdf(0.6 * common + 0.8 * random.normal(size=n)) * size for name, size in levels.items()}
    rows = pd.DataFrame(bands).astype(int)
    eta = (rows / list(levels.values())).sum(axis=1) * 1.8 / len(levels)
    latent = eta + 0.7 * random.normal(size=n)
    return rows.assign(y=10 * np.exp(latent), event=(latent > 0.9) * 1, visits=random.poisson(np.exp(eta)))


ROWS = people()


def kind_of(options):
    return options.get("family") or ("ordinal" if "link" in options else "grouped")


def counted(options, rows=ROWS, factors=FACTORS, **spec):
    return summary_of(rows, OUTCOMES[kind_of(options)], factors, **spec)


def fit(table, options, **more):
    function = {"grouped": tabreg.fit_grouped, "ordinal": tabreg.fit_ordinal}.get(kind_of(options), tabreg.fit_glm)
    return function(table, **{"coding": "reference"} | options | more)


def both(options, rows=ROWS, factors=FACTORS, **more):
    return (fit(exact(counted(options, rows, factors, layout=each)), options, **more) for each in ("pairwise", "cells"))


def gaps(ours, right):
    return np.abs(column(ours) - column(right)) / column(right, "std_error")


def drawn_from(options):
    """Rows whose brackets follow this model, with the covariates of `ROWS`."""
    random = np.random.default_rng(1)
    name = options.get("distribution") or options.get("link")
    eta = (ROWS[list(LEVELS)] / list(LEVELS.values())).sum(axis=1) * 0.6
    if name in ("normal", "probit", "logistic", "logit"):
        z = random.normal(size=len(eta)) if name in ("normal", "probit") else random.logistic(size=len(eta)) / 1.7
        return ROWS.assign(y=10 + 20 * eta + 14 * z if options.get("form") == "linear" else 10 * np.exp(eta + 0.7 * z))
    scale = 10 + 20 * eta if options.get("form") == "linear" else 13 * np.exp(eta)
    return ROWS.assign(y=scale * random.weibull(1 if name == "exponential" else 1.4, len(eta)))


@over("options", [*GROUPED, *ORDINAL, *GLM])
def test_every_distribution_and_link_is_close_to_the_rows(options):
    ours, right = both(options, drawn_from(options), predict=[{"a": "1", "b": "0", "c": "2"}], marginal_effects=True)
    ratios = column(ours, "std_error") / column(right, "std_error")
    # The tables lose over a tenth of the information on a linear Weibull mean, and its errors say so.
    is_lossy = options.get("form") == "linear" and options["distribution"] in ("exponential", "weibull")
    assert gaps(ours, right).max() < (0.8 if is_lossy else 0.5)
    assert ratios.min() > 0.97
    assert ratios.max() < (1.15 if is_lossy else 1.03)
    assert [each.statistic for each in ours.term_tests] == pytest.approx(
        [t.statistic for t in right.term_tests], rel=0.1
    )
    for one, other in zip(
        [*ours.predictions, *ours.marginal_effects], [*right.predictions, *right.marginal_effects], strict=True
    ):
        one, other = (each.mean or each.probabilities[0] for each in (one, other))
        assert one.estimate == pytest.approx(other.estimate, abs=0.8 * other.std_error)
    assert (ours.n, ours.reconstruction.cells, ours.reconstruction.sampled) == (pytest.approx(4000), 24, False)
    assert codes(ours) - codes(right) - {"no_likelihood", "doubtful_reconstruction" * is_lossy} == {"reconstruction"}


@ONE_OF_EACH
@pytest.mark.parametrize("terms", [[], ["c"]])
def test_one_factor_or_none_is_exact(options, terms):
    ours, right = both(options, terms=terms, reference={"a": "1"})
    assert column(ours) == pytest.approx(column(right), rel=1e-7)
    assert column(ours, "std_error") == pytest.approx(column(right, "std_error"), rel=1e-7)
    assert ours.reconstruction is None


@over("options", [GLM[0], GLM[3]])
def test_logit_and_poisson_are_exact_with_two_factors(options):
    ours, right = both(options, terms=["b", "c"])
    assert column(ours) == pytest.approx(column(right), abs=1e-5)
    assert column(ours, "std_error") == pytest.approx(column(right, "std_error"), rel=1e-5)


def test_a_population_that_meets_the_assumptions_gives_its_own_parameters():
    rows = []
    for a, b, c in itertools.product(range(2), repeat=3):
        shares = np.diff(stats.norm.cdf([-np.inf, 0, 1, 2, np.inf], 0.5 * a + b - 0.7 * c, 0.8))
        size = 1e9 * np.exp(a * b - 0.5 * b * c + a * c)
        rows += [(a, b, c, at - 0.5, round(size * share)) for at, share in enumerate(shares)]
    frame = pd.DataFrame(rows, columns=[*"abcy", "n"])
    result = fit(exact(summary_of(frame, {"name": "y", "brackets": [0, 1, 2]}, "abc", count_column="n")), {})
    assert [*column(result), result.sigma] == pytest.approx([0, 0.5, 1, -0.7, 0.8], abs=1e-5)
    assert (result.goodness_of_fit.df, result.goodness_of_fit.p_value) == (7, pytest.approx(1, abs=0.01))


def test_the_goodness_of_fit_is_that_of_the_tables():
    tables = [exact(counted({}, people(1500, seed))) for seed in range(25)]
    tests = [fit(each, {"form": "log_linear"}, term_tests="none").goodness_of_fit for each in tables]
    assert {(each.df, each.grouped_by) for each in tests} == {(20, "two_way_tables")}
    assert np.mean([each.pearson for each in tests]) == pytest.approx(20, abs=3.5)
    assert fit(tables[0], {}).goodness_of_fit.p_value < 1e-6


@ONE_OF_EACH
def test_the_order_of_terms_and_the_coding_change_nothing(options):
    tables = exact(counted(options))
    asked = {"predict": [{"a": "1", "b": "0", "c": "2"}], "coding": "weighted"}
    one, other = fit(tables, options, **asked), fit(tables, options, terms=list("cab"), **asked | {"coding": "sum"})
    figures = [(each.predictions[0].mean or each.predictions[0].probabilities[0]) for each in (one, other)]
    assert (figures[0].estimate, figures[0].std_error) == pytest.approx((figures[1].estimate, figures[1].std_error))


@pytest.mark.parametrize(
    "options",
    [{"scale_terms": ["c"], "terms": ["a", "b"]}, {"distribution": "free"}, {"method": "two_step"}, {"known_mean": 26}],
    ids=lambda options: next(iter(options)),
)
def test_what_else_a_grouped_fit_offers(options):
    ours, right = both({"form": "log_linear"}, **options)
    assert gaps(ours, right).max() < 0.5


@ONE_OF_EACH
@pytest.mark.parametrize("mode", [lambda *each: rounded(*each, base=10), private], ids=["rounded", "private"])
@pytest.mark.parametrize("asked", [{"coding": "weighted"}, {"terms": ["b"]}], ids=["all", "one"])
def test_the_stated_noise_is_the_spread_of_the_estimates(options, mode, asked):
    summary, random = counted(options), np.random.default_rng(5)
    fits = [fit(mode(summary, random), options, term_tests="none", **asked) for _ in range(20)]
    stated = np.mean([column(each, "std_error") * np.sqrt(column(each, "noise_share")) for each in fits], axis=0)
    misses = (np.array([column(each) for each in fits]) - column(fit(exact(summary), options, **asked))) / stated
    assert 0.65 < np.sqrt(np.mean(misses**2)) < 1.35


def test_a_level_that_noise_swamps_is_left_out_and_named():
    factors = [*FACTORS[:2], {"name": "c", "levels": list(range(5))}]
    result = fit(private(counted({}, factors=factors), np.random.default_rng(0)), {"form": "log_linear"})
    assert "c=4" in next(each.message for each in result.warnings if each.code == "noise_swamps_level")
    assert (result.log_likelihood, result.null_test.test, len(result.coefficients)) == (None, "wald", 7)


def test_too_many_cells_are_sampled_reproducibly_and_the_errors_allow_for_it(monkeypatch):
    levels = dict(zip("abcdef", (3, 4, 5, 4, 6, 5), strict=True))
    tables = exact(counted(GLM[0], people(300_000, levels=levels), list(levels)))
    whole = fit(tables, GLM[0], term_tests="none")
    monkeypatch.setattr(joint, "_ROWS", 1000)
    sampled = fit(tables, GLM[0], term_tests="none")
    assert (whole.reconstruction.cells, sampled.reconstruction.sampled) == (7200, True)
    assert sampled.reconstruction.cells < 2500
    added = column(sampled, "std_error") ** 2 - column(whole, "std_error") ** 2
    assert 0.3 < np.mean((column(sampled) - column(whole)) ** 2 / added) < 2.5
    assert_same_fit(fit(tables, GLM[0], term_tests="none", terms=list("abcdef")), sampled)


def test_nested_and_crossed_factors():
    rows = ROWS.assign(half=ROWS.c // 2)
    for extra in ("half", {"name": "ab", "cross": ["a", "b"]}):
        ours, right = both({"form": "log_linear"}, rows, [*FACTORS, extra])
        assert np.nanmax(gaps(ours, right)) < 0.35
        assert np.isnan(column(ours)).tolist() == np.isnan(column(right)).tolist()


def test_a_separated_level_is_refused_or_left_out():
    rows = ROWS.assign(y=ROWS.y.where(ROWS.c < 3, 100))
    assert refusal(fit, exact(counted({}, rows)), {}).code == "separation"
    ours, right = both({"form": "log_linear"}, rows, drop_separated=True)
    assert gaps(ours, right).max() < 0.35
    assert ours.n == pytest.approx(right.n)


def test_the_outcomes_tables_can_rule_out_a_cell():
    """Each first level rules out one bracket, so no one has all three, which the covariates' tables do not show."""
    rows = ROWS[ROWS.a + ROWS.b + ROWS.c > 0]
    chances = np.random.default_rng(0).random((len(rows), 3)) * (rows[list("abc")].to_numpy() > 0)
    ours, right = both({"link": "probit"}, rows.assign(y=np.array([5, 10, 20])[chances.argmax(axis=1)]))
    assert (ours.reconstruction.cells, ours.n) == (23, pytest.approx(right.n))


def test_tables_that_no_population_has_are_refused_by_name():
    def factor(name):
        return {"name": name, "levels": ["0", "1"], "counts": [50, 50], "means": [0.5, 0.5]}

    apart, even = [[5, 45], [45, 5]], [[25, 25], [25, 25]]
    pairs = itertools.combinations("abcd", 2)
    crosstabs = [{"rows": one, "columns": other, "counts": even if one == "a" else apart} for one, other in pairs]
    tables = {"n": 100, "outcome": {"mean": 0.5}, "factors": list(map(factor, "abcd")), "crosstabs": crosstabs}
    error = refusal(tabreg.fit_glm, tables)
    assert error.code == "inconsistent_tables"
    assert "of 'b', 'c', 'd' has" in error.detail
    assert column(tabreg.fit_glm(tables, terms=list("abc"))) == pytest.approx(0, abs=1e-6)


def test_an_offices_tables_that_disagree_a_little():
    tables = rounded(counted({}), np.random.default_rng(0)).model_copy(update={"rounding": None})
    result = fit(tables, {"form": "log_linear"})
    assert gaps(result, fit(exact(counted({})), {"form": "log_linear"})).max() < 0.7
    assert "margins_disagree" in codes(result)
    assert column(result, "noise_share").min() > 0


@ONE_OF_EACH
def test_what_two_way_tables_cannot_give(options):
    tables = exact(counted(options, ROWS.assign(x=ROWS.index % 7), numerics=["x"]))
    continuous = refusal(fit, tables, options)
    assert continuous.code == "needs_cells"
    assert all(words in continuous.detail for words in ("'x'", "`breaks`", "`models`"))
    for more in ({"terms": ["a*b"]}, {"terms": ["a", "b"], "covariance": "robust"}, {"terms": ["a"], "cluster": "b"}):
        assert refusal(fit, tables, options, **more).code == "needs_cells"


def test_a_mean_that_is_not_an_event_is_refused():
    tables = exact(summary_of(ROWS.assign(few=ROWS.visits // 3), "few", "ab"))
    assert refusal(tabreg.fit_glm, tables).code == "wrong_outcome"
    assert (
        refusal(tabreg.fit_glm, exact(summary_of(ROWS.assign(few=ROWS.visits // 3), "few", "a", layout="cells"))).code
        == "wrong_outcome"
    )
    assert refusal(tabreg.fit_ordinal, tables).code == "wrong_layout"


def test_an_exposure_with_one_factor_is_exact():
    rows = ROWS.assign(t=1 + ROWS.index % 3)
    tables, cells = (exact(counted(GLM[3], rows, numerics=["t"], layout=each)) for each in ("pairwise", "cells"))
    asked = {"exposure": "t", "terms": ["c"]}
    assert column(fit(tables, GLM[3], **asked)) == pytest.approx(column(fit(cells, GLM[3], **asked)))
    assert refusal(fit, tables, GLM[3], exposure="t").code == "needs_cells"


def test_overdispersion_is_seen_in_the_sum_of_squares():
    ours, right = both(GLM[3], ROWS.assign(visits=ROWS.visits * (ROWS.index % 3)))
    assert ours.dispersion == pytest.approx(right.dispersion, rel=0.15)
    assert "overdispersed" in codes(ours)


def test_a_factor_can_be_the_outcome():
    factors = [*FACTORS, {"name": "income", "column": "y", "breaks": CUTS}]
    tables = exact(summary_of(ROWS, "visits", factors))
    assert_same_fit(tabreg.fit("log(income) ~ a + b + c", tables), tabreg.fit("log(y) ~ .", exact(counted({}))))
    direct = exact(summary_of(ROWS, {"name": "a", "event": "1"}, "bc"))
    assert_same_fit(tabreg.fit("a ~ b + c", tables), tabreg.fit("a ~ b + c", direct), rtol=1e-5)
    assert "category_order" in codes(tabreg.fit("c ~ a + b", tables))
    direct = exact(summary_of(ROWS, {"name": "c", "event": "2"}, "ab"))
    assert_same_fit(tabreg.fit("c ~ a + b", tables, event="2"), tabreg.fit_glm(direct), rtol=1e-5)


@ONE_OF_EACH
@pytest.mark.parametrize("mode", ["exact", "rounded"])
def test_weighted_tables_give_weighted_estimates_and_the_designs_errors(options, mode):
    rows = ROWS.assign(w=100.0 * (1 + 3 * (ROWS.index % 3 == 0) + ROWS.a))
    tables, cells = (counted(options, rows, design={"weight": "w"}, layout=each) for each in ("pairwise", "cells"))
    ours = fit(exact(tables) if mode == "exact" else rounded(tables, np.random.default_rng(0)), options)
    right = fit(exact(cells), options)
    assert gaps(ours, right).max() < (0.5 if mode == "exact" else 1)
    assert column(ours, "std_error") == pytest.approx(column(right, "std_error"), rel=0.1)
    assert ours.covariance == "design"
    assert not codes(ours) & {"fractional_counts", "margins_disagree"}


def test_a_fit_that_leans_on_a_wrong_distribution_says_so():
    tables = exact(counted({}, people(60_000)))
    lognormal, weibull = (fit(tables, {"form": "log_linear", "distribution": each}) for each in ("normal", "weibull"))
    assert lognormal.reconstruction.sensitivity < 0.3 < 1 < weibull.reconstruction.sensitivity
    assert codes(weibull) - codes(lognormal) == {"doubtful_reconstruction"}
