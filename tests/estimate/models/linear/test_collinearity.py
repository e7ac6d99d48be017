"""Collinear terms, empty levels and fits with nothing left over."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from tests.estimate.models.linear.helpers import (
    by_row,
    cells_of,
    column,
    dense,
    fit,
    random_rows,
    refusal,
    tables_of,
    warning,
)

ROWS = random_rows(3)
ROWS = ROWS.assign(
    twin=ROWS.a + "!",
    half=np.where(ROWS.b < "b2", "low", "high"),
    ab=ROWS.a + "_" + ROWS.b,
    one="all",
    double=2 * ROWS.x + 1e6,
    score=ROWS.a.str[1].astype(float) ** 2,
    constant=0.1,
)
FACTORS, NUMERICS = ["a", "b", "twin", "half", "ab", "one"], ["x", "double", "score", "constant"]
SOURCES = [{"tables": tables_of(ROWS, FACTORS, NUMERICS)}, {"tabulation": cells_of(ROWS, FACTORS + NUMERICS)}]
each_source = pytest.mark.parametrize("source", SOURCES, ids=["tables", "tabulation"])
each_coding = pytest.mark.parametrize("coding", ["weighted", "reference", "sum"])


@each_source
@each_coding
@pytest.mark.parametrize("extra", ["twin", "half", "double", "score", "constant"])
def test_a_collinear_term_is_dropped_and_named(source, coding, extra):
    plain, result = (fit(**source, terms=["a", "b", "x", *more], coding=coding) for more in ([], [extra]))
    for field in ("estimate", "std_error"):
        kept = {row: value for row, value in by_row(result, field).items() if value is not None}
        assert kept == pytest.approx(by_row(plain, field), rel=1e-7)
    assert repr(extra) in warning(result, "collinear")
    for test in result.term_tests:
        smaller = fit(**source, terms=[each.term for each in result.term_tests if each is not test])
        assert test.df == smaller.df_residual - result.df_residual
        gain = smaller.residual_sum_of_squares - result.residual_sum_of_squares
        assert test.f_statistic == (pytest.approx(gain / test.df / result.sigma**2, rel=1e-5) if test.df else None)
    assert repr(extra) in warning(result, "no_test")
    assert result.df_residual == plain.df_residual


@each_source
def test_a_factor_of_one_level_changes_nothing(source):
    result = fit(**source, terms=["one", "a"])
    assert by_row(result) == pytest.approx(by_row(fit(**source, terms=["a"])) | {("one", "all"): None})
    assert "'one'" in warning(result, "collinear")
    assert "'one'" in warning(fit(**source, terms=["one", "a"], coding="reference"), "collinear")


@each_source
def test_a_crossed_factor_beside_its_parents_is_their_interaction(source):
    result, interaction = fit(**source, terms=["a", "b", "ab"]), fit(**SOURCES[1], terms=["a*b"])
    for field in ("estimate", "std_error"):
        renamed = {
            (term.replace(":", ""), level and level.replace(":", "_")): value
            for (term, level), value in by_row(interaction, field).items()
        }
        assert by_row(result, field) == pytest.approx(renamed)
    assert [test.f_statistic for test in result.term_tests] == pytest.approx(
        [t.f_statistic for t in interaction.term_tests]
    )
    assert "'ab'" in warning(result, "collinear")


@pytest.mark.parametrize("terms", [["half", "b"], ["a:b"], ["a*b"], ["score", "a"], ["a", "b", "ab"], ["a*score"]])
def test_reference_coding_drops_the_columns_that_r_does(terms):
    """R's `lm` goes through the columns in order, and gives NA to each that adds nothing."""
    rows = ROWS[ROWS.ab != "a0_b1"]
    result = fit(tabulation=cells_of(rows, FACTORS + NUMERICS), terms=terms, coding="reference")
    design = dense(rows, result)
    kept = np.diff([0, *(np.linalg.matrix_rank(design[:, : j + 1]) for j in range(design.shape[1]))]) > 0
    assert (~np.isnan(column(result)) == kept).all()
    oracle = sm.OLS(rows.y, design[:, kept]).fit()
    assert column(result)[kept] == pytest.approx(oracle.params.to_numpy())
    assert column(result, "std_error")[kept] == pytest.approx(oracle.bse.to_numpy())


@each_coding
def test_an_empty_cell_has_no_prediction(coding):
    rows = ROWS[ROWS.ab != "a1_b2"]
    points = [{"a": "a1", "b": "b2"}, {"a": "a1", "b": "b1"}]
    contrast = {"weights": [{"term": "a:b", "level": "a1:b2", "weight": 1}]}
    result = fit(tabulation=cells_of(rows, "ab"), terms=["a*b"], coding=coding, predict=points, contrasts=[contrast])
    assert [each.estimate for each in result.predictions] == pytest.approx([None, rows.y[rows.ab == "a1_b1"].mean()])
    assert result.contrasts[0].estimate is by_row(result)["a:b", "a1:b2"] is None
    assert "'a1:b2'" in warning(result, "empty_level")
    if coding != "reference":
        fitted = dense(rows, result) @ np.nan_to_num(column(result))
        assert fitted == pytest.approx(rows.groupby("ab").y.transform("mean").to_numpy())


@each_coding
def test_a_level_with_one_value_of_a_far_covariate_loses_only_its_slope(coding):
    rows = ROWS.assign(x=np.where(ROWS.a == "a2", 3.5, ROWS.x))
    result = fit(tabulation=cells_of(rows.assign(x=rows.x + 1e9), "ax"), terms=["a*x"], coding=coding)
    oracle = smf.ols("y ~ x", rows[rows.a == "a1"]).fit()
    effects = by_row(result)
    assert effects["a:x", "a2"] is None
    assert effects["x", None] + effects["a:x", "a1"] == pytest.approx(oracle.params["x"])


@each_coding
def test_empty_levels_are_dropped_and_named(coding):
    tables, cells = tables_of(ROWS, "ab", "x"), cells_of(ROWS, "abx")
    expected = by_row(fit(tables=tables, coding=coding))
    for field, value in (("levels", "none"), ("counts", 0), ("means", None)):
        tables["factors"][0][field].insert(0, value)
    tables["crosstabs"][0]["counts"].insert(0, [0] * 4)
    tables["numerics"][0]["level_deviations"]["a"].insert(0, None)
    cells["levels"]["a"].insert(0, "none")
    for source in ({"tables": tables}, {"tabulation": cells}):
        result = fit(**source, coding=coding, predict=[{"a": "none", "b": "b0", "x": 1}])
        assert by_row(result) == pytest.approx(expected)
        assert "'none'" in warning(result, "empty_level")
        assert result.predictions[0].estimate is None
        refusal("unknown_level", **source, coding="reference", reference={"a": "none"})


@pytest.mark.parametrize("slope", [0, 0.3])
def test_a_perfect_fit_has_no_tests(slope):
    rows = ROWS.assign(y=slope * ROWS.x + 2)
    for source in (
        {"tables": tables_of(rows, "a", "x")},
        {"tabulation": cells_of(rows, "ax") | {"variance": [0] * 12}},
    ):
        result = fit(**source)
        assert (by_row(result)["x", None], result.sigma) == pytest.approx((slope, 0))
        assert result.f_statistic is result.log_likelihood is by_row(result, "p_value")["x", None] is None
        assert warning(result, "perfect_fit")


@pytest.mark.parametrize("covariance", ["classical", "HC0", "HC3"])
def test_as_many_parameters_as_cases(covariance):
    result = fit(tabulation={"covariates": {"x": [1, 2]}, "count": [1, 1], "mean": [3, 5]}, covariance=covariance)
    assert column(result) == pytest.approx([1, 2])
    assert set(by_row(result, "std_error").values()) == {None}
    assert warning(result, "no_residual_df")


def test_near_collinearity_says_how_many_digits_are_sure():
    rows = ROWS.assign(near=ROWS.x + 1e-5 * ROWS.z)
    result = fit(tables=tables_of(rows, "", ["x", "near"]))
    assert "about 5 digits" in warning(result, "ill_conditioned")
    assert column(result)[2] == pytest.approx(smf.ols("y ~ x + z", rows).fit().params["z"] / 1e-5, rel=1e-4)


def test_a_leverage_of_one_has_no_hc3_errors():
    table = {"covariates": {"a": ["p", "q"]}, "count": [1, 9], "mean": [3, 5], "variance": [None, 2]}
    result = fit(tabulation=table, covariance="HC3")
    assert set(by_row(result, "std_error").values()) == {None}
    assert "Row 0" in warning(result, "unit_leverage")
