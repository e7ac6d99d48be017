"""A formula's spec gives the fit that statsmodels gives on the rows."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import tabreg
from tabreg.disclosure.protection.exact import exact_content
from tabreg.documents.errors import InputError
from tabreg.read.draft import draft_spec
from tests.tabulate.helpers import count

RANDOM, SIZE = np.random.default_rng(0), 300
ROWS = pd.DataFrame(
    {
        "id": range(SIZE),
        "wage": RANDOM.lognormal(3, 0.5, SIZE),
        "age": RANDOM.integers(18, 65, SIZE),
        "kids": RANDOM.integers(0, 3, SIZE),
        "sex": RANDOM.choice(["f", "m"], SIZE),
        "region": RANDOM.choice(["east", "north", "o'west"], SIZE),
        "union": RANDOM.choice(["no", "yes"], SIZE),
        "hours worked": RANDOM.uniform(1, 50, SIZE),
    }
)


def draft(formula, rows=ROWS, **options):
    return draft_spec(io.BytesIO(rows.to_csv(index=False).encode()), "d", formula=formula, **options)


@pytest.mark.parametrize(
    ("ours", "patsys"),
    [
        ("log(wage) ~ sex + age + I(age^2)", "np.log(wage) ~ sex + age + I(age**2)"),
        (
            "wage / 10 ~ factor(kids) + log(`hours worked` + 1)",
            "I(wage / 10) ~ C(kids) + np.log(Q('hours worked') + 1)",
        ),
        ("wage ~ i.kids + hours_worked | region", "wage ~ C(kids) + Q('hours worked') + region"),
        ("wage ~ sex * region + age * kids", "wage ~ sex * region + age * kids"),
        ("wage ~ region * age + sex:kids", "wage ~ region * age + sex:kids"),
        ("wage ~ I(age > 30 & sex == 'f') * kids", "wage ~ I((age > 30) & (sex == 'f')) * kids"),
        ("union ~ I(region %in% c('east', 'north'))", "I(1 * (union == 'yes')) ~ I(region.isin(['east', 'north']))"),
        ("wage > 20 ~ pmin(age, 40)", "I(1 * (wage > 20)) ~ np.minimum(age, 40)"),
        ("wage ~ i.kids##c.age + sex#union", "wage ~ C(kids) * age + sex:union"),
        ("wage ~ I((age - 40) %% 7) + I((age - 40) %/% 7L)", "wage ~ I((age - 40) % 7) + I((age - 40) // 7)"),
        ("wage ~ log1p(kids) + as.integer(age / 10)", "wage ~ np.log1p(kids) + I(age // 10)"),
        ("wage ~ is.na(nullif(kids, 0))", "wage ~ I(kids == 0)"),
        ("wage ~ . - kids", "wage ~ age + sex + region + union + Q('hours worked')"),
    ],
)
@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_the_fit_is_that_of_the_rows(ours, patsys, layout):
    drafted = draft(ours, layout=layout)
    summary, _ = count(ROWS.to_csv(index=False), drafted.spec)
    fit, expected = tabreg.fit_linear(exact_content(summary), terms=drafted.terms), smf.ols(patsys, ROWS).fit()
    assert (fit.r_squared, fit.df_residual) == (pytest.approx(expected.rsquared), expected.df_resid)


def test_a_categorical_is_a_factor_in_its_own_order_even_if_it_holds_numbers():
    rows = ROWS.assign(
        kids=pd.Categorical(ROWS["kids"]), region=pd.Categorical(ROWS["region"], ["north", "o'west", "east"], True)
    )
    expected = smf.ols("wage ~ kids + region", rows).fit().params
    fit = tabreg.fit("wage ~ kids + region", rows, rows=True, coding="reference")
    assert dict(fit.params) == pytest.approx(dict(expected))


@pytest.mark.parametrize(
    ("term", "hint"),
    [("poly(age, 2)", r"I\(x\^2\)"), ("C(kids, Treatment(1))", "reference"), ("I(-age %% 7)", "paren")],
)
def test_what_cannot_be_counted_has_a_hint(term, hint):
    with pytest.raises(InputError, match=hint):
        draft(f"wage ~ {term}")


def test_numbers_that_a_stray_word_makes_a_factor_are_noted():
    drafted = draft("wage ~ kids + sex", ROWS.assign(kids=["?", *ROWS["kids"][1:]]))
    assert [(note.code, "'kids'" in note.message) for note in drafted.notes] == [("numbers_as_factor", True)]


def test_the_numbered_points_of_a_scale_are_categories_and_not_brackets():
    scale = ["1 - Poor", "2 - Fair", "10 - Good"]
    assert draft("health ~ 1", pd.DataFrame({"health": scale[::-1] * 2})).spec.outcome.categories == scale


def test_variables_bear_the_formulas_names():
    drafted = draft("log(wage) ~ sex + age + I(age^2) | region")
    assert drafted.spec.model_dump(exclude_defaults=True, exclude={"name"}) == {
        "outcome": {"name": "log(wage)", "column": "wage", "transform": "log"},
        "factors": [{"name": "sex"}, {"name": "region"}],
        "numerics": [{"name": "age"}, {"name": "I(age^2)", "column": "age", "power": 2}],
    }
    assert drafted.absorbed == ["region"]


def test_rs_na_and_brackets_are_read_for_what_they_are():
    rows = pd.DataFrame({"income": ["0-9", "10-19", "20+", "Refused"] * 5, "job": ["a", "NA"] * 10})
    spec = draft("log(income) ~ job", rows).spec
    assert (spec.outcome.bracket_labels, spec.outcome.missing, spec.factors[0].missing) == (True, ["Refused"], ["NA"])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("wage ~ agee", "Is it 'age'"),
        ("wage ~ poly(age, 2)", "no function 'poly'"),
        ("wage ~ wage + age", "both sides"),
        ("region ~ age", "`event` or its `categories`"),
        ("~ age", "outcome's column"),
        ("wage ~ I(__import__('os'))", "no function"),
    ],
)
def test_a_formula_that_cannot_be_met_says_why(formula, words):
    with pytest.raises(InputError, match=words):
        draft(formula)
