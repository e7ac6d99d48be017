"""Against R's `survey` 4 on the same rows. There, s = svydesign(~psu, strata=~stratum, weights=~w, nest=TRUE)."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import tabreg
from tabreg.documents.errors import InputError
from tests.estimate.survey.helpers import DESIGN, REPLICATES, ROWS, codes, figures, release_of

WEIGHTED = [10.0515073, 0.959931429, 1.71557766, -0.481802538, 0.989706249]
PLAIN = [10.0335535, 0.982880576, 1.78999689, -0.458521205, 0.973754766]
BY_REPLICATES = {"weight": "w", "replicate_weights": {"columns": REPLICATES, "scale": 0.5}}
CELLS = {"layout": "cells", "numerics": []}
# Two decimals of a design effect are worth about this much of a standard error.
CUT = 0.005


def fit(content, **options):
    return tabreg.fit_linear(content, coding="reference", **options)


@pytest.mark.parametrize(
    ("design", "estimates", "errors", "df"),
    [
        # svyglm(y ~ g + sex + x, s), and with ~1, ~unit, or ~1 and the strata, in its design
        (DESIGN, WEIGHTED, [0.168789, 0.119654, 0.1893, 0.102847, 0.108117], 27),
        ({}, PLAIN, [0.0746979, 0.122406, 0.138363, 0.105637, 0.0428813], 1199),
        ({"psu": "unit"}, PLAIN, [0.151716, 0.106254, 0.14544, 0.105338, 0.0919623], 35),
        ({"weight": "w", "strata": "stratum"}, WEIGHTED, [0.0825447, 0.129969, 0.15978, 0.113835, 0.0485671], 1191),
        # withReplicates(svrepdesign(type="other", scale=0.5, rscales=1, mse=TRUE), lm with those weights)
        (BY_REPLICATES, WEIGHTED, [0.158865, 0.104845, 0.129034, 0.134571, 0.092056], 11),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_the_full_model_has_the_errors_of_the_rows(design, estimates, errors, df):
    result = fit(release_of(design))
    np.testing.assert_allclose(figures(result, "estimate"), estimates, rtol=1e-8)
    np.testing.assert_allclose(figures(result), errors, rtol=CUT)
    assert (result.covariance, result.df_inference, result.n, result.warnings) == ("design", df, 1200, [])


def test_where_is_a_subpopulation():
    """svyglm(y ~ g + sex + x, subset(s, x > 0 & psu != 1)). The PSUs that are left out still count."""
    result = fit(release_of(where="x > 0 AND psu <> 1"))
    np.testing.assert_allclose(figures(result), [0.249872, 0.160827, 0.221473, 0.170106, 0.192288], rtol=CUT)
    assert result.df_inference == 27


def test_a_stratum_with_one_psu_is_centred_at_the_grand_mean():
    """With options(survey.lonely.psu="adjust")."""
    result = fit(release_of(rows=ROWS.filter((pl.col("stratum") > 1) | (pl.col("psu") == 0))))
    np.testing.assert_allclose(figures(result), [0.193062, 0.141844, 0.207897, 0.118926, 0.131799], rtol=CUT)
    assert (codes(result), result.df_inference) == ({"single_psu"}, 21)


def test_a_terms_test_is_the_adjusted_wald_test():
    """regTermTest(svyglm(y ~ g + sex + x, s), ~g) has F = 42.40577."""
    test = fit(release_of()).term_tests[0]
    assert test.f_statistic == pytest.approx(42.40577, rel=2 * CUT)
    assert test.p_value == pytest.approx(stats.f.sf(test.f_statistic * 26 / 27, 2, 26))


def test_equal_weights_give_the_unweighted_fit():
    weighted = fit(release_of({"weight": "w"}, ROWS.with_columns(w=7.5)))
    np.testing.assert_allclose(figures(weighted, "estimate"), PLAIN, rtol=1e-8)
    np.testing.assert_allclose(figures(weighted), figures(fit(release_of({}))), rtol=1e-10)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
@pytest.mark.parametrize("layout", [{}, CELLS])
def test_scaling_the_weights_changes_nothing(scale, layout):
    one, other = (
        tabreg.fit_linear(release_of(rows=ROWS.with_columns(pl.col("w") * by), **layout)) for by in (1, scale)
    )
    for field in ("estimate", "std_error", "count"):
        np.testing.assert_allclose(figures(one, field), figures(other, field), rtol=1e-9)


def test_a_psu_for_each_row_gives_robust_errors():
    each, robust = (fit(release_of(design)) for design in ({"weight": "w", "psu": "row"}, {"weight": "w"}))
    np.testing.assert_allclose(figures(each), figures(robust), rtol=1e-10)
    assert each.df_inference == robust.df_inference


@pytest.mark.parametrize("design", [{"weight": "w", "strata": "stratum"}, DESIGN, BY_REPLICATES])
def test_a_row_with_a_count_is_so_many_rows(design):
    counted = ROWS.with_columns(n=1 + pl.col("row") % 3)
    expanded = counted[np.repeat(np.arange(len(ROWS)), counted["n"])]
    one, other = fit(release_of(design, counted, count_column="n")), fit(release_of(design, expanded))
    np.testing.assert_allclose(figures(one), figures(other), rtol=1e-9)


def test_weighted_coding_centres_on_the_weights_and_counts_respondents():
    rows = [row for row in tabreg.fit_linear(release_of()).coefficients if row.term == "g"]
    levels = ROWS.group_by("g").agg(pl.sum("w"), pl.len()).sort("g")
    assert np.average([row.estimate for row in rows], weights=levels["w"]) == pytest.approx(0, abs=1e-12)
    assert [row.count for row in rows] == levels["len"].to_list()


def test_fewer_terms_have_exact_estimates_and_errors_that_say_they_are_approximate():
    """svyglm(y ~ g + sex, s)"""
    errors = [0.214146, 0.142298, 0.232774, 0.152179]
    result = fit(release_of(), terms=["g", "sex"])
    np.testing.assert_allclose(figures(result, "estimate"), [10.1241205, 1.10397452, 1.62874639, -0.381738994], 1e-8)
    np.testing.assert_allclose(figures(result), errors, rtol=0.2)
    assert codes(result) == {"approximate_design_errors", "doubtful_design_errors"}
    whole = fit(release_of(**CELLS))
    np.testing.assert_allclose(figures(whole), errors, rtol=CUT)
    assert not whole.warnings


def test_dropping_the_factor_that_is_the_psu_brings_its_variance_back():
    factors = [{"name": "g"}, {"name": "sex"}, {"name": "unit"}]
    rows = pl.concat([ROWS.with_columns(pl.col("y") + pl.col("unit") % 5)] * 12)
    within = fit(release_of({"psu": "unit"}, rows, factors=factors), terms=["g", "sex", "x"])
    exact = fit(release_of({"psu": "unit"}, rows))
    np.testing.assert_allclose(figures(within), figures(exact), rtol=0.25)


@pytest.mark.parametrize(
    ("model", "outcome", "estimates", "errors"),
    [
        (
            "glm",  # svyglm(high ~ g + sex, s, family=quasibinomial)
            {"name": "high"},
            [-0.558628288, 0.829209899, 1.15727858, -0.311127877],
            [0.141377, 0.114542, 0.189012, 0.116327],
        ),
        (
            "grouped",  # svysurvreg(Surv(lo, hi, type="interval2") ~ g + sex, s, dist="gaussian")
            {"name": "y", "brackets": [9, 11, 13]},
            [10.17077, 1.10351, 1.59581, -0.408435],
            [0.20403, 0.14492, 0.24167, 0.1511],
        ),
    ],
)
def test_weighted_cells_serve_the_likelihood_fits(model, outcome, estimates, errors):
    result = getattr(tabreg, f"fit_{model}")(release_of(outcome=outcome, **CELLS), coding="reference")
    np.testing.assert_allclose(figures(result, "estimate"), estimates, rtol=1e-6)
    np.testing.assert_allclose(figures(result), errors, rtol=0.08)
    assert (result.df_inference, result.log_likelihood, result.null_test.test) == (27, None, "wald")
    assert codes(result) == {"approximate_design_errors"}


def test_classical_errors_for_weighted_data_come_with_a_warning():
    weights = ROWS["w"].to_numpy()
    x = np.column_stack([np.ones(1200), ROWS["g"] == "b", ROWS["g"] == "c", ROWS["sex"] == "m", ROWS["x"]])
    variance = weights @ (ROWS["y"].to_numpy() - x @ WEIGHTED) ** 2 / 1195 * np.linalg.inv((x.T * weights) @ x)
    result = fit(release_of(), covariance="classical")
    np.testing.assert_allclose(figures(result), np.sqrt(variance.diagonal()), rtol=1e-7)
    assert codes(result) == {"design_ignored"}


@pytest.mark.parametrize(("layout", "covariance"), [({}, "robust"), (CELLS, "HC3"), (CELLS, "robust")])
def test_errors_that_would_take_weights_for_frequencies_are_refused(layout, covariance):
    with pytest.raises(InputError, match="Weighted tables cannot give"):
        fit(release_of(**layout), covariance=covariance)


def test_robust_names_the_errors_of_a_design_without_clusters():
    content = release_of({})
    assert fit(content, covariance="robust") == fit(content)


def test_an_offices_weighted_table_takes_the_sample_size_and_a_design_effect():
    sample = {"covariates": {"g": ["a"] * 3 + ["b"] * 3}, "lower": [None, 1, 2] * 2, "upper": [1, 2, None] * 2}
    counts = np.array([50, 100, 50, 30, 90, 80])
    plain = tabreg.fit_grouped(sample | {"count": counts.tolist()})
    totals = sample | {"count": (counts * 1234.5).tolist()}
    stated = tabreg.fit_grouped(totals, sample_size=400, design_effect=2.25)
    np.testing.assert_allclose(figures(stated, "estimate"), figures(plain, "estimate"), rtol=1e-9)
    np.testing.assert_allclose(figures(stated), 1.5 * figures(plain), rtol=1e-9)
    assert (stated.n, codes(stated)) == (400, {"rough_design_errors"})
    assert "no_design_effect" in codes(tabreg.fit_grouped(totals, sample_size=400))
    with pytest.raises(InputError, match="states its own"):
        fit(release_of(), sample_size=400)
