"""Fits from aggregates against least squares on the rows."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from tabreg.disclosure.protection.exact import exact_content
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.tabulate.merge import merge
from tests.estimate.models.linear.helpers import (
    by_row,
    cells_of,
    column,
    dense,
    fit,
    random_rows,
    summarise,
    tables_of,
    warning,
)

ROWS = random_rows(0)
SOURCES = {"tables": tables_of(ROWS), "tabulation": cells_of(ROWS)}
MODELS = [["a*b", "x"], ["a*x", "z"], ["a:x"], ["a", "a:b"], ["x*z*c"], ["a*b*c"], ["x", "a:x"], ["a*b", "b*c"]]


def assert_same(result, oracle):
    assert column(result) == pytest.approx(np.asarray(oracle.params), rel=1e-9, abs=1e-11)
    assert column(result, "std_error") == pytest.approx(np.asarray(oracle.bse), rel=1e-9)
    assert column(result, "p_value") == pytest.approx(np.asarray(oracle.pvalues), rel=1e-6, abs=1e-300)
    assert column(result, "ci_low") == pytest.approx(np.asarray(oracle.conf_int())[:, 0], rel=1e-8, abs=1e-10)
    assert (result.r_squared, result.adjusted_r_squared) == pytest.approx(
        (oracle.rsquared, oracle.rsquared_adj), rel=1e-9
    )
    assert (result.sigma, result.log_likelihood) == pytest.approx((oracle.scale**0.5, oracle.llf), rel=1e-9)
    assert (result.f_statistic, result.f_p_value) == pytest.approx((oracle.fvalue, oracle.f_pvalue), rel=1e-6)
    # R counts σ as a parameter, and statsmodels does not.
    assert (result.aic, result.bic) == pytest.approx((oracle.aic + 2, oracle.bic + np.log(oracle.nobs)), rel=1e-9)


@given(
    st.integers(0, 2**32),
    st.sampled_from(["pairwise", "cells"]),
    st.lists(st.integers(1, 199), max_size=3, unique=True),
)
def test_any_order_and_split_of_the_rows_gives_their_regression(seed, layout, cuts):
    rows = random_rows(seed, 200)
    shuffled, ends = rows.sample(frac=1, random_state=seed % 1000), [0, *sorted(cuts), 200]
    spec = {"layout": layout, "factors": [{"name": name} for name in "abc"], "numerics": [{"name": "x"}, {"name": "z"}]}
    parts = [summarise(shuffled[start:stop], **spec) for start, stop in pairwise(ends)]
    source = {"tables" if layout == "pairwise" else "tabulation": exact_content(merge(parts, DEFAULT_LIMITS))}
    assert_same(fit(**source, coding="reference"), smf.ols("y ~ a + b + c + x + z", rows).fit())


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("terms", [["b"], ["z", "c", "x"], ["x"], ["c", "z", "a"]])
def test_any_subset_of_terms(source, terms):
    result = fit(**{source: SOURCES[source]}, terms=terms, coding="reference", reference={"a": "a2"})
    assert_same(result, sm.OLS(ROWS.y, dense(ROWS, result)).fit())
    assert ("a", "a2") not in by_row(result)
    assert result.warnings == []


@pytest.mark.parametrize("terms", MODELS)
def test_interactions_span_what_a_formula_does(terms):
    result = fit(tabulation=SOURCES["tabulation"], terms=terms, coding="reference")
    assert_same(result, sm.OLS(ROWS.y, dense(ROWS, result)).fit())
    assert result.log_likelihood == pytest.approx(smf.ols("y ~ " + "+".join(terms), ROWS).fit().llf)


@pytest.mark.parametrize("coding", ["weighted", "sum"])
@pytest.mark.parametrize("terms", [*MODELS, ["a:b"], ["a", "b", "x"]])
def test_constrained_codings_are_constrained_least_squares(coding, terms):
    result = fit(tabulation=SOURCES["tabulation"], terms=terms, coding=coding, covariance_matrix=True)
    design, oracle = dense(ROWS, result), smf.ols("y ~ " + "+".join(terms), ROWS).fit()
    assert design @ column(result) == pytest.approx(oracle.fittedvalues.to_numpy())
    variances = ((design @ np.array(result.covariance_matrix)) * design).sum(axis=1)
    assert variances**0.5 == pytest.approx(oracle.get_prediction().se_mean)


@pytest.mark.parametrize("coding", ["weighted", "sum"])
def test_an_interaction_sums_to_zero_along_each_factor(coding):
    effects = by_row(fit(tabulation=SOURCES["tabulation"], terms=["a*b"], coding=coding))
    weights = pd.crosstab(ROWS.a, ROWS.b)
    table = np.array([[effects["a:b", f"{a}:{b}"] for b in weights.columns] for a in weights.index])
    table *= weights.to_numpy() if coding == "weighted" else 1
    assert np.abs([*table.sum(axis=0), *table.sum(axis=1)]).max() < 1e-11


@pytest.mark.parametrize("source", SOURCES)
def test_weighted_coding_is_the_papers(source):
    result = fit(**{source: SOURCES[source]}, terms=["a", "b"])
    effects, raw, counts = by_row(result), by_row(result, "raw_difference"), pd.crosstab(ROWS.a, ROWS.b)
    assert effects["(Intercept)", None] == pytest.approx(ROWS.y.mean())
    for level, across in counts.iterrows():
        assert by_row(result, "count")["a", level] == across.sum()
        assert raw["a", level] == pytest.approx(ROWS.y[ROWS.a == level].mean() - ROWS.y.mean())
        # (1.6)
        adjustment = sum(count * effects["b", other] for other, count in across.items()) / across.sum()
        assert effects["a", level] == pytest.approx(raw["a", level] - adjustment)


@pytest.mark.parametrize("kind", ["HC0", "HC1", "HC2", "HC3", "robust"])
def test_robust_errors(kind):
    result = fit(tabulation=SOURCES["tabulation"], terms=["a*c", "x"], coding="reference", covariance=kind)
    assert_same(result, sm.OLS(ROWS.y, dense(ROWS, result)).fit(cov_type=kind.replace("robust", "HC1"), use_t=True))


@pytest.mark.parametrize("options", [{}, {"covariance": "robust"}, {"covariance": "clustered"}])
def test_clustered_errors(options):
    rows = random_rows(1, 900, a=3, g=40)
    result = fit(tabulation=cells_of(rows, "agx"), terms=["a", "x"], coding="reference", cluster="g", **options)
    groups = {"groups": pd.factorize(rows.g)[0]}
    assert_same(result, sm.OLS(rows.y, dense(rows, result)).fit(cov_type="cluster", cov_kwds=groups, use_t=True))
    assert (result.clusters, result.df_inference, result.warnings) == (40, 39, [])


def test_errors_clustered_by_the_only_term_are_not_given_as_tests():
    result = fit(tabulation=SOURCES["tabulation"], terms=["b"], cluster="b")
    assert set(by_row(result, "p_value").values()) == {None}
    assert result.f_statistic is result.term_tests[0].p_value is None
    assert "'b=b0'" in warning(result, "zero_std_error")


@pytest.mark.parametrize("coding", ["weighted", "reference"])
@pytest.mark.parametrize(
    ("source", "terms"), [("tables", ["a", "b", "x"]), ("tabulation", ["a*b", "c*x"]), ("tabulation", ["a*b*c"])]
)
def test_each_term_is_tested_given_those_that_do_not_contain_it(source, terms, coding):
    result = fit(**{source: SOURCES[source]}, terms=terms, coding=coding)
    names = [test.term for test in result.term_tests]
    for test in result.term_tests:
        others = [name for name in names if not set(test.term.split(":")) <= set(name.split(":"))]
        small, large = (smf.ols("y ~ " + "+".join(each), ROWS).fit() for each in (others, [*others, test.term]))
        assert (test.df, test.sum_of_squares) == pytest.approx((small.df_resid - large.df_resid, small.ssr - large.ssr))
        assert test.f_statistic == pytest.approx(test.sum_of_squares / test.df / result.sigma**2)


@pytest.mark.parametrize("source", SOURCES)
def test_contrasts_and_predictions(source):
    point = {"a": "a1", "b": "b3", "c": "c0", "x": 10, "z": 0.5}
    weights = [
        {"term": "b", "level": "b2", "weight": 1},
        {"term": "b", "level": "b0", "weight": -1},
        {"term": "x", "weight": 2},
    ]
    oracle = smf.ols("y ~ a + b + c + x + z", ROWS).fit()
    test = oracle.t_test("b[T.b2] + 2 * x = 0.5")
    frame = oracle.get_prediction(pd.DataFrame([point])).summary_frame(alpha=0.1)
    for coding in ("weighted", "reference", "sum"):
        options = {"contrasts": [{"weights": weights, "value": 0.5}], "predict": [point], "confidence": 0.9}
        result = fit(**{source: SOURCES[source]}, coding=coding, **options)
        assert (result.contrasts[0].statistic, result.contrasts[0].p_value) == pytest.approx(
            (test.tvalue.item(), test.pvalue.item())
        )
        assert list(result.predictions[0].model_dump().values()) == pytest.approx(frame.iloc[0].tolist())


@pytest.mark.parametrize("terms", [["a", "x"], ["a*x"], ["x*z", "c"], ["a*x*z"]])
def test_a_covariate_far_from_zero_loses_nothing(terms):
    far, point = ROWS.assign(x=ROWS.x + 1e9), {"a": "a1", "c": "c1", "x": 4, "z": 1}
    near = fit(tabulation=SOURCES["tabulation"], terms=terms, predict=[point])
    sources = [{"tabulation": cells_of(far)}]
    if terms == ["a", "x"]:
        sources.append({"tables": exact_content(summarise(far, factors=[{"name": "a"}], numerics=[{"name": "x"}]))})
        point = {"a": "a1", "x": 4}
    for source in sources:
        result = fit(**source, terms=terms, predict=[point | {"x": 1e9 + 4}])
        assert result.sigma == pytest.approx(near.sigma, rel=1e-12)
        assert result.predictions[0].estimate == pytest.approx(near.predictions[0].estimate, rel=1e-6)
        for field in ("estimate", "std_error"):
            slopes = {row: value for row, value in by_row(near, field).items() if "x" in row[0]}
            assert {row: by_row(result, field)[row] for row in slopes} == pytest.approx(slopes, rel=1e-9)


def test_a_thousand_levels():
    rows = random_rows(2, 6000, wide=1000, a=3)
    result = fit(tabulation=cells_of(rows, ["wide", "a", "x"]), terms=["wide", "x"])
    within = rows[["x", "y"]] - rows.groupby("wide")[["x", "y"]].transform("mean")
    assert by_row(result)["x", None] == pytest.approx(within.x @ within.y / (within.x @ within.x), rel=1e-9)


def test_exact_observations_and_zero_counts():
    table = {"covariates": {"x": [1, 2, 3, 4, 1e90]}, "count": [2, 1, 3, 1, 0], "lower": [1, 3, 2, 7, None]}
    result = fit(tabulation=table | {"upper": table["lower"]})
    assert_same(result, sm.OLS([1, 1, 3, 2, 2, 2, 7], sm.add_constant([1, 1, 2, 3, 3, 3, 4])).fit())
