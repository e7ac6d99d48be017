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
    assert checked(summarise(rows)).suggested_merges == {"a": {"other": ["p", "s"]}}
    ordered = checked(summarise(rows, [{"name": "a", "ordered": True}])).suggested_merges
    assert list(ordered["a"].values()) == [["p", "q"], ["r", "s"]]


def test_the_request_keeps_its_own_merges():
    rows = from_counts({("p",): 6, ("q",): 100, ("r",): 100, ("s",): 6, ("t",): 100}, "a")
    merges = checked(summarise(rows), merges={"a": {"mine": ["q", "r"]}}).suggested_merges
    assert merges == {"a": {"other": ["p", "s"], "mine": ["q", "r"]}}
    assert checked(summarise(rows), merges=merges).suggested_merges == {}


def test_merges_cure_dominance_and_isolation():
    rows = from_counts({("p",): 12, ("q",): 300, ("r",): 300}, "a")
    rows.loc[:11, "y"] = [60] + [0.1] * 11
    counts = {("y", "n", "n"): 1, ("y", "y", "n"): 50, ("y", "n", "y"): 50, ("n", "n", "n"): 50, ("z", "n", "n"): 20}
    isolating = summarise(from_counts(counts, "abc"), [{"name": "a", "ordered": True}, "b", "c"])
    for summary, rule in [(summarise(rows), "dominance"), (isolating, "isolation")]:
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


def test_a_factor_with_hundreds_of_small_levels_in_order():
    summary = summarise(sample(0, 4000, (600, 2)), [{"name": "a", "ordered": True}, "b"])
    assert len(published(summary, merges=checked(summary).suggested_merges).content.factors[0].levels) > 70


def test_hundreds_of_small_levels_with_no_order_make_one_pool():
    rows = sample(0, 4000, (600, 2))
    rows.loc[:1999, "a"] = [f"large{at % 20}" for at in range(2000)]
    merges = checked(summarise(rows)).suggested_merges
    assert {name: set(members) for name, members in merges["a"].items()} == {"other": set(rows["a"][2000:])}


def test_common_levels_with_no_order_are_never_joined():
    counts = {(arm, site): 60 for arm in ("drug", "placebo", "surgery") for site in "uv"} | {("drug", "v"): 4}
    result = checked(summarise(from_counts(counts | {("drug", "u"): 110})))
    assert result.suggested_merges == {}
    assert result.ways_out[0].options.protection.mode == "rounded"


def test_a_lone_rare_level_joins_the_smallest_or_the_one_called_other():
    counts = {("p",): 4, ("q",): 200, ("r",): 100, ("s",): 150}
    assert checked(summarise(from_counts(counts, "a"))).suggested_merges == {"a": {"p + r": ["p", "r"]}}
    merges = checked(summarise(from_counts(counts | {("Other",): 180}, "a"))).suggested_merges
    assert merges == {"a": {"other": ["Other", "p"]}}


def test_declared_levels_are_an_order():
    health = ["Poor", "Fair", "Good", "Excellent"]
    rows = from_counts(dict(zip([(each,) for each in health], [4, 200, 30, 150], strict=True)), "a")
    merges = checked(summarise(rows, [{"name": "a", "levels": health}])).suggested_merges
    assert list(merges["a"].values()) == [["Poor", "Fair"]]


def test_a_release_lists_every_member_of_a_merged_level():
    rows = sample(0, 800, (8, 2))
    summary = summarise(rows, [{"name": "a", "groups": {"first": ["a0", "a1"]}}, "b"])
    merges = {"a": {"most": ["a2", "a3", "a4", "a5", "a6", "first"]}, "b": {"either": ["b0", "b1"]}}
    listed = published(summary, merges=merges, factors=["a"]).merged_levels
    assert listed == {"a": {"most": ["a2", "a3", "a4", "a5", "a6", "a0", "a1"]}}


def test_findings_do_not_quote_a_record_s_numeric_value():
    rows = sample(0, 40).assign(x=1234.5 + np.arange(40))
    assert "1234.5" not in checked(summarise(rows, numerics=["x"], layout="cells")).model_dump_json()


@pytest.mark.parametrize("seed", range(25))
def test_merges_are_found_whenever_some_of_neighbours_exist(seed):
    table = np.random.default_rng(seed).choice([0, 1, 2, 3, 5, 15], (4, 4)) + np.eye(4, dtype=int)
    halves = [np.array([np.arange(4) < cut, np.arange(4) >= cut], int) for cut in (1, 2, 3)]
    merged = np.array([first @ table @ second.T for first in halves for second in halves])
    rows = from_counts({(f"a{i}", f"b{j}"): n for (i, j), n in np.ndenumerate(table)})
    summary = summarise(rows, [{"name": name, "ordered": True} for name in "ab"])
    assert bool(checked(summary).suggested_merges) == ((merged == 0) | (merged >= 10)).all(axis=(1, 2)).any()
