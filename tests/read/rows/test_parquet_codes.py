"""Factors that a Parquet file holds as codes are counted by those codes, and give what their text gives."""

import io

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tabulate.helpers import assert_same, count, csv, parquet, spec_of

RANDOM = np.random.default_rng(0)
Y = RANDOM.normal(size=300).round(2)


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    monkeypatch.setattr("tabreg.read.rows.parquet._SLICE_BYTES", 1500)
    monkeypatch.setattr("tabreg.read.rows.parquet.BATCH_ROWS", 25)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"row_group_size": 17},
        {"row_group_size": 110, "compression": "zstd", "data_page_version": "2.0"},
        {"compression": "none", "use_dictionary": False},
        {"dictionary_pagesize_limit": 8, "write_batch_size": 4, "write_page_index": True},
    ],
)
def test_categoricals_equal_their_text_and_leave_no_label_behind(options):
    columns = {
        "g": np.random.default_rng(1).choice(["só secret", "b", "c", None], 300).tolist(),
        "y": Y,
        "h": np.random.default_rng(2).choice(["u", "v"], 300).tolist(),
    }
    coded = pa.dictionary(pa.int8(), pa.string())
    schema = pa.schema([("g", coded), ("y", pa.float64()), pa.field("h", coded, nullable=False)])
    file = io.BytesIO()
    pq.write_table(pa.table(columns, schema), file, **options)
    spec = spec_of("g", "h")
    # The table of labels lives for as long as any column uses it.
    in_use = pl.Series(["other"], dtype=pl.Categorical)
    summary, report = count(file.getvalue(), spec)
    kept = in_use.dtype.categories.to_series() if hasattr(pl, "Categories") else in_use.cat.get_categories()
    assert "só secret" not in kept
    assert_same(summary, count(csv(columns), spec)[0])
    assert report.dropped == {"g": columns["g"].count(None)}


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([1, 2, 9, None], pl.Int64),
        ([-128, -1, 0, 126, None], pl.Int8),
        ([-128, 127], pl.Int8),
        ([250, 255, 256, 300, None], pl.Int32),
        ([1, 257, 513], pl.Int64),
        ([2**64 - 1, 2**64 - 3, None], pl.UInt64),
        (["z", "a", None], pl.Enum(["a", "unused", "z"])),
    ],
)
def test_whole_numbers_and_enums_equal_their_text(values, kind):
    columns = {"g": pl.Series([values[at] for at in RANDOM.integers(0, len(values), 300)], dtype=kind), "y": Y}
    assert_same(count(parquet(columns))[0], count(csv(columns))[0])


def test_a_code_that_outgrows_a_byte_late_in_the_file():
    columns = {"g": [1, 2] * 100 + [1, 257, -1, 2] * 25, "h": [3, 4, 5] * 100, "y": Y}
    spec = spec_of("g", "h")
    assert_same(count(parquet(columns), spec)[0], count(csv(columns), spec)[0])
