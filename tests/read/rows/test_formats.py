import datetime
import io
import os
import tempfile
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.documents.errors import TabregError
from tabreg.read.child import Guard, in_child
from tabreg.read.rows.source import damaged
from tabreg.tabulate.parts import count_file
from tests.tabulate.helpers import (
    assert_same,
    count,
    csv,
    level_means,
    note_codes,
    parquet,
    random_rows,
    refusal,
    spec_of,
)

ROWS = random_rows(0, 40)
SPEC = spec_of("f0", "x", count_column="n")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def written(write, columns, folder, **options):
    write(pd.DataFrame(columns), folder / "rows", **options)
    return (folder / "rows").read_bytes()


@pytest.mark.parametrize(
    "write", [pd.DataFrame.to_parquet, pyreadstat.write_dta, pyreadstat.write_sav, pyreadstat.write_xport]
)
def test_each_format_gives_the_csv_result_from_a_nameless_file(write, tmp_path):
    with tempfile.TemporaryFile() as file:
        file.write(written(write, ROWS.to_dict(as_series=False), tmp_path))
        assert_same(count_file(file, SPEC)[0], count(csv(ROWS), SPEC)[0])


def test_a_workbook_gives_the_csv_result_from_the_sheet_with_the_columns():
    data = workbook(about=[["Read me"]], rows=[["Title"], [], ROWS.columns, *ROWS[:9].rows(), [], *ROWS[9:].rows()])
    summary, report = count(data, SPEC)
    assert_same(summary, count(csv(ROWS), SPEC)[0])
    assert note_codes(report) == {"sheet_chosen", "title_rows", "blank_rows"}


def test_a_workbooks_numbers_are_not_affected_by_the_decimal_mark_of_its_text():
    summary, _ = count(workbook(rows=[["g", "y"], [1, 1.234], [datetime.date(2020, 1, 2), "2,5"]]))
    assert level_means(summary) == pytest.approx({"1": 1.234, "2020-01-02": 2.5})


def test_a_workbooks_bad_value_is_refused_by_its_row():
    assert refusal(workbook(rows=[["Title"], ["g", "y"], [], ["a", "many"]])).extra == {"line": 4, "column": "y"}


def test_spss_labels_and_user_missing_values(tmp_path):
    data = written(
        pyreadstat.write_sav,
        {"g": [1, 2, 3, 8, 9, 1, 1], "y": [1, 2, 3, 4, 5, 999, 98]},
        tmp_path,
        variable_value_labels={"g": {1: "yes", 2: "no", 8: "refused"}, "y": {98: "refused"}},
        missing_ranges={"g": [9], "y": [{"lo": 990, "hi": 999}]},
    )
    summary, report = count(data, spec_of("g", missing=["refused"]))
    assert level_means(summary) == {"3": 3, "no": 2, "yes": 1}
    assert (report.dropped, note_codes(report)) == ({"g": 2, "y": 2}, {"value_labels"})
    by_code = spec_of({"name": "g", "levels": [1, 2, 3]}, missing=[8, 98])
    assert level_means(count(data, by_code)[0]) == {"1": 1, "2": 2, "3": 3}


def test_stata_labels_and_extended_missing_values(tmp_path):
    columns = {"g": [1, 2, 2], "y": [1.5, "a", 2.5]}
    options = {"variable_value_labels": {"g": {1: "yes", 2: "no"}}, "missing_user_values": {"y": ["a"]}}
    summary, report = count(written(pyreadstat.write_dta, columns, tmp_path, **options))
    assert (level_means(summary), report.dropped) == ({"no": 2.5, "yes": 1.5}, {"y": 1})


def test_a_single_precision_level_keeps_its_spelling(tmp_path):
    data = written(pd.DataFrame.to_stata, {"g": np.float32([0.1]), "y": [1]}, tmp_path)
    assert count(data)[0].levels == [["0.1"]]


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pyreadstat.write_dta, pyreadstat.write_sav])
def test_a_file_that_was_cut_short_is_refused(write, tmp_path):
    data = written(write, random_rows(0, 400).to_dict(as_series=False), tmp_path)
    assert refusal(data[: len(data) * 3 // 4], SPEC).code == "damaged_file"


def test_parquet_numbers_of_every_type():
    columns = {"text": ["1,234.5", "NA"], "flag": [True, False], "single": pl.Series([99.9, 2], dtype=pl.Float32)}
    data = parquet(
        columns | {"decimal": pl.Series(["0.1", "0.1"]).cast(pl.Decimal(10, 2)), "nan": [np.nan, 3], "list": [[1], [2]]}
    )
    for column, mean in {"text": 1234.5, "flag": 0.5, "single": 2, "decimal": 0.1, "nan": 3}.items():
        summary, _ = count(data, spec_of(outcome={"name": column}, missing=[99.9]))
        assert summary.origin[0] + summary.total.mean[0, 0] == mean
    assert refusal(data, spec_of(outcome={"name": "list"})).code == "unreadable_value"


def test_a_parquet_row_is_numbered_across_row_groups():
    data = parquet({"g": ["a"] * 25 + ["b"], "y": range(26)}, row_group_size=10)
    assert refusal(data, spec_of({"name": "g", "levels": ["a"]})).extra == {"line": 26, "column": "g"}


def test_parquet_that_expands_hugely_is_refused_from_its_footer():
    data = parquet({"g": [f"{at}" + "x" * 100_000 for at in range(50)], "y": range(50)}, statistics=False)
    assert len(data) < 100_000
    assert refusal(data, limits={"max_expanded_bytes": 1_000_000}).extra == {"limit": "max_expanded_bytes"}


@settings(max_examples=6)
@given(st.integers(4), st.integers(1, 255))
def test_damaged_parquet_gives_a_result_or_a_refusal(position, change):
    data = bytearray(parquet(ROWS))
    data[position % len(data)] ^= change
    try:
        rows = count_file(io.BytesIO(data), SPEC)[1].rows_read
    except TabregError:
        return
    assert rows == len(ROWS)


def test_a_parser_that_aborts_is_a_refusal_and_not_the_end_of_this_process(tmp_path, monkeypatch):
    (tmp_path / "aborting_parser.py").write_text("import os\ndef read(file):\n    os.abort()")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(TabregError, match="damaged"):
        list(in_child(import_module("aborting_parser").read, io.BytesIO(b"rows"), guard=Guard(lambda _: damaged("R"))))


def test_a_refusal_comes_back_whole_from_the_child_process():
    with pytest.raises(TabregError) as caught:
        count_file(io.BytesIO(parquet({"g": ["a", "a"], "y": ["1", "many"]})), spec_of("g"))
    assert (caught.value.status, caught.value.extra) == (422, {"line": 2, "column": "y"})


@pytest.mark.parametrize("group_rows", [3, 17, 40])
def test_parquet_slices_hold_each_row_once(group_rows, monkeypatch):
    monkeypatch.setattr("tabreg.read.rows.parquet._SLICE_BYTES", 400)
    monkeypatch.setattr("tabreg.read.rows.parquet.BATCH_ROWS", 5)
    assert_same(count(parquet(ROWS, row_group_size=group_rows), SPEC)[0], count(csv(ROWS), SPEC)[0])


def test_sas_takes_its_value_labels_from_a_catalog_in_the_same_archive():
    # Written with ReadStat's C library: g is 1, 2, 2, 1 in the format SEXFMT, and y is 10, 20, 30, .A.
    archive, spec = Path(__file__).with_name("sas_with_catalog.zip"), spec_of("g")
    summary, report = count(archive.read_bytes(), spec)
    assert level_means(summary) == {"female": 25, "male": 10}
    assert (report.dropped, "value_labels" in note_codes(report)) == ({"y": 1}, True)
    assert level_means(count(zipfile.Path(archive, "people.sas7bdat").read_bytes(), spec)[0]) == {"1": 10, "2": 25}
