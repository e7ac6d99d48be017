import base64
import json
import zlib

import numpy as np
import pandas as pd
import pytest

from tabreg.documents.errors import InputError
from tabreg.tabulate import sketch as sketches
from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tabreg.tabulate.sketch import ZERO_BUCKET, channels_of, recentred
from tabreg.tabulate.tally import sketch as tally
from tests.disclosure.helpers import sample, summarise


def by_key(sketch, field):
    return {key: getattr(sketch, field)[row].tolist() for row, key in enumerate(sketch.keys) if sketch.count[row]}


def rows_with_zeros(n=500):
    random = np.random.default_rng(1)
    return sample(0, n).assign(x=random.integers(0, 4, n), y=lambda rows: rows.y + 1e6)


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
def test_parts_in_any_order_give_the_sketch_of_the_whole(layout):
    rows = rows_with_zeros()
    spec = {"numerics": ["x"], "layout": layout, "outcome": {"transform": "log"}}
    whole = summarise(rows, **spec).sketch
    parts = [summarise(part[::-1], **spec) for part in (rows[300:], rows[:7], rows[7:300])]
    pooled = merge(load_summary(dump_summary(part), part.spec) for part in parts).sketch
    for field in ("count", "histograms", "checksums"):
        assert by_key(pooled, field) == by_key(whole, field)


def test_a_level_s_figures_are_those_of_its_rows():
    rows = rows_with_zeros()
    summary = merge([summarise(part, numerics=["x"]) for part in (rows[:200], rows[200:])])
    sketch, level = summary.sketch, rows[rows.b == "b1"]
    [row] = sketch.whole_rows([("b", "b1")], np.array([len(level)]))
    counts = sketch.histograms[row, channels_of(summary.spec).index("column x")]
    assert counts[ZERO_BUCKET] == (level.x == 0).sum()
    assert sorted(counts[counts > 0]) == sorted(level.x.value_counts())
    means = level[["y", "x"]].mean().to_numpy()
    central = recentred(sketch.count, sketch.powers, sketch.origin - means)[row, :, 3]
    assert central == pytest.approx(((level[["y", "x"]] - means) ** 4).sum().to_numpy())
    assert sketch.crossed[0, 1, 2, 0] == pytest.approx((rows.x * rows.y**2).sum())


def test_a_variable_is_sketched_by_its_values_while_it_has_two(small_blocks):
    rows = sample(0, 200).assign(two=np.where(np.arange(200) < 150, 2.5, -1), three=np.arange(200) // 70)
    sketch = summarise(rows, numerics=["two", "three"]).sketch
    counts = {key: count for key, count in by_key(sketch, "count").items() if key[0] not in "ab"}
    assert counts == {("two", "2.5"): 150, ("two", "-1"): 50}


def test_a_column_is_sketched_alike_in_any_name_role_or_form():
    rows = rows_with_zeros().assign(times=2)
    found = []
    for summary in (
        summarise(pd.concat([rows, rows])),
        summarise(rows, count_column="times", outcome={"name": "w", "column": "y", "bounds": [0, 1]}),
        summarise(rows, count_column="times", outcome={"brackets": [1e6 + 50]}),
        summarise(rows, count_column="times", outcome={"name": "x"}, numerics=[{"name": "v", "expression": "y - x"}]),
    ):
        channel = channels_of(summary.spec).index("column y")
        found.append(by_key(summary.sketch, "histograms")["a", "a0"][channel])
    assert found == found[:1] * 4


def test_a_large_dataset_has_sketches_of_its_small_levels_however_it_is_split(monkeypatch):
    for module in (sketches, tally):
        monkeypatch.setattr(module, "SMALL_DATASET", 300)
        monkeypatch.setattr(module, "SMALL_LEVEL", 200)
    rows = sample(0, 500)
    keys = [("a", "a0"), ("b", "b0")]
    count = np.array([(rows.a == "a0").sum(), (rows.b == "b0").sum()])
    for summary in (summarise(rows), merge([summarise(rows[:250]), summarise(rows[250:])])):
        assert (summary.sketch.whole_rows(keys, count) >= 0).tolist() == [False, True]


@pytest.mark.parametrize(
    "damage",
    [
        {"people": 1},
        {"keys": [["a", "a0"]] * 5},
        {"count": {"dtype": "<i8", "shape": [5], "data": "AAAA"}},
        {"count": {"dtype": "<i8", "shape": [10**12], "data": ""}},
        {"count": {"dtype": "<i8", "shape": [5], "data": base64.b64encode(zlib.compress(bytes(10**6))).decode()}},
        {"count": {"dtype": "<i8", "shape": [5], "data": base64.b64encode(zlib.compress(bytes(40))).decode()}},
    ],
)
def test_a_damaged_sketch_is_refused(damage):
    summary = summarise(sample(0))
    document = json.loads(dump_summary(summary))
    document["sketch"] |= damage
    with pytest.raises(InputError) as refusal:
        load_summary(json.dumps(document).encode(), summary.spec)
    assert refusal.value.code == "invalid_summary"
