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
def test_rough_poisson_errors_allow_for_overdispersion(terms):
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
