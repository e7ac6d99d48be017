"""Counts and totals that are not published, but can be worked out from what is."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tabreg.disclosure.rules.contributions import Contributions
from tabreg.disclosure.rules.derived import Splits
from tabreg.documents.policy import Policy
from tests.disclosure.helpers import (
    ROUNDED,
    blocked_by,
    checked,
    footprint,
    from_counts,
    level_sum,
    summarise,
    unprotected,
)

LAYOUTS = pytest.mark.parametrize("layout", ["pairwise", "cells"])
CODINGS = pytest.mark.parametrize(("no", "yes"), [(0, 1), (1, 2), (1, 0), (-3.5, 1e6)])


def wards(cases, no=0, yes=1):
    rows = from_counts({("p", yes): cases, ("p", no): 200 - cases, ("q", yes): 40, ("q", no): 160}, ["a", "died"])
    return rows.sample(frac=1, random_state=0)


@LAYOUTS
@CODINGS
def test_an_outcome_with_two_values_is_counted_as_a_factor(layout, no, yes):
    def verdict(cases, **options):
        return blocked_by(summarise(wards(cases, no, yes), outcome={"name": "died"}, layout=layout), **options)

    tables = unprotected(summarise(wards(9, no, yes), outcome={"name": "died"}))
    assert (level_sum(tables, "a", "p") - 200 * no) / (yes - no) == pytest.approx(9)
    assert [verdict(cases) for cases in (0, 3, 9, 10)] == [set(), {"threshold"}, {"threshold"}, set()]
    assert [verdict(cases, protection=ROUNDED) for cases in (1, 2, 3)] == [{"dominance"}, {"dominance"}, set()]


def test_an_outcome_with_two_values_is_crossed_with_such_a_covariate():
    rows = from_counts({(1, 5): 60, (1, 7): 60, (2, 5): 60, (2, 7): 4}, ["died", "x"])
    [finding] = checked(summarise(rows, numerics=["x"], outcome={"name": "died"})).findings[:1]
    assert (finding.rule, finding.factors, finding.levels) == ("threshold", ["died", "x"], ["2", "7"])


def gains(holders, sign=1):
    rows = from_counts({("p",): 200, ("q",): 200}, "a")
    amounts = np.random.default_rng(1).lognormal(5, 0.3, 400) * np.resize([1, sign], 400)
    return rows.assign(x=amounts * ((rows.index < holders) | (rows.index >= 340)))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "role", [{"numerics": ["x"]}, {"outcome": {"name": "x"}}, {"outcome": {"name": "x"}, "layout": "cells"}]
)
def test_the_few_who_are_not_zero_are_counted(role, sign):
    verdicts = [blocked_by(summarise(gains(holders, sign), **role)) for holders in (0, 6, 9, 10)]
    assert verdicts == [set(), {"threshold"}, {"threshold"}, set()]
    assert blocked_by(summarise(gains(6, sign), **role), protection=ROUNDED) == set()


def test_with_no_sketch_those_who_are_not_zero_are_bounded_by_the_sums():
    verdicts = [blocked_by(replace(summarise(gains(holders), numerics=["x"]), sketch=None)) for holders in (9, 15)]
    assert verdicts == [{"threshold"}, set()]


def test_a_product_of_two_that_are_mostly_zero():
    rows = gains(30)
    amounts = np.random.default_rng(2).lognormal(5, 0.3, 400)
    for shared, rules in [(0, set()), (1, {"threshold"}), (10, set())]:
        rows["z"] = amounts * (((rows.index >= 30 - shared) & (rows.index < 70)) | (rows.index // 40 == 6))
        assert blocked_by(summarise(rows, numerics=["x", "z"])) == rules


SHAPES = {
    "one empty cell": ({("p", "u"): 150, ("q", "v"): 150, ("q", "u"): 12}, "ab"),
    "a bridge between two full blocks": (
        {(a, b): 60 for block in ("pq", "rs") for a in block for b in block.upper()} | {("q", "R"): 12},
        "ab",
    ),
    "three factors": ({("y", "y", "n"): 99, ("y", "n", "y"): 90, ("n", "n", "n"): 200, ("y", "n", "n"): 12}, "abc"),
    "a numeric dummy": ({("p", 1): 150, ("q", 2): 150, ("q", 1): 12}, "ax"),
    "a numeric dummy's own value": ({(1,): 300, (2,): 12}, "x"),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("protection", [{"mode": "exact"}, ROUNDED])
def test_dominance_of_a_total_that_follows(shape, protection):
    rows = from_counts(*SHAPES[shape])
    rows["y"] = np.random.default_rng(0).lognormal(9, 0.5, len(rows))
    numerics = ["x"] if "x" in rows else []
    assert blocked_by(summarise(rows, numerics=numerics), protection=protection) == set()
    rows.loc[len(rows) - 12 :, "y"] = [20_000, *range(30, 41)]
    findings = checked(summarise(rows, numerics=numerics), protection=protection).findings
    [finding] = [each for each in findings if each.blocking]
    assert (finding.rule, finding.levels) == ("dominance", [str(level) for level in rows.iloc[-1, :-1]])


def test_a_dominated_cell_that_does_not_follow_is_no_fault():
    rows = from_counts({("p", "u"): 150, ("p", "v"): 150, ("q", "v"): 150, ("q", "u"): 12})
    rows.loc[450:, "y"] = [90, *[0.1] * 11]
    assert blocked_by(summarise(rows)) == set()


@pytest.mark.parametrize("seed", range(30))
def test_every_cell_in_the_span_of_two_factors_is_found(seed):
    random = np.random.default_rng(seed)
    counts = random.integers(2, 6, (5, 6)) * (random.random((5, 6)) < 0.35)
    rows = from_counts({(f"a{i}", f"b{j}"): n for (i, j), n in np.ndenumerate(counts)})
    dummies = pd.get_dummies(rows[["a", "b"]]).to_numpy(float)
    hat = dummies @ np.linalg.pinv(dummies)
    levels = Splits(summarise(rows), [], None)
    found = {tuple(levels.place(group)[1]): group.sums[0, 0] for group in levels.derived()}
    for (a, b), cell in rows.groupby(["a", "b"]):
        indicator = rows.index.isin(cell.index)
        if len(cell) < min((rows.a == a).sum(), (rows.b == b).sum()):
            follows = np.allclose(hat @ indicator, indicator)
            assert found.get((a, b)) == (pytest.approx(cell.y.sum()) if follows else None)


def test_the_bounds_from_sums_are_never_under_the_largest_records():
    random = np.random.default_rng(0)
    values = -np.sort(-random.lognormal(0, random.uniform(0.1, 3, (500, 1)), (500, 12)), axis=1)
    bounds = Contributions.bounded(np.full(500, 12), values.sum(axis=1), (values**2).sum(axis=1), np.full(2, np.inf))
    for n in (1, 2, 3):
        assert (bounds.share(n) >= values[:, :n].sum(axis=1) / values.sum(axis=1) - 1e-12).all()


@pytest.mark.parametrize(
    ("largest", "rule", "rules"),
    [
        ([850, 15], {"n": 1, "k": 85}, {"dominance"}),
        ([840, 25], {"n": 1, "k": 85}, set()),
        ([300, 250], {"n": 3, "k": 80}, {"dominance"}),
        ([300, 240], {"n": 3, "k": 80}, set()),
    ],
)
def test_an_n_k_rule(largest, rule, rules):
    rows = from_counts({("p",): 12, ("q",): 500}, "a").assign(y=lambda rows: 30 * rows.y - 900)
    rows.loc[:11, "y"] = [*largest, *[(1000 - sum(largest)) / 10] * 10]
    summary = summarise(rows)
    assert blocked_by(summary) == set()
    assert blocked_by(summary, policy={"nk_rules": [rule]}) == rules
    assert blocked_by(summary, floor=Policy(nk_rules=[rule]), policy={"nk_rules": []}) == rules


@pytest.mark.parametrize(("middle", "rules"), [(4, {"threshold"}), (10, set())])
def test_a_mean_and_a_variance_count_three_values(middle, rules):
    counts = {("p", 0): 50, ("p", 1): middle, ("p", 3): 50, ("q", 0): 50, ("q", 1): 50, ("q", 3): 50}
    rows = from_counts(counts, "ax")
    cells = unprotected(summarise(rows, outcome={"name": "x"}, layout="cells"))
    n, mean = cells.count[0], cells.mean[0]
    assert (3 * n * mean - (n - 1) * cells.variance[0] - n * mean**2) / 2 == pytest.approx(middle)
    assert blocked_by(summarise(rows, outcome={"name": "x"}, layout="cells")) == rules
    assert blocked_by(summarise(rows, numerics=["x", {"name": "x2", "column": "x", "power": 2}])) == rules
    assert blocked_by(summarise(rows, numerics=["x"])) == set()


@LAYOUTS
def test_a_total_that_follows_from_two_releases(layout):
    rows = from_counts(*SHAPES["one empty cell"]).assign(y=np.random.default_rng(0).lognormal(9, 0.4, 312))
    for last, rules in [(rows.y[300:], set()), ([20_000, *range(30, 41)], {"differencing"})]:
        rows.loc[300:, "y"] = last
        summary = summarise(rows, layout=layout)
        assert blocked_by(summary, own=[footprint(summary, factors=["a"])], factors=["b"]) == rules
        apart = [footprint(summarise(rows, ["a"], layout=layout))]
        assert blocked_by(summarise(rows, ["b"], layout=layout), others=apart) == rules
