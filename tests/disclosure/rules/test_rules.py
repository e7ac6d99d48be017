"""Each attack first reads a planted value from the unprotected tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.disclosure.rules.leverage import HatMatrix
from tabreg.documents.errors import StateError, TabregError
from tabreg.documents.policy import Policy
from tests.disclosure.helpers import (
    ROUNDED,
    blocked_by,
    checked,
    footprint,
    from_counts,
    level_sum,
    published,
    sample,
    summarise,
    true_leverage,
    unprotected,
)

LAYOUTS = pytest.mark.parametrize("layout", ["pairwise", "cells"])
SQUARE = ["x", {"name": "x2", "column": "x", "power": 2}]


def means(content):
    return content.mean if hasattr(content, "mean") else content.factors[0].means


@LAYOUTS
@pytest.mark.parametrize("protection", [{"mode": "exact"}, ROUNDED])
def test_threshold(layout, protection):
    rows = sample(0, sizes=(2,))
    rows.loc[0] = ["mayor", 77.125]
    summary = summarise(rows, layout=layout)
    assert means(unprotected(summary))[-1] == 77.125
    with pytest.raises(StateError, match="'mayor' has a count of 1") as refusal:
        published(summary, protection=protection)
    assert refusal.value.extra["findings"][0]["rule"] == "threshold"
    assert "77.1" not in str(refusal.value.extra)


@LAYOUTS
@pytest.mark.parametrize(("n", "rules"), [(9, {"threshold"}), (10, set()), (0, set())])
def test_the_threshold_is_on_non_zero_cross_cells(layout, n, rules):
    rows = from_counts({("p", "u"): n, ("p", "v"): 30, ("q", "u"): 30, ("q", "v"): 30})
    assert blocked_by(summarise(rows, layout=layout)) == rules


def test_a_two_valued_numeric_is_counted_like_a_factor():
    rows = from_counts({("p", 1): 2, ("p", 2): 60, ("q", 1): 50, ("q", 2): 50}, "ax")
    summary = summarise(rows, numerics=["x"])
    x = unprotected(summary).numerics[0]
    assert 62 * (2 - x.mean - x.level_deviations["a"][0]) == pytest.approx(2)
    assert "threshold" in blocked_by(summary)
    rows = from_counts({(0, 0): 60, (0, 1): 60, (1, 0): 60, (1, 1): 4}, "xz")
    assert blocked_by(summarise(rows, numerics=["x", "z"])) == {"threshold"}


def test_degrees_of_freedom():
    rows = from_counts({("p",): 2, ("q",): 1, ("r",): 1}, "a")
    tables = unprotected(summarise(rows))
    residual = tables.outcome.sum_of_squares - np.dot(tables.factors[0].counts, np.square(means(tables)))
    assert means(tables)[0] + np.sqrt(residual / 2) == pytest.approx(rows.y[:2].max())
    lax = Policy(threshold=1, dominance=1, p_percent=0, leverage=1)
    assert blocked_by(summarise(rows), floor=lax) == {"degrees_of_freedom"}
    assert [blocked_by(summarise(sample(0, n, ()))) for n in (10, 11)] == [{"degrees_of_freedom"}, set()]


@LAYOUTS
@pytest.mark.parametrize("planted", [1e6, -1e6])
def test_dominance_of_a_mean(layout, planted):
    rows = from_counts({("p",): 20, ("q",): 500}, "a")
    rows.loc[0, "y"] = planted
    summary = summarise(rows, layout=layout)
    assert 20 * means(unprotected(summary))[0] == pytest.approx(planted, rel=0.01)
    assert blocked_by(summary) == blocked_by(summary, protection=ROUNDED) == {"dominance"}


def test_the_p_percent_rule_stands_apart_from_the_share():
    rows = from_counts({("p",): 12, ("q",): 500}, "a")
    rows.loc[:11, "y"] = [100, 20] + [0.9] * 10
    assert blocked_by(summarise(rows), floor=Policy(dominance=1)) == {"dominance"}
    assert blocked_by(summarise(rows), floor=Policy(dominance=1, p_percent=8)) == set()


@LAYOUTS
@pytest.mark.parametrize("offset", [0, 1e6])
def test_dominance_of_a_sum_of_squares(layout, offset):
    rows = sample(0, 2000, ())
    rows.loc[0, "y"] = 30_000
    summary = summarise(rows + offset, layout=layout)
    content = unprotected(summary)
    variance = content.variance[0] if layout == "cells" else content.outcome.variance
    assert np.sqrt(2000 * variance) == pytest.approx(30_000, rel=0.01)
    assert blocked_by(summary) == {"dominance"}


def test_dominance_of_the_variance_within_levels():
    rows = sample(0, sizes=(2,))
    rows["y"] = np.where(rows.a == "a0", 100.0, 200.0) + 7 * (rows.index == 0)
    tables = unprotected(summarise(rows))
    within = tables.outcome.sum_of_squares - np.dot(tables.factors[0].counts, np.square(means(tables)))
    assert np.sqrt(within) == pytest.approx(7, rel=0.01)
    assert blocked_by(summarise(rows)) == {"dominance"}


def test_two_records_that_differ_from_a_constant_small_cell():
    rows = from_counts({("p",): 10, ("q",): 50}, "a")
    rows.loc[:9, "y"] = [40] * 8 + [55, 56]
    assert blocked_by(summarise(rows, layout="cells")) == {"dominance"}


@pytest.mark.parametrize("spec", [{}, {"layout": "cells"}, {"layout": "cells", "outcome": {"brackets": [50]}}])
def test_group_disclosure_is_reported_and_blocks_on_request(spec):
    rows = sample(0, sizes=(3,))
    rows.loc[rows.a == "a0", "y"] = 0.0
    summary = summarise(rows, **spec)
    content = unprotected(summary)
    assert (
        (content.upper[0], content.covariates["a"].count("a0")) == (50, 1)
        if "outcome" in spec
        else means(content)[0] == 0
    )
    result = checked(summary)
    assert result.publishable
    assert [each.levels[0] for each in result.findings if each.rule == "group_disclosure"] == ["a0"]
    assert blocked_by(summary, policy={"block_group_disclosure": True}) == {"group_disclosure"}


@LAYOUTS
def test_empty_cells_are_reported_unless_a_cross_makes_them(layout):
    factors = ["a", "b", {"name": "ab", "cross": ["a", "b"]}]
    summary = summarise(from_counts({("p", "v"): 30, ("q", "u"): 30, ("q", "v"): 30}), factors, layout=layout)
    assert [(each.rule, each.levels, each.blocking) for each in checked(summary).findings] == [
        ("empty_cells", ["p", "u"], False)
    ]
    assert blocked_by(summary, policy={"block_empty_cells": True}) == {"empty_cells"}


def degrees(odd):
    counts = {("yes", "no", "no"): odd, ("yes", "yes", "no"): 99, ("yes", "no", "yes"): 90, ("no", "no", "no"): 200}
    rows = from_counts(counts, ["degree", "bachelor", "master"])
    return rows.assign(sex=np.resize(["f", "m"], len(rows)))


def test_isolation_by_dummies():
    rows = degrees(1)
    summary = summarise(rows)
    degree, bachelor, master = (
        level_sum(unprotected(summary), name, "yes") for name in ("degree", "bachelor", "master")
    )
    assert degree - bachelor - master == pytest.approx(rows.y[0])
    [finding] = [each for each in checked(summary).findings if each.blocking]
    assert (finding.rule, finding.factors, finding.levels) == (
        "isolation",
        ["degree", "bachelor", "master"],
        ["yes", "no", "no"],
    )
    assert [blocked_by(summarise(degrees(odd))) for odd in (3, 4)] == [{"isolation"}, set()]


@pytest.mark.parametrize("step", [1, 1e-7])
def test_isolation_by_a_numeric_that_is_a_dummy_but_for_one_record(step):
    rows = sample(0)
    rows["x"] = (rows.a == "a1") + step * (rows.index == np.argmax(rows.a == "a1"))
    summary = summarise(rows, numerics=["x"])
    tables = unprotected(summary)
    products = 399 * tables.numerics[0].outcome_covariance + 400 * tables.numerics[0].mean * tables.outcome.mean
    assert (products - level_sum(tables, "a", "a1")) / step == pytest.approx(rows.y[rows.x.idxmax()], rel=1e-4)
    assert blocked_by(summary) >= {"isolation" if step == 1 else "dominance"}


def test_isolation_by_two_numerics_or_by_an_outlier():
    rows = sample(0).assign(x=np.random.default_rng(1).normal(size=400))
    twin = rows.assign(z=rows.x + 0.01 * (rows.index == 5))
    [finding] = [each for each in checked(summarise(twin, numerics=["x", "z"])).findings if each.blocking]
    assert (finding.rule, finding.variables) == ("isolation", ["x", "z"])
    assert blocked_by(summarise(rows.assign(x=rows.x + 20 * (rows.index == 5)), numerics=["x"])) == {"isolation"}


def test_collinear_and_constant_numerics_isolate_nobody():
    random = np.random.default_rng(0)
    rows = sample(0).assign(x=random.integers(8, 18, 400), z=random.integers(0, 40, 400), one=0.1)
    rows = rows.assign(age=rows.x + rows.z + 6, dummy=1.0 * (rows.a == "a1"))
    assert blocked_by(summarise(rows, numerics=["x", "z", "age", "one", "dummy"])) == set()


@settings(max_examples=80)
@given(st.integers(0, 2**32))
def test_no_limit_below_the_true_leverage_is_ever_proved(seed):
    random = np.random.default_rng(seed)
    rows = sample(seed, random.integers(15, 150), random.integers(1, 5, random.integers(4)))
    factors = [name for name in rows if name != "y"]
    if len(factors) > 1 and random.random() < 0.5:
        rows["b"] = np.where(random.random(len(rows)) < 0.05, rows.b, rows.a)
    rows["x"] = random.choice([-2, 0, 5]) + random.standard_t(4, len(rows)).round(random.integers(3))
    rows["z"] = rows.x * random.integers(2) + random.exponential(size=len(rows))
    numerics, columns = [], []
    for column, power in [("x", 1), ("x", 2), ("x", 3), ("x", 4), ("z", 1)]:
        if random.random() < 0.5:
            values = rows[column].to_numpy() ** power
            bounds = np.quantile(values, [0.1, 0.9]) + np.array([0, 0.1]) if random.random() < 0.3 else None
            numerics.append(
                {
                    "name": f"{column}{power}",
                    "column": column,
                    "power": power,
                    "bounds": bounds if bounds is None else bounds.tolist(),
                }
            )
            columns.append(values if bounds is None else values.clip(*bounds))
    truth = true_leverage(rows, factors, columns)
    summary = summarise(rows, factors, numerics)
    assert HatMatrix(summary).suspect(truth * (1 - 1e-6)) is not None
    assert truth < 1 / 3 or not checked(summary, floor=Policy(threshold=1)).publishable


@pytest.mark.parametrize("seed", range(8))
def test_ordinary_samples_publish(seed):
    random = np.random.default_rng(seed)
    rows = sample(seed, 500, (2, 3, 3)).assign(x=random.integers(18, 66, 500), y=random.lognormal(10, 0.6, 500))
    factors = ["a", "b", "c", {"name": "ab", "cross": ["a", "b"]}, {"name": "band", "column": "x", "breaks": [40]}]
    assert blocked_by(summarise(rows, factors, SQUARE)) == set()


def test_findings_are_capped_and_the_tables_are_given():
    rows = pd.DataFrame({"a": [f"id{i}" for i in range(300)], "y": np.arange(300.0)})
    result = checked(summarise(rows))
    small = [each for each in result.findings if each.rule == "threshold"]
    assert (len(small), small[-1].omitted) == (101, 200)
    assert (result.tables[0].factors, result.tables[0].counts) == (["a"], [1] * 300)


def test_the_operator_can_cap_epsilon_whatever_the_dataset_declares():
    factors, floor = [{"name": "a", "levels": ["a0", "a1"]}], Policy(epsilon=2)
    summary = summarise(sample(0), factors, outcome={"bounds": [0, 100]}, budget={"epsilon": 500})
    spent = [footprint(summary, protection={"mode": "private", "epsilon": 1})]
    assert checked(summary, spent, floor=floor, protection={"mode": "private", "epsilon": 1}).publishable
    for options, code in [
        ({"protection": {"mode": "private", "epsilon": 1.5}}, "budget_exhausted"),
        ({"protection": {"mode": "private", "epsilon": 1, "delta": 0.5}}, "budget_exhausted"),
        ({"protection": {"mode": "private", "epsilon": 1.5}, "policy": {"epsilon": None}}, "budget_exhausted"),
        ({"protection": {"mode": "private", "epsilon": 1.5}, "policy": {"epsilon": 3}}, "policy_too_loose"),
    ]:
        with pytest.raises(TabregError) as refusal:
            checked(summary, spent, floor=floor, **options)
        assert refusal.value.code == code
