"""What a file says beside its values: the order of labels, labelled codes, and dates."""

import io

import pandas as pd
import polars as pl
import pyreadstat
import pytest

from tabreg.client.frames import write_rows
from tabreg.read.rows.codes import doubtful_codes
from tabreg.tabulate.merge import merge
from tabreg.tabulate.serial import dump_summary, load_summary
from tests.tabulate.helpers import count, csv, level_means, note_codes, parquet, refusal, spec_of

SCALE = ["Poor", "Fair", "Good", "Excellent"]
HELD = ["Good", "Excellent", "Poor", "Fair"]


def categorical(held=HELD, scale=SCALE, ordered=True):
    return pd.DataFrame({"g": pd.Categorical(held, scale, ordered=ordered), "y": range(len(held))})


def saved(write, **options):
    write(file := io.BytesIO(), **options)
    return file.getvalue()


def stata(tmp_path, columns, **options):
    pyreadstat.write_dta(pd.DataFrame(columns), tmp_path / "rows.dta", **options)
    return (tmp_path / "rows.dta").read_bytes()


@pytest.mark.parametrize(
    "data",
    [
        saved(categorical().to_stata),
        saved(categorical().to_parquet),
        saved(categorical().to_parquet, row_group_size=1, compression="zstd"),
        saved(categorical().to_feather),
        parquet({"g": pl.Series(HELD, dtype=pl.Enum(SCALE)), "y": range(4)}),
        saved(lambda file: write_rows(categorical(), file)),
    ],
    ids=["stata", "parquet", "row groups", "feather", "enum", "client"],
)
def test_only_an_ordered_factor_takes_the_files_order(data):
    summary = count(data, spec_of({"name": "g", "ordered": True}, {"name": "plain", "column": "g"}))[0]
    summary = load_summary(dump_summary(summary), summary.spec)
    assert (summary.levels, summary.file_order(1)) == ([SCALE, sorted(SCALE)], SCALE)
    assert level_means(summary) == {"Poor": 2, "Fair": 3, "Good": 0, "Excellent": 1}


def test_an_unordered_categorical_has_no_order():
    assert count(saved(categorical(ordered=False).to_parquet))[0].file_order(0) is None


def test_the_orders_of_parts_are_joined_unless_they_disagree():
    spec = spec_of({"name": "g", "ordered": True, "groups": {"Well": ["Good", "Excellent"]}})

    def part(*scale):
        return count(saved(categorical(scale, scale).to_parquet), spec)[0]

    parts = [part("Fair", "Good", "Excellent"), part("Poor", "Fair")]
    assert merge(parts).levels == merge(parts[::-1]).levels == [["Poor", "Fair", "Well"]]
    assert merge([*parts, part("Good", "Poor")]).levels == [["Fair", "Poor", "Well"]]


def test_a_labelled_code_is_refused_until_it_is_declared(tmp_path):
    rows = {"g": ["a"] * 4, "y": [10.0, 20.0, 999999.0, 90.0]}
    data = stata(tmp_path, rows, variable_value_labels={"y": {999999: "N/A", 90: "90 or more"}})
    fault = refusal(data)
    assert (fault.code, fault.extra, "999999 ('N/A')" in fault.detail) == (
        "labelled_code",
        {"line": 3, "column": "y"},
        True,
    )
    assert refusal(data, spec_of("g", outcome={"name": "z", "expression": "ln(y)"})).code == "labelled_code"
    for fields, mean in [
        ({"outcome": {"name": "y", "missing": ["N/A"]}}, 40),
        ({"outcome": {"name": "y", "real": [999999]}}, 250029.75),
        ({"outcome": {"name": "z", "expression": "nullif(y, 999999)"}}, 40),
        ({"where": "y <> 999999"}, 40),
    ]:
        assert level_means(count(data, spec_of("g", **fields))[0]) == {"a": mean}


def test_text_matches_a_label_or_else_a_code(tmp_path):
    data = stata(
        tmp_path, {"g": [1, 2, 2, 9], "y": [1.0] * 4}, variable_value_labels={"g": {1: "yes", 2: "no", 9: "DK"}}
    )
    spec = spec_of("y", outcome={"name": "g", "event": "yes"}, where="g IN ('1', 'no')")
    assert level_means(count(data, spec)[0]) == {"1": pytest.approx(1 / 3)}


@pytest.mark.parametrize(
    ("labels", "doubtful"),
    [
        ({1: "Poor", 2: "Fair", 3: "Good", 8: "Don't know", 9: "keine Angabe"}, [8, 9]),
        ({1: "Yes", 2: "No", 3: "Refused"}, [3]),
        ({0: "no", 1: "yes", -1: "filtered", -2: "ungültig"}, [-1, -2]),
        ({0: "N/A", 1: "1", 12: "12 years", 97: "97+", 99: "99. Verweigert"}, [0, 99]),
        ({0: "not working", 99998: "top code"}, [0, 99998]),
    ],
)
def test_only_a_code_that_is_plainly_a_value_passes(labels, doubtful):
    assert list(doubtful_codes({str(code): label for code, label in labels.items()})) == doubtful


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("values", "is_noted"),
    [
        ([*range(0, 90_000, 900), 999999, 999999], True),
        ([9998, 9999, 9999, *range(100)], True),
        ([1, 2, 3, 4, 5, 9] * 20, True),
        ([*range(100), -9, -9], True),
        ([99] * 80 + [*range(99)], False),
        ([*range(-9, 50)] * 2, False),
        ([-2, -1, 0, 1, 2] * 20, False),
    ],
)
def test_an_unlabelled_spike_is_noted(values, is_noted):
    assert ("possible_missing_code" in note_codes(count(csv({"y": values}), spec_of())[1])) == is_noted
    assert not count(csv({"y": values}), spec_of(outcome={"name": "y", "real": [999999, 9999, 9, -9]}))[1].notes


def test_every_way_of_showing_a_stata_date_is_a_date(tmp_path):
    shown = {"a": "%dD_m_Y", "b": "%-td", "c": "%tdDD/NN/CCYY", "d": "%tcDDmonCCYY_HH:MM", "e": "%tm"}
    rows = dict.fromkeys("abce", (21916.0, -40000.0)) | {"d": (1_893_589_500_000.0, 0.0), "y": (1, 2)}
    dates = ["1850-06-26", "2020-01-02"]
    levels = count(stata(tmp_path, rows, variable_format=shown), spec_of(*shown))[0].levels
    assert levels == [dates, dates, dates, ["1960-01-01", "2020-01-02 13:05:00"], ["-40000", "21916"]]


def test_a_weight_that_is_labelled_as_no_answer_is_refused(tmp_path):
    data = stata(tmp_path, {"y": [1, 2, 3], "w": [5, 0, 9999]}, variable_value_labels={"w": {0: "NIU", 9999: "N/A"}})
    assert refusal(data, spec_of(design={"weight": "w"})).code == "labelled_code"
    assert count(data, spec_of(design={"weight": "w"}, missing=["9999"]))[0].people == 1
