"""SQLite is the independent reading of the same text."""

import math
import sqlite3
from contextlib import closing, suppress
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.expressions import ExpressionError, parse

NAN = math.nan
VALUES = [-2.5, 0.0, 1.0, 3.0, None]
ROWS = [(a, b) for a in VALUES for b in VALUES]
COLUMNS = dict(zip("ab", np.array(ROWS, float).T, strict=True))
# Each is filled with expressions. A CASE with an ELSE is left out, as it differs from SQL's on purpose.
SHAPES = [
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "=", "<>", "<", ">=", "AND", "OR")),
    *("{} - {} * {}", "(NOT {})", "({} IS NULL)", "({} IS NOT NULL)", "({} NOT IN (1, 3))", "abs({})", "round({})"),
    *("({} BETWEEN {} AND {})", "CASE WHEN {} THEN {} WHEN {} THEN {} END", "coalesce({}, {})", "least({}, {})"),
]


def random_text(random, depth):
    if not depth:
        return random.choice(["a", "b", "a", "b", "1.0", "2.5"])
    return random.choice(SHAPES).format(*(random_text(random, random.randrange(depth)) for _ in range(4)))


@pytest.mark.parametrize("seed", range(150))
def test_values_are_sqls(seed):
    text = f"0 * coalesce(a, 0) + {random_text(Random(seed), 3)}"
    with closing(sqlite3.connect(":memory:")) as database:
        query = f"SELECT {text.replace('least', 'min')} FROM (SELECT ? AS a, ? AS b)"
        expected = np.array([database.execute(query, row).fetchone()[0] for row in ROWS], float)
    np.testing.assert_allclose(parse(text).evaluate(COLUMNS), expected)
    assert parse(parse(text).canonical) == parse(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CASE WHEN x < 3 THEN 0 ELSE 1 END", [0, 1, NAN]),
        ("CASE WHEN x < 3 THEN 0 WHEN x IS NULL THEN 9 ELSE 1 END", [0, 1, 9]),
        ("CASE x WHEN 1 THEN 5 ELSE 6 END", [5, 6, NAN]),
        ("2 * x^2 / 4", [0.5, 8, NAN]),
        ("x^0", [1, 1, NAN]),
        ("-x % 3", [-1, -1, NAN]),
        ("LN(x) + log10(x * 25) + floor(sqrt(x + 1))", [math.log10(25) + 1, math.log(4) + 4, NAN]),
        ("greatest(x, 2)", [2, 4, NAN]),
        ("nullif(x, 4)", [1, NAN, NAN]),
        ("ifelse(x > 2, 7, 8)", [8, 7, NAN]),
    ],
)
def test_a_missing_value_gives_a_missing_result(text, expected):
    np.testing.assert_allclose(parse(text).evaluate({"x": [1, 4, NAN]}), expected)


def test_a_column_may_bear_a_keywords_name():
    assert parse('union + limit + show + Sepal.Length + "a ""b"""').columns == [
        "union",
        "limit",
        "show",
        "Sepal.Length",
        'a "b"',
    ]


def test_a_column_is_read_as_its_use_asks():
    readings = parse("a = 'x' AND b > c AND d = e AND f IS NULL AND g AND h >= '2020-01-01'", "truth").readings
    assert [each.kind for each in readings] == [
        "label",
        "number",
        "number",
        "label",
        "label",
        "presence",
        "number",
        "label",
    ]


@pytest.mark.parametrize(
    ("text", "expected"), [("x * x / 2", (0.5, {"x": 2})), ("-(x^2) * z", (-1, {"x": 2, "z": 1})), ("x + 1", None)]
)
def test_monomials(text, expected):
    assert parse(text).monomial() == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sum(x)", "no function 'sum'"),
        ("random() + x", "no function"),
        ("read_csv('rows.csv')", "no function"),
        ("x > (SELECT 1)", "cannot be read|something other"),
        ("abs(x) OVER ()", "no function"),
        ("x; DROP TABLE parts", "not allowed"),
        ("x::text", "not allowed"),
        ("x --1", "comments"),
        ("x > 1 & z > 1", "Use AND"),
        ("1 < x < 3", "chained"),
        ("-x^2", "two ways"),
        ("x = NULL", "IS NULL"),
        ("x > '20'", "no quotes"),
        ("x + 'a'", "is text"),
        ("x * 1e999", "finite"),
        ("1 + 1", "no column"),
        ("(" * 21 + "x" + ")" * 21, "too deeply"),
        ("NOT " * 2000 + "x", "too deeply|cannot be read"),
        ("- " * 2000 + "x", "too deeply|cannot be read"),
        (" + ".join("x" * 200), "too deeply"),
        ("nullif(" * 19 + "x" + ", 1)" * 19, "more than 500 operations"),
        ("x" * 10_001, "longer than"),
    ],
    ids=lambda text: text[:20],
)
def test_only_what_is_on_the_list_is_allowed(text, words):
    with pytest.raises(ExpressionError, match=words):
        parse(text)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [
                "x",
                "1",
                "'a'",
                '"',
                "(",
                ")",
                ",",
                ".",
                "+",
                "-",
                "*",
                "^",
                "=",
                "<",
                "AND",
                "NOT",
                "IN",
                "IS",
                "NULL",
                "CASE",
                "WHEN",
                "THEN",
                "END",
                "BETWEEN",
                "ln",
                "TRUE",
            ]
        ),
        max_size=9,
    )
)
def test_any_text_is_an_expression_or_a_clear_error(words):
    with suppress(ExpressionError):
        expression = parse(" ".join(words))
        assert parse(expression.canonical) == expression
