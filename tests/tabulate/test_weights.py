"""Survey weights in a Summary, against sums made directly from the rows."""

import json

import numpy as np
import polars as pl
import pytest

from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tabreg.tabulate.summary import Grouping, View
from tests.tabulate.helpers import count, csv, random_rows, refusal, spec_of

ROWS = random_rows(3, 900).with_columns(w=np.random.default_rng(3).lognormal(3, 1, 900), y=pl.col("y") + 1e6)


def weighted_spec(layout="pairwise", **fields):
    return spec_of("f0", "f1", "f2", numerics=[{"name": "x"}], layout=layout, design={"weight": "w"}, **fields)


def in_parts(rows, spec):
    parts = rows.sort("f1").iter_slices(250)
    return merge(count(csv(part), spec)[0] for part in parts)


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize("count_column", [None, "n"])
def test_weighted_moments_are_those_of_the_rows(layout, count_column):
    summary = in_parts(ROWS, weighted_spec(layout, count_column=count_column))
    people = ROWS[np.repeat(np.arange(900), ROWS["n"])] if count_column else ROWS
    level = summary.margin(1)
    for at, label in enumerate(summary.levels[1]):
        w, y = people.filter(f1=label).select("w", "y").to_numpy().T
        mean = np.average(y - 1e6, weights=w)
        assert level.count[at] == len(w)
        assert level.weighted.weight[at] == pytest.approx(w.sum(), rel=1e-13)
        assert summary.origin[0] - 1e6 + level.weighted.mean[at, 0] == pytest.approx(mean, abs=1e-12)
        assert level.weighted.squares[at, 0] == pytest.approx(w @ (y - 1e6 - mean) ** 2, rel=1e-12)
        assert level.contributions.largest[at].tolist() == [sorted(each)[:-3:-1] for each in (w, w * y)] + (
            [sorted(w * people.filter(f1=label)["x"].to_numpy())[:-3:-1]] if layout == "pairwise" else []
        )


def test_products_and_cross_tabulations_are_weighted_through_merges_of_levels():
    summary = in_parts(ROWS, weighted_spec())
    view = View({0: Grouping.unmerged(summary.levels[0]), 1: Grouping(np.array([0, 1, 0, 1]), ["even", "odd"])}, [0])
    weights = summary.narrowed(view).weights
    expected = np.cov(ROWS.select("y", "x").to_numpy().T, aweights=ROWS["w"], ddof=0) * ROWS["w"].sum()
    np.testing.assert_allclose(weights.products, expected, rtol=1e-9)
    cells = ROWS.group_by("f0", odd=pl.col("f1").is_in(["l1", "l3"])).agg(total=pl.sum("w"), most=pl.max("w"))
    cells, held = cells.sort("f0", "odd"), weights.crosstabs[0, 1]
    np.testing.assert_allclose(held.count * held.mean[:, 0], cells["total"], rtol=1e-13)
    np.testing.assert_array_equal(held.largest[:, 0, 0], cells["most"])


def test_a_weight_of_zero_is_nobody_and_a_missing_one_is_reported():
    summary, report = count("g,y,w\na,1,2\na,3,6\nb,9,0\nc,5,\n", spec_of("g", design={"weight": "w"}))
    assert (summary.people, summary.levels) == (2, [["a"]])
    assert summary.origin[0] + summary.total.weighted.mean[0, 0] == 2.5
    assert (report.rows_used, report.dropped) == (3, {"w": 1})


@pytest.mark.parametrize("weight", ["-1", "1e-200", "1e20"])
def test_an_impossible_weight_is_refused_by_its_line(weight):
    error = refusal(f"g,y,w\na,1,2\na,3,{weight}\n", spec_of("g", design={"weight": "w"}))
    assert (error.code, error.extra["line"], error.extra["column"]) == ("invalid_weight", 3, "w")


def test_a_negative_weight_that_where_leaves_out_is_no_fault():
    assert count("g,y,w\na,1,2\na,3,-9\n", spec_of("g", design={"weight": "w"}, where="w > 0"))[0].people == 1


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize("weights", [pl.col("w"), pl.col("w") * 1e-20, pl.col("w") ** 4, pl.lit(0.1), pl.col("n")])
def test_a_weighted_summary_is_read_back_whole(layout, weights):
    spec = weighted_spec(layout)
    stored = dump_summary(in_parts(ROWS.with_columns(w=weights), spec))
    assert dump_summary(load_summary(stored, spec)) == stored


@pytest.mark.parametrize(
    "path",
    [
        "total.weighted.weight",
        "total.weighted.squares",
        "by_level.1.weighted.mean",
        "by_level.1.contributions.mean",
        "weights.products",
        "weights.crosstabs.0.mean",
    ],
)
def test_weighted_figures_that_disagree_are_refused(path):
    document = json.loads(dump_summary(*count(csv(ROWS), weighted_spec())))
    figures = document["pairwise"]
    for step in path.split("."):
        figures = figures[int(step) if step.isdigit() else step]
    figures[0] *= 1.01
    assert refusal(json.dumps(document), weighted_spec()).code == "invalid_summary"
