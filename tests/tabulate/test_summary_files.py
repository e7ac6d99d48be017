import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.documents.errors import TabregError
from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tests.tabulate.helpers import assert_same, count, csv, parquet, random_rows, refusal, spec_of

FACTORS = "f0", "f1", {"name": "both", "cross": ["f0", "f1"]}
PAIRWISE = spec_of(*FACTORS, numerics=[{"name": "x"}])
CELLS = spec_of(*FACTORS, layout="cells", outcome={"name": "y", "limits": {"lower": 0}, "bounds": [-5, 9]})
ROWS = csv(random_rows(0, 200)) + b"l0,l0,l0,,1,1\n"
FILES = {spec.layout: dump_summary(*count(ROWS, spec)) for spec in (PAIRWISE, CELLS)}


def edited(spec, path, change):
    document = holder = json.loads(FILES[spec.layout])
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        holder = holder[step]
    holder[last] = change(holder[last])
    return json.dumps(document)


@pytest.mark.parametrize("spec", [PAIRWISE, CELLS])
def test_a_summary_uploads_as_its_rows_would(spec):
    renamed = spec.model_copy(update={"name": "other", "description": "Pooled"})
    summary, report = count(FILES[spec.layout], renamed)
    assert_same(summary, count(ROWS, spec)[0])
    assert (summary.spec.name, report.rows_read, report.rows_used, report.dropped) == ("other", 201, 200, {"y": 1})
    assert dump_summary(load_summary(FILES[spec.layout], spec), report) == FILES[spec.layout]


def test_a_summary_saved_again_by_another_program_is_read():
    text = json.dumps(json.loads(FILES["pairwise"]), indent=2, sort_keys=True)
    assert count(text.encode("utf-16"), PAIRWISE)[1].rows_used == 200


def test_a_summary_for_another_spec_is_refused():
    error = refusal(FILES["pairwise"], spec_of(*FACTORS, numerics=[{"name": "x", "power": 2}]))
    assert error.code == "spec_mismatch"
    assert "`numerics`" in error.detail


@pytest.mark.parametrize(
    ("spec", "path", "change"),
    [
        (PAIRWISE, "format_version", lambda _: 3),
        (PAIRWISE, "rows.rows_used", lambda rows: rows + 1),
        (PAIRWISE, "levels.0", lambda levels: levels[::-1]),
        (PAIRWISE, "levels.2.0", lambda _: "l0:l9"),
        (PAIRWISE, "origin.0", lambda origin: origin + 1),
        (PAIRWISE, "pairwise.crosstabs.0.0", lambda count: count + 1),
        (PAIRWISE, "pairwise.crosstabs.0.0", lambda count: count + 0.5),
        (PAIRWISE, "pairwise.crosstabs.0", lambda table: table[1:]),
        (PAIRWISE, "pairwise.by_level.0.mean.0", lambda mean: mean + 1e-4),
        (PAIRWISE, "pairwise.by_level.0.squares.0", lambda squares: squares * 1.0001),
        (PAIRWISE, "pairwise.by_level.0.largest.0", lambda _: None),
        (PAIRWISE, "pairwise.total.largest.0", lambda largest: largest + 1),
        (PAIRWISE, "pairwise.total.mean.0", lambda _: float("nan")),
        (PAIRWISE, "pairwise.products", lambda products: [products[0], 1e3, 1e3, products[3]]),
        (CELLS, "cells.codes.0", lambda _: 7),
        (CELLS, "cells.codes.2", lambda _: 1),
        (CELLS, "cells.state.0", lambda _: 1),
        (CELLS, "cells.moments.count.0", lambda count: -count),
        (CELLS, "cells.moments.squares.0", lambda _: 1),
        (CELLS, "cells.moments.largest.2", lambda _: 10),
        (CELLS, "cells", lambda _: None),
    ],
)
def test_a_summary_that_no_rows_could_give_is_refused(spec, path, change):
    assert refusal(edited(spec, path, change), spec).code == "invalid_summary"


def paths_in(value, path=""):
    yield path[1:]
    if isinstance(value, dict | list):
        for key, item in list(value.items() if isinstance(value, dict) else enumerate(value[:3])):
            yield from paths_in(item, f"{path}.{key}")


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(
    st.data(),
    st.sampled_from([PAIRWISE, CELLS]),
    st.sampled_from([None, [], {}, "\\", -1, 0, 10**15, 1e99, [[]], True]),
)
def test_any_edit_gives_a_summary_that_merges_or_a_refusal(data, spec, value):
    path = data.draw(st.sampled_from(list(paths_in(json.loads(FILES[spec.layout])))[1:]))
    try:
        summary, _ = count(edited(spec, path, lambda _: value), spec)
    except TabregError:
        return
    assert merge([summary, summary]).levels == summary.levels


EXTREME = st.sampled_from([0, 1e-300, 5e-324, -1e40, 1e40, 1e12 + 0.1, 1e12 + 0.2, 0.1, -0.1]) | st.floats(-1e6, 1e6)


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.sampled_from("ab"), EXTREME, EXTREME, st.sampled_from([1, 2, 10**13])), min_size=1),
    st.booleans(),
)
def test_an_honest_summary_is_never_refused(rows, as_cells):
    spec = spec_of("g", numerics=[{"name": "x"}], count_column="n", layout="cells" if as_cells else "pairwise")
    parts = [zip(*part, strict=True) for part in (rows[:2], rows[2:40]) if part]
    files = [parquet({"g": g, "y": np.array(y, float), "x": np.array(x, float), "n": n}) for g, y, x, n in parts]
    summary = merge(count(file, spec)[0] for file in files)
    assert_same(load_summary(dump_summary(summary), spec), summary)
