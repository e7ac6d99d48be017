import gzip
import io
import json

import numpy as np
import pytest

from tabreg.disclosure.control import History, check
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, StateError
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.parts import count_file
from tests.disclosure.helpers import ROUNDED, checked, footprint, published, sample, summarise


def test_merged_tables_are_those_of_the_recoded_rows():
    rows = sample(0, sizes=(2, 4, 2)).assign(x=lambda rows: 1e9 + np.arange(len(rows)) % 17, z=lambda rows: rows.y % 3)
    options = {"factors": ["b", "a"], "numerics": ["x"], "merges": {"b": {"ends": ["b3", "b0"]}}}
    release = published(summarise(rows, numerics=["z", "x"]), **options)
    tables, rows["b"] = release.content, rows.b.replace({"b0": "ends", "b3": "ends"})
    by_b, order = rows.groupby("b"), ["ends", "b1", "b2"]
    assert (release.factors, release.numerics, tables.factors[1].levels) == (["a", "b"], ["x"], order)
    assert tables.factors[1].means == pytest.approx(by_b.y.mean()[order].tolist(), rel=1e-14)
    assert tables.crosstabs[0].counts == rows.groupby(["a", "b"]).size().unstack()[order].to_numpy().tolist()
    assert tables.outcome.sum_of_squares == pytest.approx((rows.y**2).sum(), rel=1e-14)
    x = rows.x - 1e9
    assert tables.numerics[0].level_deviations["b"] == pytest.approx(
        (x.groupby(rows.b).mean() - x.mean())[order].tolist()
    )
    assert tables.numerics[0].outcome_covariance == pytest.approx(x.cov(rows.y), rel=1e-12)


def test_an_empty_level_has_no_mean_and_bounds_are_stated():
    summary = summarise(sample(0), [{"name": "a", "levels": ["a1", "none", "a0"]}], outcome={"bounds": [30, 70]})
    tables = published(summary).content
    assert (tables.factors[0].means[1], tables.outcome.bounds) == (None, [30, 70])


def test_cells_pool_over_the_factors_left_out():
    rows = sample(1)
    table = published(summarise(rows, layout="cells"), factors=["b"]).content
    assert table.covariates == table.levels == {"b": ["b0", "b1", "b2"]}
    assert table.variance == pytest.approx(rows.groupby("b").y.var().tolist(), rel=1e-13)


def test_brackets_and_limits():
    rows = sample(1, sizes=())
    table = published(summarise(rows, layout="cells", outcome={"brackets": [45, 55]})).content
    assert (table.lower, table.upper, table.count[0]) == ([None, 45, 55], [45, 55, None], (rows.y < 45).sum())
    table = published(summarise(rows, layout="cells", outcome={"limits": {"lower": 45, "upper": 55}})).content
    assert (table.lower, table.upper) == ([None, None, 55], [45, None, None])
    assert table.mean == [None, pytest.approx(rows.y[rows.y.between(45, 55)].mean()), None]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"factors": ["z"]}, "unknown_variable"),
        ({"numerics": ["a"]}, "unknown_variable"),
        ({"merges": {"z": {}}}, "unknown_variable"),
        ({"merges": {"b": {"new": ["b0", "b9"]}}}, "unknown_level"),
        ({"merges": {"b": {"new": []}}}, "invalid_merge"),
        ({"merges": {"b": {"b2": ["b0", "b1"]}}}, "invalid_merge"),
        ({"merges": {"b": {"p": ["b0", "b1"], "q": ["b1", "b2"]}}}, "invalid_merge"),
        ({"policy": {"threshold": 9}}, "policy_too_loose"),
        ({"policy": {"dominance": 0.95}}, "policy_too_loose"),
        ({"policy": {"leverage": 0.5}}, "policy_too_loose"),
    ],
)
def test_bad_requests(options, code):
    with pytest.raises(InputError) as refusal:
        checked(summarise(sample(0)), **options)
    assert refusal.value.code == code


def test_a_policy_tightens_only_the_fields_that_it_gives():
    floor = Policy(threshold=20, block_empty_cells=True)
    result = checked(summarise(sample(0)), floor=floor, policy={"p_percent": 15})
    assert result.policy == Policy(threshold=20, block_empty_cells=True, p_percent=15)


def test_the_first_release_fixes_the_mode():
    summary = summarise(sample(0))
    exact, rounded = footprint(summary), footprint(summary, protection=ROUNDED)
    for first, protection in [(exact, ROUNDED), (rounded, {"mode": "exact"}), (rounded, ROUNDED | {"base": 3})]:
        with pytest.raises(StateError) as refusal:
            checked(summary, own=[first], protection=protection)
        assert refusal.value.code == "mode_fixed"


def test_no_rule_on_the_data_applies_to_a_private_release():
    factors = [{"name": "a", "levels": ["a0", "a1"]}]
    summary = summarise(sample(0, n=3), factors, outcome={"bounds": [0, 100]})
    result = checked(summary, protection={"mode": "private", "epsilon": 1})
    assert (result.publishable, result.findings, result.tables) == (True, [], [])


def test_cps1988_publishes_untouched(shared):
    case = json.loads((shared / "cases/microdata-cps1988.json").read_text())
    file = io.BytesIO(gzip.decompress((shared / "data/cps1988.csv.gz").read_bytes()))
    summary = count_file(file, DatasetSpec(**case["dataset"]))[0]
    result = check(summary, ReleaseOptions(policy={"leverage": 0.01}), Policy(), History())
    assert (result.publishable, result.findings) == (True, [])


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_nist_files_publish_one_after_another(shared, layout):
    others = []
    for name in ["SmLs01", "AtmWtAg", "SmLs04", "SmLs07"]:
        lines = [
            line.split() for line in (shared / f"data/nist/{name}.dat").read_text().splitlines()[60:] if line.strip()
        ]
        summary = summarise({"a": [line[0] for line in lines], "y": [line[1] for line in lines]}, ["a"], layout=layout)
        others.append(footprint(summary, others=others))
    assert [each.people for each in others] == [189, 48, 189, 189]


@pytest.mark.parametrize("protection", [{"mode": "exact"}, ROUNDED])
def test_a_transform_that_the_name_hides_is_stated(protection):
    hidden, named = ({"transform": "log"} | more for more in ({}, {"name": "log_y", "column": "y"}))
    caveats = [
        published(summarise(sample(0), outcome=each), protection=protection).content.caveats for each in (hidden, named)
    ]
    assert [[caveat.code for caveat in each] for each in caveats] == [["transformed"], []]
