import io
import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from tabreg.cli.main import application
from tabreg.documents.errors import InputError
from tabreg.read.draft import draft_spec
from tests.tabulate.helpers import assert_same, count, csv, parquet, random_rows, spec_of


def run(*arguments):
    return CliRunner().invoke(application(), [str(argument) for argument in arguments], catch_exceptions=False)


def survey(rows=300):
    random = np.random.default_rng(0)
    return {
        "": range(rows),
        "Respondent ID": random.choice(10**5, rows, replace=False),
        "case": range(1000, 1000 + rows),
        "token": [f"SECRET{at:x}" for at in range(rows)],
        "mobile": random.integers(7 * 10**9, 8 * 10**9, rows),
        "surname": random.choice(["SECRETa", "SECRETb", "SECRETc"], rows),
        "household_id": np.arange(rows) // 3,
        "region_id": random.integers(1, 6, rows),
        "sex": random.choice(["f", "m"], rows),
        "area": random.choice([f"{code:02}" for code in range(20)], rows),
        "age": random.integers(18, 80, rows),
        "height": random.normal(170, 9, rows),
        "income": random.integers(10_000, 90_000, rows).round(-2),
        "year": [2020] * rows,
    }


@pytest.mark.parametrize(
    "write", [csv, parquet, lambda rows: b"Survey\n\n" + csv(rows, separator=";", decimal_comma=True)]
)
def test_a_draft_leaves_out_identifiers_and_counts_its_file(write):
    data = write(survey())
    draft = draft_spec(io.BytesIO(data), "Enquête 2020")
    assert (draft.spec.name, draft.spec.outcome.name) == ("Enquete-2020", "income")
    assert [factor.name for factor in draft.spec.factors] == ["region_id", "sex", "area"]
    assert [numeric.name for numeric in draft.spec.numerics] == ["age", "height"]
    identifiers = [column.name for column in draft.columns if column.kind == "identifier"]
    assert identifiers == ["Respondent ID", "case", "token", "mobile", "surname", "household_id"]
    assert "SECRET" not in draft.model_dump_json()
    assert count(data, draft.spec)[1].rows_used == 300


@pytest.mark.parametrize(
    ("text", "code"), [("a,b\nx,y\nz,w\n", "no_outcome"), ("1,2\n3,4\n", "column_missing"), ("a,b\n", "no_rows")]
)
def test_a_draft_needs_names_and_a_number(text, code):
    with pytest.raises(InputError) as caught:
        draft_spec(io.BytesIO(text.encode()), "rows")
    assert caught.value.code == code


def test_init_prints_a_spec_and_nothing_else(tmp_path):
    (tmp_path / "survey.csv").write_bytes(csv(survey()))
    result = run("init", tmp_path / "survey.csv", "--outcome", "HEIGHT")
    spec = json.loads(result.stdout)
    assert (spec["name"], spec["outcome"]) == ("survey", {"name": "height"})
    assert "'token'" in result.stderr


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec.json").write_text(spec_of("f0").model_dump_json())
    (tmp_path / "a.csv").write_bytes(csv(random_rows(0, 50)[:20]))
    (tmp_path / "b.parquet").write_bytes(parquet(random_rows(0, 50)[20:]))
    return tmp_path


def test_tabulate_pools_files_and_summaries_into_a_private_file(folder):
    run("tabulate", "a.csv", "--spec", "spec.json", "--output", "a.json")
    result = run("tabulate", "a.json", "b.parquet", "--spec", "spec.json", "--output", "all.json")
    assert "Used 50 of 50 rows" in result.stdout
    assert (folder / "all.json").stat().st_mode & 0o777 == 0o600
    spec = spec_of("f0")
    assert_same(count((folder / "all.json").read_bytes(), spec)[0], count(csv(random_rows(0, 50)), spec)[0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a.csv", "./a.csv"], "counted twice"),
        (["a.csv", "c.csv"], "c.csv cannot be read"),
        (["a.csv", "--delimiter", ";"], "a.csv: The file has no column"),
        (["a.csv", "--decimal", "x"], "decimal"),
    ],
)
def test_tabulate_names_the_cause_and_writes_nothing(folder, arguments, cause):
    with pytest.raises(InputError, match=cause):
        run("tabulate", *arguments, "--spec", "spec.json", "--output", "out.json")
    assert not (folder / "out.json").exists()


def test_tabulate_does_not_overwrite_its_input(folder):
    before = (folder / "a.csv").read_bytes()
    assert run("tabulate", "a.csv", "--spec", "spec.json", "--output", "a.csv").exit_code == 2
    assert (folder / "a.csv").read_bytes() == before


def test_merging_and_loading_need_no_parser():
    script = "import sys, tabreg.tabulate.serial, tabreg.tabulate.merge; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
