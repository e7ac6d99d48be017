import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.estimate.likelihood.helpers import assert_same_fit, codes, column, refusal, tobit

INDEX = np.arange(60)
ROWS = pd.DataFrame({"g": np.array(list("abc"))[INDEX % 3], "x": INDEX % 7, "c": INDEX % 10})
ROWS["y"] = np.clip((INDEX**2 * 37 % 23) / 4 - 3 + 0.5 * ROWS.x + (ROWS.g == "b"), 0, 5)
LIMITS = {"lower": 0, "upper": 5}


def by_row(rows=ROWS, names=("g", "x")):
    covariates = {name: rows[name].tolist() for name in names}
    lower, upper = ([None if y == limit else y for y in rows.y] for limit in (0, 5))
    return {"covariates": covariates, "count": [1] * len(rows), "lower": lower, "upper": upper}


def by_cell(rows=ROWS, names=("g", "x")):
    """As a `cells` release with limits."""
    cells = rows.groupby([*names, (rows.y > 0) * 1 + (rows.y == 5)]).y.agg(["size", "mean", "var"]).reset_index()
    return {
        "covariates": {name: cells[name].tolist() for name in names},
        "count": cells["size"].tolist(),
        "lower": [5 if state == 2 else None for state in cells.y],
        "upper": [0 if state == 0 else None for state in cells.y],
        "mean": [mean if state == 1 else None for state, mean in zip(cells.y, cells["mean"], strict=True)],
        "variance": [
            each if state == 1 and each == each else None for state, each in zip(cells.y, cells["var"], strict=True)
        ],
    }


def moments(names=("(Intercept)", "g=b", "g=c", "x")):
    rows = ROWS[(ROWS.y > 0) & (ROWS.y < 5)]
    columns = {"(Intercept)": np.ones(len(rows)), "x": rows.x} | {f"g={level}": rows.g == level for level in "abc"}
    x = np.column_stack([columns[name] for name in names]).astype(float)
    return {"names": list(names), "xx": (x.T @ x).tolist(), "xy": (x.T @ rows.y).tolist(), "yy": rows.y @ rows.y}


@pytest.mark.parametrize(
    ("options", "errors"),
    [
        # f = AER::tobit(y ~ g + x, left = 0, right = 5); vcov(f); sandwich(f) * 60 / 59; vcovCL(f, c, type = "HC0")
        ({}, [0.501966384, 0.529305232, 0.524782972, 0.110132216, 0.108723139]),
        ({"covariance": "robust"}, [0.505011265, 0.542839225, 0.517203451, 0.10838612, 0.104084795]),
        ({"cluster": "c"}, [0.618709731, 0.668605385, 0.677109793, 0.125815062, 0.0978777323]),
    ],
)
def test_against_r(options, errors):
    result = tobit(by_row(names="gxc"), terms=["g", "x"], coding="reference", **options)
    assert [*column(result), result.sigma] == pytest.approx(
        [0.550556974, 0.951707887, -0.177931862, 0.530617354, 1.61811186]
    )
    assert [*column(result, "std_error"), result.sigma_std_error / result.sigma] == pytest.approx(errors)
    assert (result.null_log_likelihood, result.log_likelihood) == pytest.approx((-114.623374, -102.402186))
    assert (result.n_lower, result.n_upper) == ((ROWS.y == 0).sum(), (ROWS.y == 5).sum())


@pytest.mark.parametrize("options", [{}, {"terms": ["g*x"]}, {"cluster": "x"}], ids=str)
def test_cell_means_and_variances_give_the_fit_of_the_rows(options):
    cells, rows = tobit(by_cell(), **options), tobit(by_row(), **options)
    assert_same_fit(cells, rows)
    assert cells.null_log_likelihood == pytest.approx(rows.null_log_likelihood)
    assert cells.goodness_of_fit.pearson == pytest.approx(rows.goodness_of_fit.pearson)


def test_robust_errors_from_means_and_variances_are_refused_with_the_ways_out():
    refused = refusal(tobit, by_cell(), covariance="robust")
    assert refused.code == "invalid_covariance"
    assert "a row of its own" in refused.detail
    assert np.isfinite(column(tobit(by_row(), covariance="robust"), "std_error")).all()


@pytest.mark.parametrize("names", [("(Intercept)", "g=b", "g=c", "x"), ("x", "g=a", "g=b", "g=c", "(Intercept)")])
@pytest.mark.parametrize("options", [{}, {"coding": "reference"}, {"terms": ["x"]}], ids=str)
def test_the_moment_matrix_gives_the_fit_of_the_rows(names, options):
    table = by_row(ROWS[(ROWS.y == 0) | (ROWS.y == 5)]) | {"levels": {"g": list("abc")}}
    result, rows = tobit(table, uncensored=moments(names), **options), tobit(by_row(), **options)
    assert_same_fit(result, rows)
    assert [each.statistic for each in result.term_tests] == pytest.approx([each.statistic for each in rows.term_tests])
    assert [each.estimate for each in result.starting_values] == pytest.approx(
        [each.estimate for each in rows.starting_values]
    )
    assert (result.n, result.n_uncensored) == (60, rows.n_uncensored)


def test_moments_that_cannot_be_used():
    table = by_row(ROWS[(ROWS.y == 0) | (ROWS.y == 5)]) | {"levels": {"g": list("abc")}}
    for change, options, code in [
        ({"yy": 1}, {}, "inconsistent_tables"),
        ({"names": ["one", "g=b", "g=c", "x"]}, {}, "invalid_moments"),
        (moments(["(Intercept)", "g=b", "x"]), {}, "invalid_moments"),
        (moments(["(Intercept)", "g=b", "g=c"]), {}, "invalid_moments"),
        ({}, {"covariance": "robust"}, "needs_cells"),
        ({}, {"terms": ["g:x"]}, "needs_cells"),
    ]:
        assert refusal(tobit, table, uncensored=moments() | change, **options).code == code
    assert refusal(tobit, by_row(), uncensored=moments()).code == "invalid_moments"


def test_limits_censor_plain_values_and_may_differ_by_row():
    plain = {"covariates": by_row()["covariates"], "count": [1] * 60, "mean": ROWS.y.tolist()}
    wanted = tobit(by_row(), marginal_effects=True)
    assert_same_fit(tobit(plain, limits=LIMITS), wanted)
    assert "nothing_censored" in codes(tobit(plain))
    # Adding x to the outcome and to both limits adds one to its slope.
    moved = plain | {"mean": (ROWS.y + ROWS.x).tolist()}
    limits = {name: (ROWS.x + limit).tolist() for name, limit in LIMITS.items()}
    result = tobit(moved, limits=limits, marginal_effects=True, predict=[{"g": "a", "x": 0}])
    assert column(result) == pytest.approx(column(wanted) + np.array([0, 0, 0, 0, 1]))
    for one, other in zip(result.goodness_of_fit.brackets, wanted.goodness_of_fit.brackets, strict=True):
        assert (one.observed, one.expected) == pytest.approx((other.observed, other.expected))
    assert result.marginal_effects[0].mean.estimate == pytest.approx(wanted.marginal_effects[0].mean.estimate)
    assert (result.predictions[0].mean, codes(result)) == (None, {"no_mean"})
    assert refusal(tobit, by_row(), limits={"lower": 1}).code == "invalid_limits"
    assert refusal(tobit, by_row(), limits={"lower": [0, 0]}).code == "invalid_limits"


@pytest.mark.parametrize("limits", [None, {"lower": 1}])
def test_predictions_apply_the_limits(limits):
    result = tobit(
        by_row(), coding="reference", predict=[{"g": "a", "x": 0}], predict_limits=limits, covariance_matrix=True
    )
    (row,), law = result.predictions, stats.norm(column(result)[0], result.sigma)
    lower, upper = (1, np.inf) if limits else (0, 5)
    assert row.mean.estimate == pytest.approx(law.expect(lambda y: np.clip(y, lower, upper)), rel=1e-6)
    assert row.non_limit_probability.estimate == pytest.approx(law.cdf(upper) - law.cdf(lower))
    assert [each.estimate for each in row.quantiles] == pytest.approx(np.clip(law.ppf([0.25, 0.5, 0.75]), lower, upper))


def test_errors_of_predictions_and_normalized_estimates_match_the_influence_of_each_row():
    def figures(counts):
        result = tobit(
            by_row(ROWS[:30]) | {"count": list(counts)}, terms=["x"], covariance="robust", predict=[{"x": 1}]
        )
        rows = [result.predictions[0].mean, result.predictions[0].non_limit_probability, *result.normalized]
        return np.array([(each.estimate, each.std_error) for each in rows]).T

    values, errors = figures(np.ones(30))
    slopes = np.array([(figures(1 + step)[0] - values) / 1e-5 for step in 1e-5 * np.eye(30)])
    assert errors**2 == pytest.approx((slopes**2).sum(axis=0) * 30 / 29, rel=1e-3)


def test_a_level_wholly_at_a_limit():
    table = by_cell(ROWS.assign(y=ROWS.y * (ROWS.g != "c")))
    assert "g=c" in refusal(tobit, table).detail
    assert_same_fit(tobit(table, drop_separated=True), tobit(by_row(ROWS[ROWS.g != "c"])))
