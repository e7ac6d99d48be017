from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.documents.errors import InputError
from tabreg.estimate.design.formula import Formula

NAMES = ["a", "b", "c"]


# R: attr(terms(y ~ FORMULA, data = data.frame(y = 1, a = 1, b = 1, c = 1)), "term.labels")
@pytest.mark.parametrize(
    ("right", "terms"),
    [
        ("a + b + a", "a b"),
        ("1", ""),
        (". - b", "a c"),
        ("a * b", "a b a:b"),
        ("a * b:c", "a b:c a:b:c"),
        ("a:b + b:a + a:a", "a a:b"),
        ("(a + b) * c", "a b c a:c b:c"),
        (".^2", "a b c a:b a:c b:c"),
        ("a * b * c - c:b:a - a", "b c a:b a:c b:c"),
    ],
)
def test_terms_are_rs(right, terms):
    assert sorted(Formula.parse(f"y ~ {right}").right_side(NAMES).terms) == sorted(terms.split())


def test_awkward_names():
    names = ["age", "age-group", "Size (m2)", "Marital status", "1", "x", "X"]
    formula = Formula.parse("""log("net ~ pay") ~ age-group + Size (m2):AGE + marital_status + `1` + 'X'""")
    assert formula.outcome() == ("net ~ pay", True)
    assert formula.right_side(names).terms == ["age-group", "Size (m2):age", "Marital status", "1", "X"]
    assert Formula.parse("log(y) ~ 1").outcome(known="log(y)") == ("log(y)", False)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y + a", "needs a `~`"),
        ("y ~", "term is missing"),
        ("y ~ a +", "term is missing"),
        ("y ~ a - 1", "intercept"),
        ("y ~ 0 + a", "intercept"),
        ("y ~ a^2", "must be tabulated"),
        ("y ~ sqrt(a)", "not applied"),
        ("y ~ log(a)", "to be numeric"),
        ("y ~ I(a + b)", "not applied"),
        ("y ~ C(a, Treatment(1))", "`reference`"),
        ("y ~ (a + b", "not closed"),
        ("y ~ a ~ b", "out of place"),
        ("y ~ a + d", "'a', 'b', 'c'"),
        ("y ~ " + "(" * 5000 + "a", "cannot be read"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_formula_says_why(formula, words):
    with pytest.raises(InputError, match=words):
        Formula.parse(formula).right_side(NAMES)


@settings(max_examples=300)
@given(st.text("abc.12+-*:^()`'\" ~\n", max_size=12))
def test_any_text_gives_known_terms_or_a_clear_error(right):
    with suppress(InputError):
        assert all(set(term.split(":")) <= set(NAMES) for term in Formula.parse(f"y ~ {right}").right_side(NAMES).terms)
