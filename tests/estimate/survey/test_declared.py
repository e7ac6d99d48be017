"""Declared models, against R's fits of the same rows."""

from contextlib import suppress

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf

import tabreg
from tabreg.documents.errors import InputError
from tests.estimate.survey.helpers import (
    DESIGN,
    REPLICATES,
    ROWS,
    codes,
    figures,
    published,
    release_of,
    spec_of,
    summarised,
)

LOGIT = {"model": "glm", "family": "binomial"}
HIGH = {"outcome": {"name": "high"}}
LOGIT_ESTIMATES = [-0.788247627, 0.92016773, 1.59867018, -0.482513332, 0.928735404]
REPLICATED = {"weight": "w", "replicate_weights": {"columns": REPLICATES, "scale": 0.5}}
BRACKETS = {"outcome": {"name": "y", "brackets": [9, 11, 13]}}


def fitted(content, model, **options):
    fields = {field: value for field, value in model.items() if field != "model"}
    return getattr(tabreg, f"fit_{model['model']}")(content, **{"coding": "reference"} | fields | options)


def assert_close(fit, estimates, errors):
    shown = np.nan_to_num(figures(fit)) > 0
    np.testing.assert_allclose(figures(fit)[shown], errors, rtol=0.012)
    assert np.abs((figures(fit, "estimate")[shown] - estimates) / errors).max() < 0.03
    assert not codes(fit) & {"approximate_design_errors", "rough_design_errors"}


@pytest.mark.parametrize(
    ("design", "estimates", "errors", "df"),
    [
        (DESIGN, LOGIT_ESTIMATES, [0.165302, 0.148291, 0.235082, 0.122664, 0.135655], 27),
        (
            {"weight": "w", "strata": "stratum"},
            LOGIT_ESTIMATES,
            [0.129957, 0.173677, 0.212325, 0.15304, 0.076243],
            1191,
        ),
        (REPLICATED, LOGIT_ESTIMATES, [0.16106, 0.188165, 0.206986, 0.178354, 0.112319], 11),
        (
            None,
            [-0.875446984, 0.992655787, 1.70037249, -0.397931997, 0.942325073],
            [0.121999, 0.15654, 0.19399, 0.138041, 0.0646994],
            None,
        ),
    ],
)
def test_a_logit_with_a_continuous_covariate_is_that_of_svyglm_or_glm(design, estimates, errors, df):
    fit = fitted(release_of(design, models=[LOGIT], **HIGH), LOGIT)
    assert_close(fit, estimates, errors)
    assert (fit.df_inference, fit.n, fit.log_likelihood) == (df, 1200, None)


def test_a_tobit_fit_is_that_of_survreg():
    model = {"model": "tobit", "limits": {"lower": 9}}
    fit = fitted(
        release_of(None, outcome={"name": "floored"}, models=[model]), model, predict=[{"g": "a", "sex": "f", "x": -30}]
    )
    assert_close(
        fit, [10.03102, 0.9547165, 1.735828, -0.3214367, 0.944436], [0.093593, 0.12287, 0.14233, 0.10708, 0.043289]
    )
    assert (fit.sigma, fit.predictions[0].mean.estimate) == pytest.approx((1.77327, 9), abs=0.002)
    assert "Tobit" in str(fit)


def test_an_interval_fit_is_that_of_svysurvreg():
    """The errors are from numerical derivatives on the rows. `svysurvreg` gives others, up to 15% larger."""
    model = {"model": "grouped"}
    fit = fitted(release_of(models=[model], **BRACKETS), model, predict=[{"g": "a", "sex": "f", "x": 0}])
    assert_close(
        fit, [10.09717, 0.9569017, 1.678964, -0.4731118, 0.9544777], [0.17165, 0.11964, 0.20194, 0.10041, 0.1128]
    )
    assert fit.sigma == pytest.approx(1.803359, abs=0.002)
    assert fit.predictions[0].probabilities[0].estimate == pytest.approx(0.2715, abs=0.001)


def test_an_ordered_logit_is_that_of_svyolr():
    model = {"model": "ordinal", "link": "logit"}
    fit = fitted(release_of(models=[model], **BRACKETS), model)
    assert_close(fit, [0.933119093, 1.59588525, -0.440076179, 0.919447565], [0.121757, 0.216307, 0.0960079, 0.119485])
    thresholds = np.array([(each.estimate, each.std_error) for each in fit.thresholds]).T
    np.testing.assert_allclose(thresholds, [[-0.993996, 0.80158, 2.83539], [0.152062, 0.166943, 0.223918]], atol=0.004)


@pytest.mark.parametrize(
    ("fields", "terms", "errors"),
    [
        ({}, ["sex", "g"], [0.214146, 0.152179, 0.142298, 0.232774]),
        ({"layout": "cells", "numerics": []}, ["g*sex"], [0.23096, 0.175771, 0.256623, 0.246731, 0.374012, 0.452784]),
    ],
)
def test_a_declared_subset_of_terms_has_exact_errors(fields, terms, errors):
    model = {"model": "linear", "terms": terms}
    fit = fitted(release_of(models=[model], **fields), model)
    np.testing.assert_allclose(figures(fit)[np.nan_to_num(figures(fit)) > 0], errors, rtol=0.006)
    assert (fit.covariance, fit.df_inference, codes(fit)) == ("design", 27, set())


def test_two_stage_least_squares_is_that_of_svyivreg():
    model = {"model": "linear", "terms": ["x", "sex"], "endogenous": ["x"], "instruments": ["g", "unit"]}
    fit = fitted(release_of(models=[model], numerics=[{"name": "x"}, {"name": "unit"}]), model)
    assert_close(fit, [10.7284488, 0.244342486, -0.455544459], [0.177071, 0.625919, 0.146632])


def test_a_scale_and_another_coding_are_as_from_the_cells():
    model = {"model": "grouped", "scale_terms": ["sex"]}
    carried = release_of(None, models=[model], numerics=[], **BRACKETS)
    cells = release_of(None, layout="cells", numerics=[], **BRACKETS)
    ours, exact = (fitted(each, model, coding="sum", terms=["sex", "g"]) for each in (carried, cells))
    for part in ("coefficients", "scale_coefficients"):
        found, expected = (
            {(row.term, row.level): (row.estimate, row.std_error) for row in getattr(fit, part)}
            for fit in (ours, exact)
        )
        np.testing.assert_allclose([found[row] for row in expected], list(expected.values()), atol=0.002)


def test_only_the_model_that_was_declared_is_answered_from_it():
    model = {"model": "tobit", "limits": {"lower": 9}}
    content = release_of(None, outcome={"name": "floored"}, models=[model])
    assert "needs_rows" in codes(fitted(content, model, marginal_effects=True))
    with pytest.raises(InputError, match=r"carries this kind of model as .*lower"):
        fitted(content, model, terms=["g"])


@pytest.mark.parametrize(
    ("model", "code"),
    [
        ({"model": "forest"}, "invalid_request"),
        ({"model": "linear", "terms": ["g:sex"]}, "unknown_variable"),
        ({"model": "grouped", "distribution": "free"}, "unsupported_method"),
        ({"model": "linear", "release": "other"}, "invalid_request"),
    ],
)
def test_a_model_that_cannot_be_declared_is_refused_by_name(model, code):
    with pytest.raises(InputError, match=r"models\[1\]") as refusal:
        summarised(spec_of(models=[{"model": "linear"}, model]))
    assert refusal.value.code == code


def test_a_model_past_the_limit_on_cells_is_refused_by_name():
    with pytest.raises(InputError, match=r"models\[0\]` \(glm\)") as refusal:
        summarised(spec_of(models=[LOGIT], **HIGH), limits={"max_cells": 500})
    assert refusal.value.code == "limit_exceeded"


def test_a_model_that_these_rows_cannot_give_is_left_out_with_a_warning():
    rows = ROWS.with_columns(high=pl.col("x").gt(0).cast(int))
    content = published(summarised(spec_of(models=[LOGIT], **HIGH), rows))
    assert content.models is None
    assert "model_not_carried" in codes(tabreg.fit_linear(content))
    with pytest.raises(InputError, match="could not be carried"):
        fitted(content, LOGIT)


@pytest.mark.parametrize(
    "change",
    [
        {"information": np.zeros((5, 5)).tolist()},
        {"estimates": [1e15] * 5},
        {"effects": (-np.eye(5)).tolist()},
        {"columns": [{"term": "nothing", "level": None}]},
        {"columns": [{"term": "g", "level": "b"}] * 4},
        {"scale_columns": [{"term": "x", "level": None}], "columns": []},
        {"options": {"terms": 3}},
        {"options": {}},
    ],
)
def test_a_declared_model_that_someone_has_edited_is_refused_or_fitted(change):
    tables = release_of(models=[LOGIT], **HIGH).model_dump(mode="json")
    tables["models"][0] |= change
    with suppress(InputError):
        fitted(tables, LOGIT).model_dump_json()


def test_a_probit_has_the_errors_of_rs_glm():
    # glm(high ~ g + sex + x, binomial("probit"), d)
    model = LOGIT | {"link": "probit"}
    fit = fitted(release_of(None, models=[model], **HIGH), model)
    assert_close(
        fit, [-0.521581, 0.590022, 1.00805, -0.228855, 0.553104], [0.0709866, 0.0922599, 0.112058, 0.081255, 0.0359103]
    )


def test_a_comparison_uses_the_declared_errors():
    model = {"model": "linear", "terms": ["sex"]}
    sides = [release_of(rows=rows, models=[model]) for rows in (ROWS[:600], ROWS[600:])]
    comparison = tabreg.compare(*sides, terms=["sex"], coding="reference")
    errors = np.hypot(*(figures(fitted(side, model)) for side in sides))
    np.testing.assert_allclose([each.std_error for each in comparison.differences], errors)
    assert not codes(comparison)


@pytest.mark.parametrize("mode", ["exact", "rounded"])
def test_terms_that_share_a_level_are_carried_as_r_fits_them(mode):
    absent = pl.col("row") % 3 == 0
    rows = ROWS.with_columns(pl.when(absent).then(pl.lit("none")).otherwise(name).alias(name) for name in ("g", "sex"))
    content = published(summarised(spec_of(None, models=[LOGIT], **HIGH), rows), protection={"mode": mode})
    fit = fitted(content, LOGIT)
    frame = rows.to_pandas().assign(male=lambda each: each.sex == "m")
    right = smf.logit("high ~ g + male + x", frame).fit(disp=0)
    known = np.isfinite(figures(fit))
    assert [(row.term, row.level) for row in fit.coefficients if row.estimate is None] == [("sex", "none")]
    assert np.abs((figures(fit, "estimate")[known] - right.params) / right.bse).max() < (0.03 if mode == "exact" else 1)
    np.testing.assert_allclose(figures(fit)[known], right.bse, rtol=0.012 if mode == "exact" else 0.1)


def test_a_factor_of_two_levels_can_be_a_declared_linear_outcome():
    model = {"model": "linear", "outcome": "sex", "terms": ["g", "x"]}
    right = smf.ols("I(1 * (sex == 'm')) ~ g + x", ROWS.to_pandas()).fit(cov_type="HC0")
    assert_close(fitted(release_of({}, models=[model]), model), right.params, right.bse)


def test_declared_errors_that_leave_out_the_design_say_so_and_stand_for_no_others():
    classical = LOGIT | {"covariance": "classical"}
    content = release_of({"weight": "w"}, models=[classical], **HIGH)
    assert "design_ignored" in codes(fitted(content, LOGIT))
    with pytest.raises(InputError, match="numeric 'x'"):
        fitted(content, LOGIT, covariance="robust")
    assert fitted(release_of({"weight": "w"}, models=[classical, LOGIT], **HIGH), LOGIT).covariance == "design"


def test_the_warnings_of_the_fit_on_the_rows_go_out_with_it():
    poisson = {"model": "glm", "family": "poisson", "terms": ["x"]}
    clustered = poisson | {"cluster": "stratum"}
    rows = ROWS.with_columns(y=(pl.col("y") ** 2).floor())
    content = release_of(None, rows, factors=[{"name": "stratum"}], models=[poisson, clustered])
    assert codes(fitted(content, poisson)) == {"overdispersed"}
    assert codes(fitted(content, clustered)) == {"few_clusters"}


def test_effects_come_from_the_tables_and_an_interaction_may_be_spelt_out():
    model = LOGIT | {"terms": ["g*sex"]}
    content = release_of(models=[model], numerics=[], layout="cells", **HIGH)
    fit = fitted(content, model, terms=["sex", "g", "sex:g"], marginal_effects=True)
    assert fit.coefficients == fitted(content, model).coefficients
    of_tables = fitted(content.model_copy(update={"models": None}), model, marginal_effects=True)
    assert len(fit.marginal_effects) == 3
    effects = [
        {(each.term, each.level): each.mean.estimate for each in one.marginal_effects} for one in (fit, of_tables)
    ]
    assert effects[0] == pytest.approx(effects[1])
