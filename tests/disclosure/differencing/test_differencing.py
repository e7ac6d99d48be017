import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.disclosure.differencing.within import _has_small_difference
from tests.disclosure.helpers import (
    blocked_by,
    checked,
    footprint,
    from_counts,
    level_sum,
    published,
    sample,
    summarise,
    unprotected,
)

LAYOUTS = pytest.mark.parametrize("layout", ["pairwise", "cells"])
REFUSED = {"differencing"}
LEFT, RIGHT = ({"a": {"joined": ["rare", other]}} for other in ("p", "q"))


def with_a_rare_level():
    return from_counts({("rare",): 1, ("p",): 40, ("q",): 40, ("r",): 40}, "a")


@LAYOUTS
def test_two_merges_of_one_dataset(layout):
    rows = with_a_rare_level()
    left, right = (published(summarise(rows), merges=merges).content for merges in (LEFT, RIGHT))
    assert level_sum(left, "a", "joined") - level_sum(right, "a", "p") == pytest.approx(rows.y[0])
    summary = summarise(rows, layout=layout)
    own = [footprint(summary, merges=LEFT)]
    assert blocked_by(summary, own=own, merges=RIGHT) == REFUSED
    assert blocked_by(summary, own=own, merges=LEFT) == set()
    for merges in ({}, RIGHT):
        suggested = checked(summary, own=own, merges=merges).suggested_merges
        assert suggested
        assert blocked_by(summary, own=own, merges=suggested) == set()


@LAYOUTS
def test_the_same_records_under_another_name_are_checked_jointly(layout):
    others = [footprint(summarise(with_a_rare_level()), merges=LEFT)]
    again = summarise(with_a_rare_level()[::-1], layout=layout)
    assert blocked_by(again, others=others, merges=RIGHT) == REFUSED
    assert blocked_by(again, others=others, merges=LEFT) == set()


@LAYOUTS
@pytest.mark.parametrize(("odd", "rules"), [(1, REFUSED), (9, REFUSED), (10, set()), (0, set())])
def test_nearly_equal_factors_in_separate_releases(layout, odd, rules):
    summary = summarise(from_counts({("p", "v"): odd, ("p", "u"): 50, ("q", "v"): 50}), layout=layout)
    assert blocked_by(summary, own=[footprint(summary, factors=["a"])], factors=["b"]) == rules


@LAYOUTS
def test_a_small_cell_that_cannot_be_derived_does_not_block(layout):
    summary = summarise(from_counts({("p", "u"): 2, ("p", "v"): 50, ("q", "u"): 50, ("q", "v"): 50}), layout=layout)
    assert blocked_by(summary, own=[footprint(summary, factors=["a"])], factors=["b"]) == set()


@LAYOUTS
def test_three_releases_that_isolate_a_record_together(layout):
    counts = {("y", "n", "n"): 1, ("y", "y", "n"): 50, ("y", "n", "y"): 50, ("n", "n", "n"): 50}
    summary = summarise(from_counts(counts, "abc"), layout=layout)
    own = [footprint(summary, factors=["a"])]
    own.append(footprint(summary, own=own, factors=["b"]))
    assert blocked_by(summary, own=own, factors=["c"]) == REFUSED


def test_parents_undo_the_merges_of_their_cross():
    counts = dict.fromkeys(itertools.product("pq", "uv", "st"), 30) | {("p", "u", "s"): 1}
    summary = summarise(from_counts(counts, "abc"), ["a", "b", "c", {"name": "ab", "cross": ["a", "b"]}])
    assert blocked_by(summary, merges={"ab": {"p": ["p:u", "p:v"]}}) == REFUSED


@given(st.lists(st.lists(st.sampled_from([0, 0, 1, 3, 4, 6, 12]), min_size=4, max_size=4), min_size=2, max_size=4))
def test_small_cuts_against_every_pair_of_unions(table):
    table = np.array(table)
    unions = [np.array(list(itertools.product([0, 1], repeat=size))) for size in table.shape]
    differences = [(table * (first[:, None] != second)).sum() for first in unions[0] for second in unions[1]]
    rows, columns = np.nonzero(table)
    assert _has_small_difference(rows, columns, table[rows, columns], 10) == any(0 < each < 10 for each in differences)


def test_a_dataset_with_one_more_record():
    rows = sample(0)
    before, after = unprotected(summarise(rows[1:])), unprotected(summarise(rows))
    assert after.n * after.outcome.mean - before.n * before.outcome.mean == pytest.approx(rows.y[0])
    assert blocked_by(summarise(rows), others=[footprint(summarise(rows[1:]))]) == REFUSED


def moved(rows):
    return rows.assign(b=rows.b.mask(rows.index == np.argmax(rows.b == "b0"), "b1"))


CHANGES = {
    "one removed": lambda rows: rows[1:],
    "nine removed": lambda rows: rows[9:],
    "nine added": lambda rows: pd.concat([rows, sample(99, 9).round()]),
    "an outlier added": lambda rows: pd.concat([rows, rows[:1].assign(y=120)]),
    "one outcome changed": lambda rows: rows.assign(y=rows.y + 3 * (rows.index == 7)),
    "five replaced": lambda rows: pd.concat([rows[5:], sample(99, 5).round()]),
    "one moved": moved,
}
DISGUISES = {
    "none": lambda rows: (summarise(rows[::-1]), {}),
    "the other layout": lambda rows: (summarise(rows, layout="cells"), {}),
    "reordered": lambda rows: (summarise(rows, [{"name": "b", "levels": ["b2", "b0", "b1"]}, "a"]), {}),
    "renamed": lambda rows: (
        summarise(
            {"u": rows.a.map({"a0": "z", "a1": "x"}), "v": rows.b.map({"b0": "m", "b1": "n", "b2": "k"}), "w": rows.y},
            outcome={"name": "w"},
        ),
        {},
    ),
    "merged": lambda rows: (summarise(rows), {"merges": {"b": {"new": ["b1", "b2"]}}}),
    "one factor": lambda rows: (summarise(rows, ["b"]), {}),
}


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("decimals", [0, 8])
def test_near_copies_are_refused_and_copies_pass(disguise, decimals):
    rows = sample(3).round(decimals)
    others = [footprint(summarise(rows))]
    verdicts = {}
    for name, change in ({"nothing": lambda rows: rows, "a quarter": lambda rows: rows[100:]} | CHANGES).items():
        summary, options = DISGUISES[disguise](change(rows))
        verdicts[name] = blocked_by(summary, others=others, **options)
    assert verdicts == {"nothing": set(), "a quarter": set()} | dict.fromkeys(CHANGES, REFUSED)


@pytest.mark.parametrize("spec", [{"layout": "cells", "outcome": {"brackets": [48, 56]}}, {"factors": []}])
def test_near_copies_with_little_to_compare(spec):
    rows = sample(4, 600)
    others = [footprint(summarise(rows, **spec))]
    assert [blocked_by(summarise(rows[k:], **spec), others=others) for k in (0, 1, 3, 40)] == [
        set(),
        REFUSED,
        REFUSED,
        # With `cells`, forty records are under ten in most cells.
        REFUSED if "layout" in spec else set(),
    ]


def test_another_outcome_of_the_same_people():
    rows = sample(5, 900, (3, 4, 3)).assign(w=np.random.default_rng(0).normal(size=900))
    others = [footprint(summarise(rows))]
    assert [blocked_by(summarise(rows[k:], outcome={"name": "w"}), others=others) for k in (0, 1)] == [set(), REFUSED]


def test_one_record_in_a_level_beside_many_in_another():
    rows = sample(0, sizes=(3,))
    more = pd.concat([rows, sample(1, 50, ()).assign(a="a0"), sample(2, 1, ()).assign(a="a1")])
    result = checked(summarise(more), others=[footprint(summarise(rows))])
    assert [(each.rule, each.levels) for each in result.findings if each.blocking] == [("differencing", ["a1"])]


def test_one_record_in_a_cell_beside_many_in_its_row_and_column():
    rows = sample(0)
    cells = {("a0", "b0"): 1, ("a0", "b1"): 30, ("a1", "b0"): 30}
    more = summarise(pd.concat([rows, from_counts(cells)]), layout="cells")
    result = checked(more, others=[footprint(summarise(rows, layout="cells"))])
    assert [each.levels for each in result.findings if each.blocking] == [["a0", "b0"]]


def test_a_level_of_an_earlier_dataset_less_one_record():
    rows = sample(0)
    level, others = rows[rows.a == "a0"], [footprint(summarise(rows))]
    assert [blocked_by(summarise(level[k:], ["b"]), others=others) for k in (0, 1)] == [set(), REFUSED]


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("kind", ["continuous", "whole", "brackets", "fitted"])
def test_independent_samples_of_one_design_all_publish(kind, even):
    others = []
    for seed in range(10):
        rows = sample(seed, 360 + seed % 3, even=even)
        signal = 1000 * rows.b.str[1].astype(int) + 500 * (rows.a == "a1")
        rows["y"] = {"whole": rows.y.round(), "fitted": rows.y.round() + signal}.get(kind, rows.y)
        spec = {"layout": "cells", "outcome": {"brackets": [53]}} if kind == "brackets" else {}
        others.append(footprint(summarise(rows, **spec), others=others))
    assert len(others) == 10


def test_a_footprint_holds_no_value_and_no_merged_label():
    rows = with_a_rare_level()
    kept = footprint(summarise(rows), merges=LEFT).model_dump_json()
    assert "rare" not in kept
    assert not [value for value in rows.y if repr(value)[:9] in kept]


@pytest.mark.parametrize(
    ("breaks", "rules"), [([40.5], REFUSED), ([40.5, 70], REFUSED), ([20, 40, 70], set()), ([50], set())]
)
def test_the_same_records_cut_at_another_point(breaks, rules):
    rows = sample(0).assign(age=np.linspace(0, 100, 400))
    others = [footprint(summarise(rows, [{"name": "age", "breaks": [40]}]))]
    assert blocked_by(summarise(rows, [{"name": "band", "column": "age", "breaks": breaks}]), others=others) == rules


def test_the_same_records_censored_or_clipped():
    rows = sample(0, 3000)
    others = [footprint(summarise(rows))]
    assert blocked_by(summarise(rows, layout="cells", outcome={"limits": {"lower": 40}}), others=others) == set()
    assert blocked_by(summarise(rows, outcome={"bounds": [0, 60]}), others=others) == set()
    assert blocked_by(summarise(rows, outcome={"bounds": [0, rows.y.max() - 0.01]}), others=others) == REFUSED


@pytest.mark.parametrize(
    ("name", "other_outcome"), [("y", lambda y: y / 1000), ("w", np.log), ("w", lambda y: sample(4, n=len(y)).y)]
)
def test_the_same_people_but_one_with_another_outcome(name, other_outcome):
    rows = sample(3, n=2000)
    other = rows.assign(**{name: other_outcome(rows.y)})
    whole, fewer = summarise(rows), summarise(other[1:], outcome={"name": name})
    gap = np.subtract(*(unprotected(each).crosstabs[0].counts for each in (whole, fewer)))
    assert [f"a{i} b{j}" for i, j in np.argwhere(gap)] == [f"{rows.a[0]} {rows.b[0]}"]
    assert blocked_by(fewer, others=[footprint(whole)]) == REFUSED
    assert blocked_by(summarise(other, outcome={"name": name}), others=[footprint(whole)]) == set()


def test_a_panel_s_next_wave_goes_out_with_a_warning_of_its_counts():
    rows = sample(3, n=2000)
    wave = rows.assign(y=rows.y + np.random.default_rng(0).normal(1, 3, 2000))[1:]
    result = checked(summarise(wave), others=[footprint(summarise(rows))])
    assert (result.publishable, [each.rule for each in result.findings]) == (True, ["differencing"])
