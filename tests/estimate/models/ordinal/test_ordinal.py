import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.estimate.likelihood.helpers import (
    assert_same_fit,
    codes,
    column,
    expanded,
    incomes,
    ordinal,
    refusal,
    rows_of,
)


def with_categories(table, names):
    return {
        "covariates": table["covariates"],
        "count": table["count"],
        "category": list(names) * 6,
        "categories": list(names),
    }


def test_categories_and_brackets_give_one_fit():
    result = ordinal(with_categories(incomes(), "vwxyz"))
    assert_same_fit(result, ordinal(incomes()))
    assert [each.between for each in result.thresholds] == [list(pair) for pair in ("vw", "wx", "xy", "yz")]
    assert [row.term for row in result.coefficients] == ["g", "g", "x"]


def test_two_categories_are_a_binary_probit():
    table = expanded(incomes())
    high = [(each or 0) >= 20 for each in table["lower"]]
    binary = {"covariates": table["covariates"], "count": table["count"], "category": high, "categories": [False, True]}
    result = ordinal(binary, terms=["x"], marginal_effects=True)
    probit = sm.Probit(np.array(high, float), sm.add_constant(table["covariates"]["x"])).fit(disp=0, tol=1e-12)
    assert column(result) == pytest.approx([probit.params[1], -probit.params[0]])
    assert column(result, "std_error") == pytest.approx(probit.bse[::-1])
    effect, wanted = result.marginal_effects[0].probabilities[1], probit.get_margeff()
    assert (effect.estimate, effect.std_error) == pytest.approx((wanted.margeff[0], wanted.margeff_se[0]))


@pytest.mark.parametrize("empty", [0, 2, 4])
def test_an_empty_category_is_left_out(empty):
    table = with_categories(incomes(), "vwxyz")
    table["count"] = [0 if row % 5 == empty else count for row, count in enumerate(table["count"])]
    result, names = ordinal(table), [name for at, name in enumerate("vwxyz") if at != empty]
    rest = rows_of(table | {"categories": None}, [row for row in range(30) if row % 5 != empty])
    assert_same_fit(result, ordinal(rest | {"categories": names}))
    assert result.thresholds[1].between == names[1:3]
    assert codes(result) == {"empty_category"}


def test_scores_with_no_covariates_are_the_means_of_a_cut_normal():
    result = ordinal(incomes(), terms=[])
    cuts = stats.norm.ppf(np.reshape(incomes()["count"], (6, 5)).sum(axis=0).cumsum()[:-1] / result.n)
    assert column(result) == pytest.approx(cuts)
    assert [each.score for each in result.category_scores] == pytest.approx(
        stats.truncnorm.mean([-np.inf, *cuts], [*cuts, np.inf])
    )


def test_categories_that_are_always_pooled_share_their_thresholds():
    result = ordinal(incomes() | {"pool": [row // 5 if row % 5 > 2 else None for row in range(30)]})
    assert result.thresholds[-1].between == ["20 to 35", "35 to 60 + above 60"]
    assert codes(result) == {"joined_categories"}


def test_contrasts_and_the_covariance_matrix():
    weights = [{"term": "g", "level": "b", "weight": 1}, {"term": "g", "level": "a", "weight": -1}]
    result = ordinal(incomes(), contrasts=[{"weights": weights}], covariance_matrix=True)
    wanted = ordinal(incomes(), coding="reference").coefficients[0]
    assert (result.contrasts[0].estimate, result.contrasts[0].std_error) == pytest.approx(
        (wanted.estimate, wanted.std_error)
    )
    assert np.diag(result.covariance_matrix) == pytest.approx(column(result, "std_error")[:3] ** 2)


def test_refusals():
    table = with_categories(incomes(), "vwxyz")
    assert refusal(ordinal, table | {"categories": list("vwxy")}).code == "unknown_category"
    assert refusal(ordinal, table | {"category": ["v"] * 30}).code == "not_identified"
    assert refusal(ordinal, {"count": [1, 2], "lower": [0, 1], "upper": [2, 3]}).code == "overlapping_brackets"
    assert refusal(ordinal, {"count": [5, 5], "mean": [1, 2], "variance": [1, 1]}).code == "wrong_outcome"


def test_a_bracket_that_spans_finer_ones_is_a_pool_of_them():
    table = rows_of(incomes(), [0, 1, *range(3, 30)])
    table["count"][1], table["upper"][1] = 41 + 22, 35
    assert_same_fit(ordinal(table), ordinal(incomes() | {"pool": [None, 1, 1] + [None] * 27}))
