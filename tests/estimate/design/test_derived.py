"""Predictions and effects follow how the covariates derive from one another, or are withheld."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import tabreg
from tests.disclosure.helpers import published, summarise

RANDOM = np.random.default_rng(0)
ROWS = pd.DataFrame(
    {"x": RANDOM.integers(1, 9, 1500), "w": RANDOM.integers(2, size=1500), "sex": RANDOM.choice(["f", "m"], 1500)}
)
ROWS["y"] = (
    ROWS.x
    - 0.1 * ROWS.x**2
    + (ROWS.sex == "m") * (1 + (ROWS.x >= 5))
    + 0.2 * ROWS.w * ROWS.x
    + RANDOM.normal(size=1500)
)
BRACKETS = {"outcome": {"brackets": [1, 2, 3, 4, 5]}, "layout": "cells"}
SQUARE = {"name": "square", "column": "x", "power": 2}
BAND = {"name": "band", "column": "x", "breaks": [3, 5], "levels": ["low", "middle", "high"]}
CROSS = {"name": "both", "cross": ["sex", "band"]}


def table(factors=(), numerics=(), **spec):
    variables = {"factors": factors, "numerics": numerics}
    spec = {"name": "rows", **spec, "outcome": {"name": "y"} | spec.get("outcome", {})}
    spec |= {
        kind: [{"name": each} if isinstance(each, str) else each for each in names] for kind, names in variables.items()
    }
    return tabreg.tabulate(ROWS.to_csv(index=False).encode(), spec)


def effects(content, **options):
    fit = tabreg.fit_grouped(content, marginal_effects=True, **options)
    found = {
        (each.term, each.level): each.mean and (each.mean.estimate, each.mean.std_error)
        for each in fit.marginal_effects
    }
    return found, " ".join(each.message for each in fit.warnings)


def same(found, expected):
    assert found.keys() == expected.keys()
    assert np.array([found[key] for key in expected]) == pytest.approx(np.array(list(expected.values())), rel=1e-6)


def test_the_slope_of_a_quadratic_is_the_same_however_the_square_is_known():
    plain, declared = table([], ["x"], **BRACKETS), table([], ["x", SQUARE], **BRACKETS)
    _, b1, b2 = (row.estimate for row in tabreg.fit_grouped(declared).coefficients)
    expected, said = effects(declared)
    assert expected["x", None][0] == pytest.approx(b1 + 2 * b2 * ROWS.x.mean(), rel=1e-7)
    assert "'square' is part of" in said
    hundredths = table([], ["x", {"name": "square", "expression": "(x - 4) * (x - 4) / 100"}], **BRACKETS)
    for content, terms in [
        (plain, ["x", "x^2"]),
        (plain, ["x", "I(x ^ 2)"]),
        (hundredths, None),
        (declared.model_copy(update={"derived": None}), None),
    ]:
        same(effects(content, terms=terms)[0], expected)
    assert len(effects(declared.model_copy(update={"derived": []}))[0]) == 2


def test_a_renamed_column_is_followed_and_a_lone_square_keeps_its_own_effect():
    content = table([], [{"name": "years", "column": "x"}, SQUARE, SQUARE | {"name": "cube", "power": 3}], **BRACKETS)
    same(effects(content, terms=["square", "cube"])[0], effects(content, terms=["years^2", "years^3"])[0])
    assert list(effects(content, terms=["square"])[0]) == [("square", None)]


@pytest.mark.parametrize("as_factor", [False, True])
def test_a_product_has_the_effects_of_an_interaction(as_factor):
    product = {"name": "wx", "expression": "w * x"}
    content = table(["w"] * as_factor, ["x", product, *["w"] * (not as_factor)], **BRACKETS)
    same(effects(content)[0], effects(content, terms=["w*x"])[0])


def test_a_cross_has_the_effects_of_an_interaction():
    content = table(["sex", BAND, CROSS], **BRACKETS)
    expected = effects(content, terms=["sex*band"])[0]
    same(effects(content)[0], expected)
    same(effects(content, terms=["sex", "both"])[0], expected)
    assert {term for term, _ in effects(content, terms=["both"])[0]} == {"both"}


@pytest.mark.parametrize(
    ("factors", "numerics", "null"),
    [
        ([BAND], ["x"], {"band", "x"}),
        ([], ["x", {"name": "old", "expression": "CASE WHEN x > 4 THEN 1 ELSE 0 END"}], {"old", "x"}),
        ([], [SQUARE, SQUARE | {"name": "cube", "power": 3}], {"square", "cube"}),
    ],
)
def test_an_effect_that_the_others_cannot_follow_is_null_with_the_reason(factors, numerics, null):
    found, said = effects(table([*factors, "sex"], numerics, **BRACKETS))
    assert {term for (term, _), effect in found.items() if effect is None} == null
    assert found["sex", "m"]
    assert "made from the same column" in said


def test_a_rule_that_the_table_belies_is_not_followed():
    content = table([], ["x", SQUARE], **BRACKETS)
    content.derived[0].power = 3
    found, said = effects(content)
    assert found == {("x", None): None}
    assert "are not those that `derived` gives" in said


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_a_prediction_works_out_what_follows_and_refuses_to_guess(layout):
    content = table(["sex", BAND, CROSS], ["x", SQUARE], layout=layout)
    rows = ROWS.assign(band=pd.cut(ROWS.x, [0, 3, 5, 99], right=False))
    at = rows.index[(rows.x == 5) & (rows.sex == "m")][0]
    expected = smf.ols("y ~ sex * band + x + I(x**2)", rows).fit().fittedvalues[at]
    point = {"sex": "m", "x": 5}
    fit = tabreg.fit_linear(
        content,
        predict=[point, point | {"square": 25, "band": "high"}, point | {"square": 30}, point | {"band": "low"}],
    )
    assert [each.estimate for each in fit.predictions[:2]] == pytest.approx([expected] * 2)
    assert [each.estimate for each in fit.predictions[2:]] == [None, None]
    assert any("'square', 'band'" in each.message for each in fit.warnings)


def test_terms_take_powers_and_logarithms():
    expected = smf.ols("y ~ np.log(x) + I(x**2)", ROWS).fit()
    logged = {"name": "logged", "expression": "ln(x)"}
    for content in (table([], ["x"], layout="cells"), table([], ["x", SQUARE, logged])):
        fit = tabreg.fit_linear(content, terms=["log(x)", "x^2"], predict=[{"x": 3}])
        assert [row.estimate for row in fit.coefficients] == pytest.approx(expected.params.tolist())
        assert fit.predictions[0].estimate == pytest.approx(expected.predict(pd.DataFrame({"x": [3]}))[0])


@pytest.mark.parametrize(
    ("layout", "term", "code"),
    [("cells", "log(w)", "invalid_term"), ("cells", "sex^2", "invalid_term"), ("pairwise", "w^2", "needs_cells")],
)
def test_a_function_that_the_table_cannot_give_is_refused(layout, term, code):
    with pytest.raises(tabreg.InputError) as refused:
        tabreg.fit_linear(table(["sex"], ["w"], layout=layout), terms=[term])
    assert refused.value.code == code


def test_a_release_says_only_what_relates_its_published_covariates():
    summary = summarise(ROWS, ["sex", BAND, CROSS], [])
    assert published(summary, factors=["sex", "band"]).content.derived is None
    band, cross = published(summary, merges={"band": {"young": ["low", "middle"]}}).content.derived
    assert band.levels == ["young", "young", "high"]
    assert ["f", "young", "f:middle"] in cross.combinations
    merged = published(summary, merges={"both": {"other": ["f:low", "m:low"]}}).content.derived[-1]
    assert (merged.columns, merged.combinations) == (["sex", "x"], None)
