"""Summaries against the same figures taken directly from the rows."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN
from tests.tabulate.helpers import (
    assert_same,
    count,
    csv,
    level_means,
    note_codes,
    parquet,
    random_rows,
    refusal,
    spec_of,
)

SEEDS = st.integers(0, 10_000)
LAYOUTS = [
    {"numerics": [{"name": "x"}, {"name": "x2", "column": "x", "power": 2}]},
    {"layout": "cells", "numerics": [{"name": "x"}]},
    {"layout": "cells", "outcome": {"name": "y", "brackets": [-1, 0, 2.5]}},
    {"layout": "cells", "outcome": {"name": "y", "limits": {"lower": 0, "upper": 4}, "bounds": [-1, 3]}},
]


def assert_describes(moments, group, origin, values):
    ordered = np.sort(values, axis=0)
    assert moments.count[group] == len(values)
    np.testing.assert_allclose(origin + moments.mean[group], values.mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(moments.squares[group], len(values) * values.var(axis=0), atol=1e-9)
    np.testing.assert_allclose(moments.absolute[group], np.abs(values).sum(axis=0), atol=1e-9)
    np.testing.assert_array_equal(moments.largest[group].T[: len(values)], ordered[::-1][:2])
    np.testing.assert_array_equal(moments.smallest[group].T[: len(values)], ordered[:2])


@pytest.mark.usefixtures("small_blocks")
@given(SEEDS, st.integers(1, 60), st.lists(st.integers(1, 30), max_size=6))
def test_pairwise_tables_are_those_of_the_rows(seed, size, sizes):
    rows = random_rows(seed, size, sizes)
    names = rows.columns[: len(sizes)]
    summary, report = count(csv(rows), spec_of(*names, numerics=[{"name": "x"}]))
    values = rows.select("y", "x").to_numpy()
    dummies = [
        rows[name].to_numpy()[:, None] == np.array(levels) for name, levels in zip(names, summary.levels, strict=True)
    ]
    assert (report.rows_read, report.rows_used, report.dropped, report.notes) == (size, size, {}, [])
    assert_describes(summary.total, 0, summary.origin, values)
    np.testing.assert_allclose(summary.products, size * np.cov(values.T, ddof=0), atol=1e-9)
    for moments, members in zip(summary.by_level, dummies, strict=True):
        for level, member in enumerate(members.T):
            assert_describes(moments, level, summary.origin, values[member])
    for first, second in combinations(range(len(names)), 2):
        np.testing.assert_array_equal(summary.crosstabs[first, second], dummies[first].T.astype(int) @ dummies[second])


@pytest.mark.usefixtures("small_blocks")
def test_cells_are_those_of_the_rows():
    rows = random_rows(1, 300)
    summary, _ = count(csv(rows), spec_of("f0", "f1", layout="cells", numerics=[{"name": "x"}]))
    groups = sorted(rows.group_by("f0", "f1", "x"), key=lambda group: group[0])
    assert len(groups) == len(summary.state)
    for cell, (key, members) in enumerate(groups):
        first, second = summary.codes[cell]
        assert (summary.levels[0][first], summary.levels[1][second], summary.values[cell, 0]) == key
        assert_describes(summary.cells, cell, summary.origin, members.select("y").to_numpy())


@given(SEEDS, st.sampled_from(LAYOUTS), st.lists(st.integers(1, 49), max_size=3, unique=True))
def test_parts_in_any_order_and_format_merge_to_the_whole(seed, layout, cuts):
    crossed = {"name": "both", "cross": ["f1", "f0"]}
    spec = spec_of("f0", crossed, "f1", {"name": "band", "column": "x", "breaks": [0, 1]}, count_column="n", **layout)
    rows = random_rows(seed, 50)
    shuffled = rows.sample(fraction=1, shuffle=True, seed=seed)
    edges = [0, *sorted(cuts), 50]
    parts = [
        count((csv, parquet)[at % 2](shuffled[edges[at] : edges[at + 1]]), spec)[0] for at in range(len(edges) - 1)
    ]
    merged = merge(load_summary(dump_summary(part), spec) for part in reversed(parts))
    assert_same(load_summary(dump_summary(merged), spec), count(csv(rows), spec)[0])


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_count_stands_for_repeated_rows(layout):
    rows = random_rows(2, 80).with_columns(f0=pl.when(pl.col("n") == 0).then(pl.lit("nobody")).otherwise("f0"))
    repeated = rows[np.repeat(np.arange(80), rows["n"])]
    counted, report = count(csv(rows), spec_of("f0", "f1", count_column="n", **layout))
    assert_same(counted, count(csv(repeated), spec_of("f0", "f1", **layout))[0])
    assert report.rows_used == 80


@pytest.mark.parametrize(("closed", "counts"), [("left", [1, 2, 2]), ("right", [2, 2, 1])])
def test_a_value_on_a_cut_point_goes_to_the_closed_end(closed, counts):
    band = {"name": "band", "column": "y", "breaks": [10, 20.5], "closed": closed}
    rows = "y\n5\n10\n15\n20.5\n25\n"
    assert count(rows, spec_of(band))[0].by_level[0].count.tolist() == counts
    outcome = {"name": "y", "brackets": [10, 20.5], "closed": closed}
    assert count(rows, spec_of(layout="cells", outcome=outcome))[0].cells.count.tolist() == counts


def test_values_at_or_beyond_a_limit_are_counted_at_it():
    spec = spec_of(layout="cells", outcome={"name": "y", "limits": {"lower": 0, "upper": 10}})
    summary, _ = count("y\n-3\n0\n2\n4\n10\n99\n11\n", spec)
    assert summary.state.tolist() == [AT_LOWER, BETWEEN, AT_UPPER]
    assert summary.cells.count.tolist() == [2, 2, 3]
    assert (summary.origin + summary.cells.mean).ravel().tolist() == [0, 3, 10]
    assert summary.cells.squares.ravel().tolist() == [0, 2, 0]


def test_bounds_clip_after_the_transform():
    outcome = {"name": "y", "transform": "log", "bounds": [0, 3]}
    spec = spec_of(outcome=outcome, numerics=[{"name": "x", "power": 2, "bounds": [0, 9]}])
    summary, report = count("y,x\n0.5,-2\n2,1e90\n1000,4\n", spec)
    np.testing.assert_allclose(summary.origin + summary.total.mean[0], [(math.log(2) + 3) / 3, 22 / 3])
    assert note_codes(report) == {"values_clipped"}


def test_a_row_with_a_missing_value_is_dropped_whole_and_counted_by_column():
    rows = "g,y,unused\na,1,\n,2,u\nb,,u\nc,-9.0,u\n-9,NA,u\nrefused,3,u\na,refused,u\n,,u\na,5,u\n"
    summary, report = count(rows, spec_of("g", missing=["-9", "refused"]))
    assert (report.rows_read, report.rows_used, report.dropped) == (9, 2, {"y": 5, "g": 4})
    assert level_means(summary) == {"a": 3}
    assert note_codes(report) == {"na_as_missing"}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_part_with_no_complete_row_merges_as_nothing(layout):
    spec = spec_of("f0", "f1", **layout)
    empty, report = count("f0,f1,y,x\na,b,,1\n", spec)
    full, _ = count(csv(random_rows(3, 20)), spec)
    assert note_codes(report) == {"no_rows_used"}
    assert_same(merge([load_summary(dump_summary(empty), spec), full]), full)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("centres", [(1e12, 1e12), (1e9, 1e-3), (-1e9, -1e9), (1e9, -5)])
def test_level_means_and_squares_keep_their_digits(centres):
    random = np.random.default_rng(4)
    groups = np.repeat([0, 1], 150)
    values = np.take(centres, groups) + random.random(300) * np.minimum(1, np.abs(np.take(centres, groups)))
    summary, _ = count(csv({"g": groups, "y": values}))
    for level in (0, 1):
        exact = [Fraction(value) - Fraction(summary.origin[0]) for value in values[groups == level]]
        mean = sum(exact) / 150
        assert abs(summary.by_level[0].mean[level, 0] - mean) <= 4 * math.ulp(mean)
        squares = float(sum((value - mean) ** 2 for value in exact))
        assert summary.by_level[0].squares[level, 0] == pytest.approx(squares, rel=max(1e-13, 10 * math.ulp(mean)))


def test_a_covariate_far_from_zero_loses_nothing():
    rows = random_rows(5, 500)
    spec = spec_of("f0", numerics=[{"name": "x"}])
    far = merge(count(csv(part.with_columns(pl.col("x") + 10**9)), spec)[0] for part in rows.iter_slices(70))
    np.testing.assert_allclose(far.products, count(csv(rows), spec)[0].products, rtol=1e-13)


@pytest.mark.parametrize(("name", "digits"), [("SmLs01", 14), ("AtmWtAg", 8.5), ("SmLs04", 9), ("SmLs07", 2.9)])
def test_nist_certified_f(shared, name, digits):
    lines = (shared / "data" / "nist" / f"{name}.dat").read_text().splitlines()
    certified = float(next(line for line in lines if line.startswith("Between")).split()[-1])
    summary, _ = count("g,y\n" + "\n".join(",".join(line.split()) for line in lines[60:]))
    levels, total = summary.by_level[0], summary.total
    between = levels.count @ (levels.mean - total.mean)[:, 0] ** 2 / (len(levels.count) - 1)
    within = levels.squares.sum() / (total.count[0] - len(levels.count))
    assert between / within == pytest.approx(certified, rel=10**-digits, abs=0)


@pytest.mark.parametrize(
    ("row", "code", "column"),
    [
        ("z,1,1,1", "undeclared_level", "g"),
        ("a,0,1,1", "log_of_non_positive", "y"),
        ("a,abc,1,1", "unreadable_value", "y"),
        ("a,12%,1,1", "unreadable_value", "y"),
        ("a,inf,1,1", "value_too_large", "y"),
        ("a,1,1e30,1", "value_too_large", "x"),
        ("a,1,1,-1", "invalid_count", "n"),
        ("a,1,1,0.5", "invalid_count", "n"),
        ("a,1,1,1e16", "invalid_count", "n"),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_a_bad_value_refuses_the_part_by_its_true_line(row, code, column):
    spec = spec_of(
        {"name": "g", "levels": ["a", "b\nc"]},
        outcome={"name": "y", "transform": "log"},
        numerics=[{"name": "x", "power": 2}],
        count_column="n",
    )
    text = "Title\r\n\r\ng,y,x,n\r\n" + 'a,1,1,1\r\n\r\n"b\r\nc",2,2,2\r\n' * 30 + row + "\r\na,1,1,1\r\n"
    error = refusal(text, spec)
    assert (error.code, error.extra) == (code, {"line": 124, "column": column})
    assert f"line 124 in the column {column!r}" in error.detail


IDENTIFIERS = {"g": [f"person{at}" for at in range(3000)], "h": [at % 50 for at in range(3000)], "y": range(3000)}


@pytest.mark.parametrize("write", [csv, parquet])
@pytest.mark.parametrize(
    ("spec", "limits"),
    [
        (spec_of("g"), {"max_levels": 100}),
        (spec_of({"name": "id", "column": "y"}), {"max_levels": 2999}),
        (spec_of("h", {"name": "i", "column": "h"}), {"max_cells": 2499}),
        (spec_of("g", layout="cells"), {"max_cells": 2999}),
        (spec_of("g", "h"), {"max_factors": 1}),
        (spec_of("h"), {"max_rows": 2999}),
    ],
)
def test_limits_are_named(write, spec, limits):
    error = refusal(write(IDENTIFIERS), spec, limits)
    assert (error.code, [error.extra["limit"]]) == ("limit_exceeded", list(limits))
    assert "person" not in error.detail


def test_merging_respects_the_limits_and_the_spec():

    first, second = count("g,y\na,1\nb,1\n")[0], count("g,y\nc,1\n")[0]
    with pytest.raises(InputError, match="TABREG_MAX_LEVELS"):
        merge([first, second], Limits(max_levels=2))
    with pytest.raises(InputError, match="`missing`"):
        merge([first, count("g,y\nc,1\n", spec_of("g", missing=["x"]))[0]])
