"""Tables with no estimate are refused by name, and hard ones that have one are not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.documents.errors import InputError
from tests.estimate.likelihood.helpers import (
    GROUPED,
    ORDINAL,
    assert_same_fit,
    bracket_table,
    codes,
    fit,
    grouped,
    incomes,
    joined,
    over,
    refusal,
    tobit,
)

EVERY = over("options", GROUPED + ORDINAL)
SCALED = over("options", [each for each in GROUPED if each["distribution"] != "exponential"])


@EVERY
@pytest.mark.parametrize("counts", [[0, 0, 0, 0, 9], [9, 0, 0, 0, 0]], ids=["top", "bottom"])
def test_a_level_wholly_in_an_open_bracket(options, counts):
    table = joined(bracket_table([counts], g=["c"], x=[1.0]), incomes())
    error = refusal(fit, table, **options)
    assert error.code == "separation"
    assert "g=c" in error.detail
    rest = fit(table, **options, drop_separated=True)
    assert_same_fit(rest, fit(incomes(), **options))
    assert codes(rest) == {"separated_dropped"}


@EVERY
def test_separation_by_a_numeric_covariate(options):
    table = bracket_table([[5, 9, 7, 4, 3], [0, 0, 0, 0, 4], [0, 0, 0, 0, 2]], x=[1.0, 2.0, 5.0])
    error = refusal(fit, table, **options)
    assert error.code == "separation"
    assert "'x=2', 'x=5'" in error.detail
    assert fit(table, **options, drop_separated=True).n == 28


@EVERY
def test_separation_by_a_combination_of_levels(options):
    mixed = [5, 9, 7, 4, 3]
    table = bracket_table([mixed, [0, 0, 0, 0, 6], [6, 0, 0, 0, 0], mixed], g=list("aabb"), h=list("uvuv"))
    assert refusal(fit, table, **options).code == "separation"


@over("options", [*ORDINAL, *(each for each in GROUPED if each["distribution"] != "exponential")])
@pytest.mark.parametrize(
    "counts", [[[0, 8, 0], [0, 0, 5], [4, 0, 0]], [[3, 8, 0], [0, 7, 5], [1, 1, 0]]], ids=["inside", "astride"]
)
def test_brackets_that_the_covariates_fit_perfectly(options, counts):
    table = bracket_table(np.pad(counts, ((0, 0), (1, 1))), g=list("abc"))
    assert refusal(fit, table, **options).code == "separation"


def test_exact_values_on_a_line():
    x = [0.1, 0.7, 1.3, 2.9]
    y = [0.3 + 1.1 * each for each in x]
    assert refusal(tobit, {"covariates": {"x": x}, "count": [1] * 4, "lower": y, "upper": y}).code == "separation"


def test_a_fit_that_is_nearly_perfect_keeps_its_digits():
    x, errors = np.arange(8.0), 1e-9 * np.array([1, -1, -1, 1, 1, -1, -1, 1])
    y = list(2 * x + errors)
    result = grouped({"covariates": {"x": list(x)}, "count": [1] * 8, "lower": y, "upper": y})
    assert result.sigma == pytest.approx(1e-9, rel=1e-5)


@SCALED
def test_a_single_cut_point(options):
    table = bracket_table([[30, 20], [10, 40]], [5], g=list("ab"))
    assert refusal(grouped, table, **options).code == "not_identified"
    own_cuts = table | {"lower": [None, 5, None, 8], "upper": [5, None, 8, None]}
    assert refusal(grouped, own_cuts, **options).code == "not_identified"


def test_one_cut_point_is_enough_for_the_exponential():
    result = grouped(bracket_table([[30, 20]], [5]), distribution="exponential")
    assert result.coefficients[0].estimate == pytest.approx(-5 / np.log(0.4))


def test_only_open_brackets():
    table = {"count": [16, 84, 84, 16], "lower": [None, 1, None, 3], "upper": [1, None, 3, None]}
    assert grouped(table).sigma == pytest.approx(1 / 0.994457883)
    assert refusal(grouped, table | {"count": [84, 16, 16, 84]}).code == "not_identified"
    assert refusal(grouped, bracket_table([[5, 0, 7]], [1, 3])).code == "not_identified"


@pytest.mark.parametrize("distribution", ["exponential", "weibull"])
def test_a_linear_mean_that_runs_to_zero(distribution):
    counts = [[9, 0, 0, 0, 0], [30, 20, 8, 2, 1], [4, 6, 9, 14, 30]]
    table = bracket_table(counts, x=[-5.0, 1.0, 2.0])
    error = refusal(grouped, table, distribution=distribution)
    assert error.code == "separation"
    assert "x=-5" in error.detail
    assert grouped(table, distribution=distribution, form="log_linear").n == 133


@over("options", [*GROUPED[:4], *GROUPED[5::2], *ORDINAL])
def test_one_case_in_a_trillion_keeps_an_estimate_finite(options):
    table = bracket_table([[3e11, 4e11, 2e11, 1e11, 1e11], [0, 0, 0, 1, 1e12]], g=list("ab"))
    points = [{"g": "b"}]
    shares = fit(table, **options, predict=points).predictions[0].probabilities
    assert 0.01 < 1e12 * sum(each.estimate for each in shares[:-1]) < 100


@over("options", ORDINAL)
def test_a_category_of_one_in_a_trillion(options):
    table = bracket_table([[4e11, 1, 6e11], [7e11, 0, 3e11]], [1, 2], g=list("ab"))
    counts = fit(table, **options).goodness_of_fit.brackets
    assert counts[1].expected == pytest.approx(1, rel=1e-2)


def test_an_outlier_thousands_of_sigmas_out():
    table = {"count": [2e12, 6e12, 2e12, 1], "lower": [None, -1, 1, 9000], "upper": [-1, 1, None, 9001]}
    assert grouped(table).sigma == pytest.approx(1 / 0.841621234, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "options", "code"),
    [
        ({"lower": [None, 20], "upper": [10, 10]}, {}, "reversed_bounds"),
        ({"lower": [None, 0], "upper": [0, None]}, {"form": "log_linear"}, "non_positive_outcome"),
        ({"lower": [0, 0], "upper": [0, 5]}, {"distribution": "weibull"}, "non_positive_outcome"),
        ({"count": [0, 0]}, {}, "not_identified"),
        ({"lower": [None, None], "upper": [None, None]}, {}, "not_identified"),
        ({"lower": None, "upper": None, "category": ["a", "b"], "categories": ["a", "b"]}, {}, "wrong_outcome"),
        ({"mean": [3, 4], "variance": [1, 1]}, {}, "wrong_outcome"),
        ({"lower": None, "upper": None, "mean": [3, 4]}, {}, "missing_variance"),
        ({"lower": None, "upper": None, "mean": [3, 4], "variance": [1, 1]}, {"form": "log_linear"}, "wrong_outcome"),
        ({"pool": [1, 1], "covariates": {"g": ["a", "b"]}}, {}, "invalid_pool"),
        ({"pool": [1, 1], "upper": [12, 20]}, {}, "invalid_pool"),
        ({"pool": [1, 1]}, {"method": "two_step"}, "unsupported_method"),
        ({}, {"method": "em", "distribution": "logistic"}, "unsupported_method"),
        ({}, {"scores": [1, 2]}, "invalid_scores"),
        ({}, {"rounded": {"width": 1}}, "wrong_outcome"),
        ({}, {"release": "census"}, "invalid_source"),
    ],
)
def test_bad_input(change, options, code):
    assert refusal(grouped, {"count": [5, 7], "lower": [None, 10], "upper": [10, 20]} | change, **options).code == code


def test_the_american_community_survey_with_each_area_as_a_level(shared):
    frame = pd.read_csv(shared / "data/published/acs_2014_B19001_blockgroups.csv", skiprows=1)
    counts = frame.filter(like="Estimate").to_numpy()[:, 1:]
    cuts = [1000.0 * each for each in (10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 75, 100, 125, 150, 200)]
    table = bracket_table(counts, cuts, area=[f"area {each}" for each in range(len(counts))])
    for options in ({"form": "log_linear"}, {"link": "logit"}):
        result = fit(table, **options)
        assert sum(row.term == "area" for row in result.coefficients) == 621
        assert result.convergence.iterations < 10


BOUNDS = st.sampled_from([None, -1e100, -3, 0, 1e-300, 1, 2, 2.000000001, 5, 1e9, 1e100])
ROWS = st.tuples(
    st.sampled_from("abc"),
    st.sampled_from([0, 1, 2.5, 1e9, -1e100]),
    st.sampled_from([0, 1e-300, 0.5, 3, 40, 1e15]),
    BOUNDS,
    BOUNDS,
)
METHODS = ["em", "initial", "moment", "two_step", "midpoint", "sheppard", "rank_one"]


@settings(max_examples=60)
@given(
    st.lists(ROWS, max_size=4),
    st.booleans(),
    st.sampled_from([*GROUPED, *ORDINAL, *({"method": each} for each in METHODS), None]),
)
def test_odd_tables_give_a_finite_answer_or_a_refusal(rows, alone, options):
    rows = [(*row[:3], *(sorted(row[3:]) if None not in row[3:] else row[3:])) for row in rows]
    g, x, count, lower, upper = ([row[at] for row in rows] for at in range(5))
    table = {"covariates": {"g": g, "x": x}, "count": count, "lower": lower, "upper": upper}
    table = table if alone and rows else joined(incomes(), table)
    asked = {"marginal_effects": True, "predict": [{"g": table["covariates"]["g"][0], "x": 3}]}
    try:
        result = tobit(table, **asked) if options is None else fit(table, **options, **asked)
    except InputError:
        return
    assert result.coefficients[0].estimate is None or np.isfinite(result.coefficients[0].estimate)
    assert result.sigma is None or result.sigma > 0
