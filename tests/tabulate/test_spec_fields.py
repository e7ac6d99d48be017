"""What a spec says in place of editing the file: `where`, `expression`, `groups`, `missing` and the outcome's kinds."""

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tests.tabulate.helpers import assert_same, count, csv, level_means, note_codes, parquet, refusal, spec_of

PEOPLE = {
    "age": [15, 25, 35, None, 55, 9],
    "race": ["Mexican", "Hispanic", "White", "White", "Mexican", "Other"],
    "income": [0, 100, 200, 300, 400, 500],
    "y": [1, 2, 3, 4, 5, 6],
}


def counts(summary, at=0):
    return dict(zip(summary.levels[at], summary.level_counts(at).tolist(), strict=True))


@pytest.mark.parametrize("save", [csv, parquet])
@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_a_spec_gives_what_the_edited_file_gives(save, layout):
    spec = spec_of(
        {"name": "race", "groups": {"Hispanic": ["Hispanic", "Mexican"]}},
        {"name": "old", "expression": "CASE WHEN age > 30 THEN 'yes' ELSE 'no' END"},
        numerics=[{"name": "x", "expression": "ln(income) * 2"}],
        where="age >= 20",
        layout=layout,
    )
    summary, report = count(save(PEOPLE), spec)
    edited = {
        "race": ["Hispanic", "White", "Hispanic"],
        "old": ["no", "yes", "yes"],
        "x": 2 * np.log([100, 200, 400]),
        "y": [2, 3, 5],
    }
    assert_same(summary, count(csv(edited), spec_of("race", "old", numerics=[{"name": "x"}], layout=layout))[0])
    assert (report.rows_read, report.rows_filtered, report.rows_used, report.dropped) == (6, 3, 3, {})
    assert "where_missing" in note_codes(report)
    again, reported = count(dump_summary(summary, report), spec)
    assert_same(again, summary)
    assert reported.rows_filtered == 3


def test_no_row_changes_what_another_is_read_as():
    """A private release rests on this."""
    spec = spec_of(
        {"name": "g", "expression": "CASE WHEN a = b THEN a WHEN c IS NULL THEN 'none' ELSE round(y / 2) END"},
        outcome={"name": "b", "event": "1"},
        numerics=[{"name": "x", "expression": "coalesce(ln(nullif(y, 0)), -1)", "missing": ["3"]}],
        where="a <> 'z' OR y > 1",
    )
    random = np.random.default_rng(0)
    texts = ["1", "1.0", "01", "z", "Z", "NA", "None", "", "true"]
    lines = [
        f"{','.join(random.choice(texts, 3))},{random.choice(['0', '2.5', '3', '1e1', 'NA'])}\n" for _ in range(40)
    ]
    alone = [count("a,b,c,y\n" + line, spec)[0] for line in lines]
    assert sum(each.people for each in alone) > 15
    assert_same(merge(alone), count("a,b,c,y\n" + "".join(lines), spec)[0])


def test_rows_that_are_left_out_can_hold_anything():
    spec = spec_of({"name": "g", "levels": ["a"]}, where="kind = 'person'")
    rows = "kind,g,y\nhouse,?,many\nperson,a,1\nperson,a,3\n"
    assert level_means(count(rows, spec)[0]) == {"a": 2}
    assert refusal(rows + "house,?,few\nperson,b,3\n", spec).extra == {"line": 6, "column": "g"}


def test_a_missing_code_belongs_to_its_variable():
    rows = "age,smoker,y\n7,1,1\n9,2,2\n30,9,3\n40,7.0,4\n"
    summary, report = count(rows, spec_of({"name": "smoker", "missing": [7, 9]}, numerics=[{"name": "age"}]))
    assert (counts(summary), report.dropped) == ({"1": 1, "2": 1}, {"smoker": 2})


def test_missing_codes_are_those_of_an_expressions_columns_and_not_of_its_result():
    spec = spec_of({"name": "sum", "expression": "a + b", "missing": ["9"]}, missing=["-1"])
    summary, report = count("a,b,y\n4,5,1\n9,1,2\n1,-2,3\n-1,3,4\n", spec)
    assert (counts(summary), report.dropped) == ({"-1": 1, "9": 1}, {"sum": 2})


def test_an_undefined_value_is_refused_by_its_line():
    fault = refusal(csv(PEOPLE), spec_of(numerics=[{"name": "x", "expression": "ln(income)"}]))
    assert (fault.code, fault.extra) == ("undefined_expression", {"line": 2, "column": "x"})
    assert count(csv(PEOPLE), spec_of(where="income > 0 AND ln(income) > 5"))[1].rows_used == 4


def test_na_is_missing_to_a_filter_unless_it_is_a_level():
    rows = "country,note,y\nNA,NA,1\nZA,1.5,2\nZA,,3\nZA,None,4\n"
    assert count(rows, spec_of(where="note IS NOT NULL"))[1].rows_used == 2
    assert count(rows, spec_of(where="country = 'NA'"))[1].rows_used == 1
    assert count(rows, spec_of("country", where="country <> 'ZA'"))[1].rows_used == 1
    assert "levels_differ_in_case" in note_codes(count(rows, spec_of(where="country IN ('NA', 'za')"))[1])


def test_dates_are_compared_only_in_isos_form():
    rows, spec = (
        "day,y\n2019-12-31,1\n2020-01-01 00:00:00,2\n2020-01-01T09:00:00,3\n",
        spec_of(where="day >= '2020-01-01'"),
    )
    assert count(rows, spec)[1].rows_used == 2
    assert refusal(rows + "01/02/2020,4\n", spec).extra["line"] == 5


def test_an_event_is_one_and_any_other_answer_is_nought():
    rows = "g,vote\na,Y\na,N\na,A\na,Y\na,\na,NA\n"
    summary, report = count(rows, spec_of("g", outcome={"name": "vote", "event": "Y"}))
    assert (level_means(summary), report.dropped) == ({"a": 0.5}, {"vote": 2})
    assert {"event_others", "na_as_missing"} <= note_codes(report)
    assert "event_absent" in note_codes(count(rows, spec_of("g", outcome={"name": "vote", "event": "Yes"}))[1])
    assert_same(load_summary(dump_summary(summary), summary.spec), summary)


@pytest.mark.parametrize("event", [True, 1])
def test_an_event_can_be_a_condition(event):
    spec = spec_of("race", outcome={"name": "rich", "expression": "income > 250", "event": event})
    assert level_means(count(csv(PEOPLE), spec)[0]) == {"Hispanic": 0, "Mexican": 0.5, "Other": 1, "White": 0.5}


def test_categories_are_the_last_factor_of_pairwise_tables():
    spec = spec_of("g", outcome={"name": "h", "categories": ["Poor", "Fair", "Good"]}, numerics=[{"name": "x"}])
    summary, _ = count("g,h,x\na,Good,1\na,Poor,2\nb,Good,6\n", spec)
    assert summary.crosstab(0, 1).tolist() == [[1, 0, 1], [0, 0, 1]]
    assert level_means(summary, 1)["Good"] == 3.5
    assert refusal("g,h,x\na,Good,1\na,Superb,2\n", spec).extra == {"line": 3, "column": "h"}


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_bounds_are_read_from_the_labels_of_all_the_parts_together(layout):
    spec = spec_of("g", outcome={"name": "y", "bracket_labels": True}, layout=layout, where="g <> 'x'")
    parts = ["g,y\na,5000-9999\nx,Refused\n", "g,y\nb,10000 or more\nb,0-4999\nb,0-4999\n", "g,y\nx,?\n"]
    pooled = merge(load_summary(dump_summary(count(part, spec)[0]), spec) for part in parts)
    whole, report = count("g,y\n" + "".join(part[4:] for part in parts), spec)
    assert pooled.spec.outcome.intervals == [[0, 5000], [5000, 10000], [10000, None]]
    assert_same(pooled, whole)
    declared = {"name": "y", "bracket_labels": dict(reversed(whole.spec.outcome.labelled_brackets.items()))}
    assert_same(
        whole, count(parts[0] + parts[1][4:], spec_of("g", outcome=declared, layout=layout, where=spec.where))[0]
    )
    assert "brackets_read" in note_codes(report)
    assert refusal("g,y\na,0-4999\na,Refused\n", spec).code == "unreadable_bracket"


def test_single_precision_on_a_cut_point_is_on_it():
    rows = parquet({"dose": pl.Series([0.6, 0.7, 0.8], dtype=pl.Float32), "y": [1, 2, 3]})
    for closed, below in (("left", 1), ("right", 2)):
        assert count(rows, spec_of({"name": "dose", "breaks": [0.7], "closed": closed}))[0].level_counts(0)[0] == below
    assert count(rows, spec_of(where="dose >= 0.7"))[1].rows_used == 2
    assert count(rows, spec_of(numerics=[{"name": "dose"}], layout="cells"))[0].values[:, 0].tolist() == [0.6, 0.7, 0.8]
    censored = spec_of(outcome={"name": "dose", "limits": {"lower": 0.6, "upper": 0.7}}, layout="cells")
    assert count(rows, censored)[0].cells.count.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"numerics": [{"name": "x", "expression": "x" * 9000}] * 12}, "characters in all"),
        ({"where": "log(y) > 0"}, "Write ln or log10"),
        ({"outcome": {"name": "y", "column": "a", "expression": "b"}}, "not both"),
        ({"outcome": {"name": "y", "event": "a", "categories": ["a", "b"]}}, "not both"),
        ({"outcome": {"name": "y", "event": "a", "transform": "log"}}, "no `transform`"),
        ({"outcome": {"name": "y", "bracket_labels": {"a": [2, 1], "b": [3, None]}}}, "'a' needs"),
        ({"factors": [{"name": "g", "groups": {"a": ["x"], "b": ["x"]}}]}, "distinct"),
        ({"factors": [{"name": "g", "levels": ["x", "y"], "groups": {"a": ["x"]}}]}, "each of the `groups`"),
    ],
)
def test_a_spec_that_contradicts_itself_is_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        spec_of(**fields)


def test_a_summary_for_another_filter_is_refused_but_not_one_for_another_spelling():
    summary = dump_summary(count(csv(PEOPLE), spec_of(where="age >= 20"))[0])
    assert count(summary, spec_of(where='("age">=20.0)'))[0].people == 3
    assert refusal(summary, spec_of(where="age > 20")).code == "spec_mismatch"


def test_a_group_takes_the_very_spelling_of_its_member():
    spec = spec_of({"name": "g", "groups": {"first": ["1.1"], "tenth": ["1.10"]}})
    assert counts(count("y,g\n1,1.1\n2,1.10\n3,1.10\n", spec)[0]) == {"first": 1, "tenth": 2}
    twins = spec_of(outcome={"name": "g", "categories": ["1.1", "1.10"]})
    assert refusal("g\n1.1\n1.10\n", twins).code == "invalid_spec"


def test_an_ordered_factors_groups_stand_where_their_members_did():
    spec = spec_of({"name": "y2", "column": "y", "ordered": True, "groups": {"low": ["1", "2"], "high": ["5", "6"]}})
    assert count(csv(PEOPLE), spec)[0].levels == [["low", "3", "4", "high"]]


def test_a_slip_in_a_groups_members_is_noted():
    spec = spec_of({"name": "race", "groups": {"Latino": ["mexican", "Hispanic"], "Asian": ["Chinese"]}})
    assert note_codes(count(csv(PEOPLE), spec)[1]) == {"levels_differ_in_case", "group_absent"}


def test_text_in_double_quotes_and_an_inexact_code_get_a_hint():
    assert "single quotes" in refusal(csv(PEOPLE), spec_of(where='race = "White"')).detail
    with pytest.raises(ValidationError, match="single quotes"):
        spec_of(where="id = 9007199254740993")


def test_single_precision_is_on_the_cut_point_of_a_logarithm_too():
    spec = spec_of(outcome={"name": "y", "transform": "log", "brackets": [float(np.log(0.7))]})
    assert list(counts(count(parquet({"y": np.array([0.6, 0.7, 0.8], "f4")}), spec)[0]).values()) == [1, 2]
