import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.disclosure.helpers import ROUNDED, blocked_by, checked, from_counts, published, sample, summarise


def skewed(seed, n):
    random = np.random.default_rng(seed)
    rows = sample(seed, n, (2,))
    return rows.assign(b=[f"b{code}" for code in random.geometric(0.4, n)], age=random.normal(45, 12, n))


@given(st.integers(0, 1000), st.sampled_from(["pairwise", "cells"]), st.booleans(), st.booleans())
def test_suggestions_pass_and_keep_the_order(seed, layout, crossed, rounded):
    factors = ["a", "b", {"name": "age", "breaks": [10, 20, 30, 40, 50, 60, 70, 80]}]
    summary = summarise(skewed(seed, 1500), factors + [{"name": "ab", "cross": ["a", "b"]}] * crossed, layout=layout)
    options = {"protection": ROUNDED} if rounded else {}
    merges = checked(summary, **options).suggested_merges
    assert merges
    content = published(summary, merges=merges, **options).content
    levels = content.levels.values() if layout == "cells" else [each.levels for each in content.factors]
    assert min(map(len, levels)) >= 2
    for members in merges.get("age", {}).values():
        positions = [summary.levels[2].index(member) for member in members]
        assert positions == list(range(positions[0], positions[-1] + 1))


def test_two_rare_levels_are_joined_and_nothing_else():
    rows = from_counts({("p",): 6, ("q",): 100, ("r",): 100, ("s",): 6}, "a")
    assert checked(summarise(rows)).suggested_merges == {"a": {"p + s": ["p", "s"]}}
    ordered = checked(summarise(rows, [{"name": "a", "ordered": True}])).suggested_merges
    assert list(ordered["a"].values()) == [["p", "q"], ["r", "s"]]


def test_the_request_keeps_its_own_merges():
    rows = from_counts({("p",): 6, ("q",): 100, ("r",): 100, ("s",): 6, ("t",): 100}, "a")
    merges = checked(summarise(rows), merges={"a": {"mine": ["q", "r"]}}).suggested_merges
    assert merges == {"a": {"p + s": ["p", "s"], "mine": ["q", "r"]}}
    assert checked(summarise(rows), merges=merges).suggested_merges == {}


def test_merges_cure_dominance_and_isolation():
    rows = from_counts({("p",): 12, ("q",): 300, ("r",): 300}, "a")
    rows.loc[:11, "y"] = [60] + [0.1] * 11
    counts = {("y", "n", "n"): 1, ("y", "y", "n"): 50, ("y", "n", "y"): 50, ("n", "n", "n"): 50, ("z", "n", "n"): 20}
    for summary, rule in [(summarise(rows), "dominance"), (summarise(from_counts(counts, "abc")), "isolation")]:
        assert blocked_by(summary) == {rule}
        assert blocked_by(summary, merges=checked(summary).suggested_merges) == set()


def test_advice_where_no_merge_helps():
    result = checked(summarise(from_counts({("p", "u"): 3, ("p", "v"): 50, ("q", "u"): 50, ("q", "v"): 50})))
    assert (result.suggested_merges, result.findings[-1].rule) == ({}, "advice")
    assert "leave 'a' out of `factors`" in result.findings[-1].message
    assert "rounded" in result.findings[-1].message


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_advice_on_a_numeric(layout):
    rows = sample(0).assign(x=np.append(np.linspace(0, 1, 399), 1000))
    assert "leave 'x' out of `numerics`" in checked(summarise(rows, numerics=["x"], layout=layout)).findings[-1].message


@pytest.mark.parametrize("ordered", [True, False])
def test_a_factor_with_hundreds_of_small_levels(ordered):
    summary = summarise(sample(0, 4000, (600, 2)), [{"name": "a", "ordered": ordered}, "b"])
    assert len(published(summary, merges=checked(summary).suggested_merges).content.factors[0].levels) > 70


def test_findings_do_not_quote_a_record_s_numeric_value():
    rows = sample(0, 40).assign(x=1234.5 + np.arange(40))
    assert "1234.5" not in checked(summarise(rows, numerics=["x"], layout="cells")).model_dump_json()


@pytest.mark.parametrize("seed", range(25))
def test_merges_are_found_whenever_some_exist(seed):
    table = np.random.default_rng(seed).choice([0, 1, 2, 3, 3, 15], (4, 4)) + np.eye(4, dtype=int)
    halves = [
        np.array([side, np.subtract(1, side)]) for side in itertools.product((0, 1), repeat=4) if 0 < sum(side) < 4
    ]
    merged = np.array([first @ table @ second.T for first in halves for second in halves])
    rows = from_counts({(f"a{i}", f"b{j}"): n for (i, j), n in np.ndenumerate(table)})
    assert bool(checked(summarise(rows)).suggested_merges) == ((merged == 0) | (merged >= 10)).all(axis=(1, 2)).any()
