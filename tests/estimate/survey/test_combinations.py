"""A design together with the other features of a spec or a fit."""

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf

import tabreg
from tabreg.documents.errors import InputError
from tests.estimate.survey.helpers import ROWS, codes, figures, release_of, spec_of

BRACKETS = {"name": "y", "brackets": [9, 11, 13]}


def errors(fit):
    return figures(fit)[np.nan_to_num(figures(fit)) > 0]


@pytest.mark.parametrize("terms", [[], ["sex"]])
@pytest.mark.parametrize("estimator", [tabreg.fit_grouped, tabreg.fit_ordinal])
def test_one_factor_of_pairwise_brackets_is_fitted_as_from_cells(estimator, terms):
    tables, cells = (
        tabreg.tabulate(ROWS, spec_of(outcome=BRACKETS, numerics=[], layout=layout)) for layout in ("pairwise", "cells")
    )
    ours, exact = (estimator(each, terms=terms) for each in (tables, cells))
    np.testing.assert_allclose(figures(ours, "estimate"), figures(exact, "estimate"), atol=1e-7)
    np.testing.assert_allclose(figures(ours), figures(exact), rtol=0.1)
    assert "approximate_design_errors" in codes(ours)


def test_a_factor_as_the_outcome_has_rough_errors():
    fit = tabreg.fit_glm(release_of({}), outcome="sex", terms=["g"], coding="reference")
    rows = smf.logit("I(1 * (sex == 'm')) ~ g", ROWS.to_pandas()).fit(disp=0, cov_type="HC1")
    np.testing.assert_allclose(errors(fit), rows.bse, rtol=0.05)
    assert "rough_design_errors" in codes(fit)


@pytest.mark.parametrize("terms", [["sex"], ["g", "sex"]])
def test_poisson_design_errors_allow_for_overdispersion(terms):
    rows = ROWS.with_columns(y=pl.Series(np.random.default_rng(0).negative_binomial(2, 0.2, len(ROWS))))
    tables = release_of({}, rows)
    fit = tabreg.fit_glm(tables, family="poisson", terms=terms, coding="reference")
    robust = smf.poisson(f"y ~ {' + '.join(terms)}", rows.to_pandas()).fit(disp=0, cov_type="HC1")
    assert fit.dispersion > 4
    np.testing.assert_allclose(errors(fit), robust.bse, rtol=0.1)


def test_a_request_may_name_a_declared_models_event_but_no_other():
    tables = release_of(outcome={"name": "sex", "event": "m"}, factors=[{"name": "g"}], models=[{"model": "glm"}])
    assert tabreg.fit_glm(tables).event == "m"
    assert tabreg.fit_glm(tables, event="m").coefficients == tabreg.fit_glm(tables).coefficients
    with pytest.raises(InputError):
        tabreg.fit_glm(tables, event="f")


def test_limits_in_a_pairwise_spec_are_pointed_to_a_declared_model():
    with pytest.raises(ValueError, match="Tobit fit in `models`"):
        spec_of(outcome={"name": "floored", "limits": {"lower": 9}})


def test_pairwise_tables_with_a_design_point_a_cluster_to_that_design():
    tables = release_of({"psu": "unit"}, outcome={"name": "high"}, numerics=[])
    for estimator in (tabreg.fit_linear, tabreg.fit_glm):
        with pytest.raises(InputError, match="Leave out `cluster`"):
            estimator(tables, cluster="g")
        with pytest.raises(InputError, match="Leave `covariance` out"):
            estimator(tables, covariance="robust")


@pytest.mark.parametrize("terms", [[], ["sex"], ["g", "sex"]])
@pytest.mark.parametrize(("family", "outcome"), [("binomial", "high"), ("poisson", "visits")])
def test_events_and_counts_in_two_way_tables_have_the_design_effects_of_cells(family, outcome, terms):
    rows = ROWS.with_columns(visits=(pl.col("y") - 8).clip(0).floor())
    tables, cells = (
        tabreg.tabulate(rows, spec_of(outcome={"name": outcome}, numerics=[], layout=layout))
        for layout in ("pairwise", "cells")
    )
    ours, right = (tabreg.fit_glm(each, family=family, terms=terms) for each in (tables, cells))
    np.testing.assert_allclose(figures(ours), figures(right), rtol=0.04)
    assert "approximate_design_errors" in codes(ours)


@pytest.mark.parametrize("limit", [{"lower": 9}, {"upper": 12}, {"lower": -99}], ids=str)
def test_a_tobit_fit_of_cells_counts_the_spread_within_them_in_its_design_errors(limit):
    spec = spec_of({}, outcome={"name": "y", "limits": limit}, numerics=[], layout="cells")
    ours = tabreg.fit_tobit(tabreg.tabulate(ROWS, spec), coding="reference")
    rows = ROWS.sort("g", "sex").to_dict(as_series=False)
    table = {"covariates": {name: rows[name] for name in ("g", "sex")}, "count": [1] * len(ROWS), "mean": rows["y"]}
    right = tabreg.fit_tobit(table, limits=limit, covariance="robust", coding="reference")
    np.testing.assert_allclose(figures(ours), figures(right), rtol=0.02)
    assert ours.sigma_std_error == pytest.approx(right.sigma_std_error, rel=0.1)
    assert "assumed_tails" in codes(ours)


def test_a_free_distribution_has_each_coefficients_own_design_effect():
    cells = tabreg.tabulate(ROWS, spec_of(outcome=BRACKETS, numerics=[], layout="cells"))
    free, normal = (tabreg.fit_grouped(cells, distribution=each) for each in ("free", "normal"))
    np.testing.assert_allclose(figures(free), figures(normal), rtol=0.1)
    assert "rough_design_errors" not in codes(free)


def test_a_ranking_charges_each_parameter_the_design_effect():
    cells = tabreg.tabulate(ROWS, spec_of(outcome=BRACKETS, numerics=[], layout="cells"))
    ranking = tabreg.fit_grouped(cells, terms=[], rank_distributions=True).ranking
    normal = next(each for each in ranking if (each.distribution, each.form) == ("normal", "linear"))
    assert normal.aic == pytest.approx(2 * 2 * cells.design.design_effect - 2 * normal.log_likelihood)


def test_stewarts_approximation_of_a_survey_has_rough_errors():
    tables = tabreg.tabulate(ROWS, spec_of(outcome=BRACKETS))
    ours, classical = (tabreg.fit_grouped(tables, method="moment", covariance=each) for each in ("auto", "classical"))
    np.testing.assert_allclose(figures(ours), figures(classical) * tables.design.design_effect**0.5)
    assert "rough_design_errors" in codes(ours)


def test_leaving_out_much_that_explains_the_outcome_casts_doubt_on_the_errors():
    tables = release_of()
    assert "doubtful_design_errors" not in codes(tabreg.fit_linear(tables, terms=["g", "x"]))
    whole, part = (tabreg.fit_linear(tables, terms=terms) for terms in (None, ["g", "sex"]))
    share = 1 - whole.residual_sum_of_squares / part.residual_sum_of_squares
    assert any(each.code == "doubtful_design_errors" and f"{share:.0%}" in each.message for each in part.warnings)


def test_a_design_effect_alone_does_not_make_weighted_totals_cases():
    table = {"count": [301.5, 502.2, 203.9], "lower": [None, 10, 20], "upper": [10, 20, None]}
    assert "fractional_counts" in codes(tabreg.fit_grouped(table, design_effect=2))
    assert "fractional_counts" not in codes(tabreg.fit_grouped(table, design_effect=2, sample_size=100))


def test_a_design_with_no_respondents_is_refused():
    tables = release_of().model_dump(exclude_none=True)
    with pytest.raises(InputError, match="no respondents"):
        tabreg.fit_linear(tables | {"design": tables["design"] | {"respondents": 0}})


def test_a_scale_from_two_way_tables_is_doubtful():
    tables = tabreg.tabulate(ROWS, spec_of(None, outcome=BRACKETS, numerics=[]))
    assert "doubtful_reconstruction" not in codes(tabreg.fit_grouped(tables))
    assert "doubtful_reconstruction" in codes(tabreg.fit_grouped(tables, scale_terms=["sex"]))
    assert "doubtful_reconstruction" not in codes(tabreg.fit_grouped(tables, terms=["sex"], scale_terms=["sex"]))


def test_a_single_psu_does_not_make_the_errors_vanish():
    tables = release_of({"psu": "one"}, ROWS.with_columns(one=1))
    fit = tabreg.fit_linear(tables)
    np.testing.assert_allclose(figures(fit), figures(tabreg.fit_linear(tables, covariance="classical")))
    assert "design_not_measured" in codes(fit)
