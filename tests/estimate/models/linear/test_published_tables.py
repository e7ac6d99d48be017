"""Tables as offices print them: rounded, incomplete, and sometimes wrong."""

from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.documents.errors import TabregError
from tabreg.examples import census_1971
from tests.estimate.models.linear.helpers import by_row, cells_of, column, fit, random_rows, refusal, tables_of, warning

SMALL = {
    "n": 100,
    "outcome": {"name": "income", "mean": 52, "sum_of_squares": 290000},
    "factors": [
        {"name": "sex", "levels": ["f", "m"], "counts": [60, 40], "means": [50, 55]},
        {"name": "area", "levels": ["town", "rural"], "counts": [50, 50], "means": [54, 50]},
    ],
    "crosstabs": [{"rows": "sex", "columns": "area", "counts": [[35, 25], [15, 25]]}],
}


def changed(document, path, value):
    copy = place = deepcopy(document)
    for step in path[:-1]:
        place = place[step]
    place[path[-1]] = value
    return copy


def rounded(tables, seed, base=5):
    rng, tables = np.random.default_rng(seed), deepcopy(tables)

    def at_random(counts):
        return (base * np.floor(np.array(counts) / base + rng.random(np.shape(counts)))).tolist()

    for table in tables["factors"] + tables["crosstabs"]:
        table["counts"] = at_random(table["counts"])
    return tables | {"n": at_random(tables["n"]), "rounding": {"base": base}}


def test_the_1971_census_gives_the_papers_table_4():
    result = fit(tables=census_1971.TABLES)
    for row, (coefficient, t) in census_1971.TABLE_4.items():
        assert by_row(result)[row] == pytest.approx(coefficient, abs=1)
        assert by_row(result, "statistic")[row] == pytest.approx(t, abs=0.3, rel=1.2e-3)
    assert by_row(result)["(Intercept)", None] == pytest.approx(5033)
    assert result.r_squared == pytest.approx(census_1971.R_SQUARED, abs=1e-4)
    assert result.f_statistic == pytest.approx(census_1971.F_STATISTIC, abs=300)
    assert "by up to 15" in warning(result, "margins_disagree")
    assert "5,045" in warning(result, "means_disagree") or "5,044" in warning(result, "means_disagree")
    assert "1.53" in warning(result, "assumed_variance")
    assert warning(result, "recovered_table") == census_1971.CAVEAT


def test_a_crosstab_may_come_either_way_round():
    turned = SMALL | {"crosstabs": [{"rows": "area", "columns": "sex", "counts": [[35, 15], [25, 25]]}]}
    assert fit(tables=turned) == fit(tables=SMALL)


def test_without_a_variance_there_are_only_estimates():
    cells = {"covariates": {"sex": ["f", "m"]}, "count": [60, 40], "mean": [50, 55]}
    for source in ({"tables": changed(SMALL, ["outcome", "sum_of_squares"], None)}, {"tabulation": cells}):
        result = fit(**source, terms=["sex"], covariance_matrix=True, predict=[{"sex": "f"}])
        assert column(result) == pytest.approx([52, -2, 3])
        assert (
            result.sigma
            is result.r_squared
            is result.covariance_matrix[0][0]
            is result.coefficients[1].std_error
            is None
        )
        assert [each.code for each in result.warnings] == ["no_variance"]


@pytest.mark.parametrize(
    ("path", "value", "where"),
    [
        (["crosstabs", 0, "counts"], [[45, 25], [15, 25]], "cross-tabulation"),
        (["crosstabs", 0, "counts"], [[35, 15], [25, 25]], "which factor is `rows`"),
        (["crosstabs", 0, "counts"], [[65, -5], [-15, 55]], "negative"),
        (["n"], 120, "`n` is 120"),
        (["n"], 0, "`n` is 0"),
        (["factors", 1, "means"], [64, 50], "by 'area'"),
        (["outcome", "sum_of_squares"], 270500, "residual sum of squares is negative"),
        (["outcome", "sum_of_squares"], 19600, "not centred"),
        (["outcome", "variance"], 400, "`sum_of_squares` is 290000"),
        (["outcome"], {"mean": 52, "sum_of_squares_ratio": 0.9}, "variance negative"),
    ],
)
def test_impossible_tables_are_refused(path, value, where):
    assert where in refusal("inconsistent_tables", tables=changed(SMALL, path, value))


def test_margins_that_agree_can_still_be_impossible():
    """a is b and b is c, yet a is never c."""
    same, opposite = [[48, 2], [2, 48]], [[2, 48], [48, 2]]
    tables = {
        "n": 100,
        "outcome": {"mean": 0, "variance": 1},
        "factors": [{"name": name, "levels": [0, 1], "counts": [50, 50], "means": [0, 0]} for name in "abc"],
        "crosstabs": [
            {"rows": pair[0], "columns": pair[1], "counts": counts}
            for pair, counts in (("ab", same), ("bc", same), ("ac", opposite))
        ],
    }
    assert "positive semi-definite, so the figures for 'a', 'b', 'c'" in refusal("inconsistent_tables", tables=tables)
    assert "'a', 'b', 'c'" in refusal("inconsistent_tables", tables=changed(tables, ["n"], 101))


def test_the_same_people_cannot_have_two_means():
    tables = changed(SMALL, ["factors", 1], {"name": "area", "levels": [1, 2], "counts": [60, 40], "means": [56, 46]})
    tables["crosstabs"][0]["counts"] = [[60, 0], [0, 40]]
    assert "collinear" in refusal("inconsistent_tables", tables=tables)


@pytest.mark.parametrize(("value", "where"), [([-1, 0], "negative"), ([1, 1.4], "differ"), ([1e-9, 0], "")])
def test_impossible_covariances_are_refused(value, where):
    tables = changed(tables_of(random_rows(0)), ["numerics", 0, "covariances"], value)
    assert where in refusal("inconsistent_tables", tables=tables)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"terms": ["sex:area"]}, "needs_cells"),
        ({"covariance": "robust"}, "needs_cells"),
        ({"cluster": "area"}, "needs_cells"),
        ({"cluster": "area", "covariance": "HC3"}, "invalid_covariance"),
        ({"terms": ["Sex"]}, "unknown_term"),
        ({"coding": "reference", "reference": {"sex": "x"}}, "unknown_level"),
        ({"coding": "reference", "reference": {"gender": "f"}}, "unknown_term"),
        ({"predict": [{"sex": "f"}]}, "invalid_prediction"),
        ({"predict": [{"sex": "f", "area": "moon"}]}, "unknown_level"),
        ({"contrasts": [{"weights": [{"term": "sex", "weight": 1}]}]}, "unknown_coefficient"),
        ({"tables": SMALL | {"crosstabs": []}}, "missing_crosstab"),
        ({"tables": changed(SMALL, ["factors", 0, "means"], [50, None])}, "missing_means"),
        ({"tables": SMALL | {"outcome": None}}, "wrong_outcome"),
        ({"tables": SMALL | {"noise": {"count_sd": 3}}}, "invalid_noise"),
        ({"tables": None}, "invalid_source"),
        ({"tabulation": {"count": [2], "mean": [1]}}, "invalid_source"),
        ({"tables": None, "tabulation": {"count": [2], "lower": [1], "upper": [2]}}, "wrong_outcome"),
        ({"tables": None, "tabulation": {"count": [0], "mean": [1]}}, "not_identified"),
        ({"tables": None, "tabulation": {"count": [2], "mean": [1]}, "covariance": "clustered"}, "invalid_cluster"),
    ],
)
def test_what_cannot_be_answered_is_refused(options, code):
    refusal(code, **{"tables": SMALL} | options)


def test_a_sum_of_squares_that_has_lost_its_digits_gives_no_errors():
    rows = random_rows(0)
    tables = changed(tables_of(rows.assign(y=rows.y + 1e9)), ["outcome", "variance"], None)
    result = fit(tables=tables)
    assert result.sigma is None
    assert warning(result, "lost_precision")


@given(st.integers(0, 2**32), st.sampled_from([40, 150, 5000]), st.sampled_from([3, 5, 10]))
def test_rounded_releases_are_accepted_at_any_size(seed, n, base):
    rows = random_rows(seed, n)
    exact, result = fit(tables=tables_of(rows)), fit(tables=rounded(tables_of(rows), seed, base))
    assert str(base) in warning(result, "rounded_counts")
    if n == 5000:
        assert (np.abs(column(result) - column(exact)) < column(exact, "std_error")).all()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("terms", [["a", "b", "ab", "x"], ["ab", "c", "a"], ["c", "job", "trade"]])
def test_rounding_does_not_hide_collinearity(seed, terms):
    rows = random_rows(seed, 5000)
    idle = rows.z < -1
    rows = rows.assign(ab=rows.a + rows.b, job=rows.a.mask(idle, "none"), trade=rows.b.mask(idle, "none"))
    tables = tables_of(rows, ["a", "b", "c", "ab", "job", "trade"], "x")
    exact, result = fit(tables=tables, terms=terms), fit(tables=rounded(tables, seed), terms=terms)
    assert result.df_model == exact.df_model
    assert warning(result, "collinear") == warning(exact, "collinear")
    assert column(result, "std_error") == pytest.approx(column(exact, "std_error"), rel=0.05, nan_ok=True)
    assert np.nanmax(np.abs(column(result) - column(exact)) / column(exact, "std_error")) < 1


@given(st.lists(st.sampled_from([0, 1e-300, 1e-20, 0.5, 3, 1e14, -1e100, 1e100]), min_size=6, max_size=6), st.data())
def test_extreme_figures_give_an_answer_or_a_refusal(values, data):
    rows = random_rows(0, 60)
    tables, cells = tables_of(rows), cells_of(rows)
    for path in data.draw(st.lists(st.sampled_from(["mean", "outcome_covariance"]), max_size=2)):
        tables["numerics"][0][path] = values[0]
    tables["outcome"] = {"mean": tables["outcome"]["mean"], "variance": abs(values[1])}
    cells["count"][0], cells["mean"][1] = min(abs(values[2]), 1e15), values[3]
    cells["covariates"]["x"][2], cells["covariates"]["z"][2] = values[4:]
    for request in ({"tables": tables}, {"tabulation": cells, "terms": ["a*x*z"], "covariance": "HC2"}):
        try:
            assert "NaN" not in fit(**request, covariance_matrix=True).model_dump_json()
        except TabregError as error:
            assert error.status == 422  # noqa: PT017
