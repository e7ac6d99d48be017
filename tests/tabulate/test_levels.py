import datetime
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.read.rows.spelling import level_of
from tabreg.tabulate.levels import crossed_label, crossed_parts
from tests.tabulate.helpers import count, csv, note_codes, parquet, refusal, spec_of


def levels_of(values, write=csv, **factor):
    summary, report = count(write({"g": values, "y": range(len(values))}), spec_of({"name": "g"} | factor))
    return dict(zip(summary.levels[0], summary.by_level[0].count.tolist(), strict=True)), note_codes(report)


def test_spellings_of_one_value_are_one_level():
    values = ["1", "1.0", " 1 ", "1e+00", "caf\u00e9", "cafe\u0301\u00a0", "a  b", "a b", "TRUE", "true", "-0.0", "0"]
    assert levels_of(values) == ({"0": 2, "1": 4, "a b": 2, "café": 2, "true": 2}, set())


def test_what_r_and_spreadsheets_do_to_a_code_is_undone():
    assert levels_of(["1e+05", "100000", '="01"', "01"])[0] == {"01": 2, "100000": 2}


def test_codes_stay_as_they_are():
    values = ["01", "1", "001", "1E5", "+1", "12345678901234567890", "12345678901234567891"]
    assert levels_of(values)[0] == dict.fromkeys(values, 1)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pl.Series([2, None, 1], dtype=pl.Int8), ["1", "2"]),
        (pl.Series([-128, 127], dtype=pl.Int8), ["-128", "127"]),
        (pl.Series([2**64 - 1, None, 5], dtype=pl.UInt64), ["5", str(2**64 - 1)]),
        (pl.Series([1.0, float("nan"), None, 2.5, 1e22, 1e-7]), ["0.0000001", "1", "2.5", "1" + "0" * 22]),
        (pl.Series([0.1, 3], dtype=pl.Float32), ["0.1", "3"]),
        ([Decimal("1.00"), Decimal("2.50")], ["1", "2.5"]),
        ([True, None, False], ["false", "true"]),
        ([datetime.date(2020, 1, 2)], ["2020-01-02"]),
        ([datetime.datetime(2020, 1, 2), datetime.datetime(2020, 1, 2, 3)], ["2020-01-02", "2020-01-02 03:00:00"]),
        (pl.Series(["b", None, "a "], dtype=pl.Categorical), ["a", "b"]),
        (pl.Series(["b", "a"], dtype=pl.Enum(["b", "unused", "a"])), ["a", "b"]),
        ([b"a", b"b"], ["a", "b"]),
        ([None, None], []),
    ],
)
def test_typed_columns_give_the_levels_that_text_would(values, expected):
    assert list(levels_of(values, parquet)[0]) == expected


def test_discovered_levels_are_in_natural_order():
    expected = ["-10", "-2", "1.25", "1.5", "9", "10", "5-9", "10-14", "a2", "a10", "B", "école", "f"]
    assert list(levels_of(expected[::-1])[0]) == expected


def test_declared_levels_keep_their_order_and_spelling_even_if_empty():
    levels, _ = levels_of(["1", "true", "1.10", "1.1"], levels=["z", "TRUE", "1.0", "1.1", "1.10"])
    assert list(levels.items()) == [("z", 0), ("TRUE", 1), ("1.0", 1), ("1.1", 1), ("1.10", 1)]


def test_likely_slips_are_reported_and_left_alone():
    assert levels_of(["NA", "None", "x"]) == ({"NA": 1, "None": 1, "x": 1}, {"na_as_level"})
    assert levels_of(["Male", "male"]) == ({"Male": 1, "male": 1}, {"levels_differ_in_case"})
    assert levels_of(["1.1", "1.10"]) == ({"1.1": 2}, {"values_joined"})


def test_a_decimal_comma_in_a_level_is_a_decimal_point():
    assert count("g;y\n1,5;1\n2,0;2,5\n")[0].levels == [["1.5", "2"]]
    assert count('g,y\n"1,5",1\n')[0].levels == [["1,5"]]


def test_breaks_give_every_level_in_order():
    assert list(levels_of([10], breaks=[9, 12.5])[0]) == ["under 9", "9 to under 12.5", "12.5 or more"]
    assert list(levels_of([10], breaks=[-1, 9], closed="right")[0]) == ["-1 or less", "over -1 to 9", "over 9"]
    assert levels_of([10], breaks=[9], levels=["low", "high"])[0] == {"low": 0, "high": 1}


def test_crossed_levels_follow_their_parents():
    rows, crossed = "a,b,y\nf,10,1\nm,9,2\nf,9,3\n", {"name": "c", "cross": ["a", "b"]}
    first = {"name": "a", "levels": ["m", "f"]}
    assert count(rows, spec_of(first, "b", crossed))[0].levels[2] == ["m:9", "f:9", "f:10"]
    summary, _ = count(rows, spec_of(first, {"name": "b", "levels": [9, 10]}, crossed))
    assert summary.levels[2] == ["m:9", "m:10", "f:9", "f:10"]
    assert summary.by_level[2].count.tolist() == [1, 0, 1, 1]


def test_a_declared_product_that_is_too_large_is_refused_before_reading():
    parents = [{"name": name, "breaks": list(range(999))} for name in "abc"]
    assert refusal("", spec_of(*parents, {"name": "d", "cross": list("abc")})).extra["limit"] == "max_levels"


@given(st.lists(st.text(":\\a\n", max_size=4), min_size=2, max_size=3))
def test_crossed_labels_cannot_collide(parts):
    assert crossed_parts(crossed_label(parts)) == parts


@given(st.text(" \t\r\n\u00a0\u0301e01.+-E", max_size=8))
def test_a_level_is_its_own_spelling(text):
    assert level_of(level_of(text)) == level_of(text)


@pytest.mark.parametrize("level", ["x" * 1001, "a\0b"])
def test_a_level_that_cannot_be_published_is_refused(level):
    assert refusal(parquet({"g": ["a", level], "y": [1, 2]})).extra == {"line": 2, "column": "g"}


def test_the_first_line_at_fault_is_named():
    values = ["a"] * 5 + [f"other{at}" for at in range(500)]
    assert refusal(csv({"g": values, "y": range(505)}), spec_of({"name": "g", "levels": ["a"]})).extra["line"] == 7


def test_a_row_of_totals_is_reported():
    assert levels_of(["a", "Total"])[1] == {"total_as_level"}


@pytest.mark.usefixtures("small_blocks")
def test_levels_that_share_a_slot_in_the_dictionary_stay_apart(monkeypatch):
    monkeypatch.setattr("tabreg.read.rows.dictionary._MOST_BITS", 2)
    values = [f"level{at % 30}" for at in range(300)]
    assert levels_of(values)[0] == dict.fromkeys(values, 10)
