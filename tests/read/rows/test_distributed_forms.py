"""Microdata as it is distributed: folders, sets of files in an archive, Arrow, zstd, R's files and IPUMS extracts."""

import gzip
import io
import pickle
import shutil
import sys
import tarfile
import zipfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather
from pyarrow import parquet as pq

import tabreg
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.read.draft import draft_spec
from tabreg.read.folders import as_one_file
from tabreg.reread.steps import tabulated
from tabreg.tabulate.files import LocalFiles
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

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ROWS = random_rows(0, 60)
SPEC = spec_of("f0", "f1", numerics=[{"name": "x"}])
EXPECTED = count(csv(ROWS), SPEC)[0]


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(members):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def local(paths, spec):
    with LocalFiles(paths, RowOptions()) as files:
        return tabulated(files, spec, Limits())


FORMS = {
    "arrow file": written(ROWS.write_ipc),
    "arrow stream": written(lambda file: ROWS.write_ipc_stream(file, compression="zstd")),
    "feather": written(
        lambda file: feather.write_feather(ROWS.to_pandas().astype({"f0": "category"}), file, chunksize=7)
    ),
    "zstd": zstd.compress(csv(ROWS)[:99]) + zstd.compress(csv(ROWS)[99:]),
    "zip": zipped({"d/a.csv": csv(ROWS[:25]), "d/b.csv.gz": gzip.compress(csv(ROWS[25:])), "README.pdf": "x"}),
    "tar": tarred({"a.parquet": parquet(ROWS[:25]), "b.parquet": parquet(ROWS[25:, ::-1]), "_SUCCESS": b""}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_csvs_result_or_is_refused_if_cut_short(form):
    assert_same(count(FORMS[form], SPEC)[0], EXPECTED)
    assert refusal(FORMS[form][:-30], SPEC).code == "damaged_file"


def test_a_partitioned_folder_is_read_in_place_or_sent_as_one_file(tmp_path):
    rows = ROWS.with_columns(pl.col("f0").replace({"l0": "a/b c", "l1": None}))
    rows.write_parquet(tmp_path / "whole.parquet")
    rows.to_pandas().to_parquet(tmp_path / "set", partition_cols=["f0", "x"])
    expected, report = local([tmp_path / "whole.parquet"], SPEC)
    assert_same(local([tmp_path / "set"], SPEC)[0], expected)
    with as_one_file([tmp_path / "set"]) as file:
        summary, sent = count_file(file, SPEC)
    assert_same(summary, expected)
    assert (sent.dropped, "members_read" in note_codes(sent)) == (report.dropped, True)


@pytest.mark.parametrize(
    ("members", "code"),
    [
        ({"a.csv": csv(ROWS), "a.parquet": parquet(ROWS)}, "member_needed"),
        ({"rows.csv": csv(ROWS), "rows_old.csv": csv(ROWS[1:])}, "member_needed"),
        ({"people.csv": csv(ROWS), "houses.csv": csv(ROWS.drop("n"))}, "member_needed"),
        ({"a.csv": csv(ROWS), "b.csv": csv(ROWS)}, "duplicate_part"),
    ],
)
def test_files_that_may_hold_the_same_people_are_not_added_up(members, code, tmp_path):
    assert refusal(zipped(members), SPEC).code == code
    assert_same(count(zipped(members), SPEC, member=next(iter(members)))[0], EXPECTED)


def test_a_folder_of_versions_is_refused(tmp_path):
    for name in ("rows.csv", "rows (1).csv"):
        (tmp_path / name).write_bytes(csv(ROWS))
    with pytest.raises(InputError, match="versions"):
        local([tmp_path], SPEC)


def test_a_pattern_chooses_several_members_and_a_refusal_names_one():
    members = {"p1.csv": csv(ROWS[:9]), "p2.csv": csv(ROWS[9:].drop("n")), "h.csv": "f0,f1,x,y\na,b,1,many\n"}
    assert_same(count(zipped(members), SPEC, member="p*.csv")[0], EXPECTED)
    assert "'h.csv', line 2" in refusal(zipped(members), SPEC, member="*").detail
    assert refusal(zipped(members), SPEC, {"max_expanded_bytes": 500}, member="*").code == "limit_exceeded"


@pytest.mark.usefixtures("small_blocks")
def test_a_member_can_prove_late_not_to_be_utf8():
    late = ("g,y\n" + ("plain text" + " " * 120 + ",1\n") * 9_000 + "café,3\n").encode("cp1252")
    archive = zipped({"a.csv": "g,y\ncafé,1\n", "b.csv": late})
    assert level_means(count(archive, limits={"max_line_bytes": 1000})[0])["café"] == 2


@pytest.mark.parametrize("name", ["people.rds", "people.RData"])
def test_rs_columns_keep_their_meaning(name):
    # Written by R 4: four rows with an ordered factor, text in two encodings, dates, truth values and haven's labels.
    data = Path(__file__).with_name(name).read_bytes()
    factors = {"name": "health", "ordered": True}, "town", "day", "smokes", "at"
    summary, report = count(data, spec_of(*factors, numerics=[{"name": "kids"}]))
    assert summary.levels == [
        ["Poor", "Good"],
        ["Genève"],
        ["1899-12-31", "2020-01-02"],
        ["false", "true"],
        ["2020-06-01 12:30:00"],
    ]
    assert (level_means(summary), report.dropped) == (
        {"Poor": 2.5, "Good": 1.5},
        dict.fromkeys(("y", "health", "town", "day", "smokes"), 1),
    )
    assert count(data, spec_of("kids", outcome={"name": "income", "missing": ["N/A"]}))[0].levels == [["1", "4"]]


def test_a_damaged_r_file_is_refused():
    assert refusal(gzip.decompress(Path(__file__).with_name("people.rds").read_bytes())[:-50]).code == "damaged_file"


def test_an_r_factor_of_numbers_is_a_factor_and_foreigns_labels_are_kept():
    # Written by R 4: factor(c(4, 6, 8)), `value.labels` of 999 for "N/A", an unknown time zone, and a list.
    with Path(__file__).with_name("cars.rds").open("rb") as file:
        spec = draft_spec(file, "d", formula="y ~ cyl + pay").spec
    assert [each.name for each in spec.factors] == ["cyl"]
    assert spec.numerics[0].missing == ["999"]


def codebook(structure="", **variables):
    listed = "".join(f'<var name="{name}" {rest}</var>' for name, rest in variables.items())
    described = f"<fileDscr><fileTxt>{structure}</fileTxt></fileDscr><dataDscr>{listed}</dataDscr>"
    return f'<?xml version="1.0"?><codeBook xmlns="ddi:codebook:2_5">{described}</codeBook>'


EXTRACT = codebook(
    HEALTH='><location StartPos="1" EndPos="2"/>'
    "<catgry><catValu>01</catValu><labl>Poor</labl></catgry><catgry><catValu>02</catValu><labl>Good</labl></catgry>",
    WAGE='dcml="2"><location StartPos="3" EndPos="7"/><codInstr>Codes999.99 = N.I.U.</codInstr>',
)
LINES = "0101050\r\n02-0007\r\n0299999\r\n01     \r\n"


def test_an_ipums_extract_has_its_codebooks_positions_decimals_and_labels(tmp_path):
    spec = spec_of({"name": "health", "ordered": True}, outcome={"name": "wage", "missing": ["N.I.U."]})
    archive = zipped({"cps_1.dat.gz": gzip.compress(LINES.encode()), "cps_1.xml": EXTRACT})
    summary, report = count(archive, spec)
    assert (list(level_means(summary).items()), report.dropped) == ([("Poor", 10.5), ("Good", -0.07)], {"wage": 2})
    assert refusal(archive, spec_of(outcome={"name": "wage"})).code == "labelled_code"
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path)
    for names in (["cps_1.dat.gz"], ["cps_1.xml"], ["cps_1.xml", "cps_1.dat.gz"], ["."]):
        assert_same(local([tmp_path / name for name in names], spec)[0], summary)
    assert refusal(zipped({"a.dat": LINES + "01010500\n", "a.xml": EXTRACT}), spec).extra == {"line": 5}
    assert "DDI codebook" in refusal("0101050123\n0201050456\n", spec).detail


def test_a_hierarchical_extract_gives_one_type_of_record():
    book = codebook(
        '<fileStrc type="hierarchical"><recGrp recidvar="T" rectype="H"/></fileStrc>',
        T='rectype="H P"><location StartPos="1" EndPos="1"/><varFormat type="character"/>',
        g='rectype="H"><location StartPos="2" EndPos="2"/>',
        y='rectype="P"><location StartPos="2" EndPos="3"/>',
    )
    archive = zipped({"a.dat": "H1\nP10\nP20\nH2\nP60\n", "a.xml": book})
    assert level_means(count(archive, spec_of("T"))[0]) == {"P": 30}
    assert refusal(archive).code == "hierarchical_file"
    assert draft_spec(io.BytesIO(archive), "d", outcome="y").rows == 3


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (pickle.dumps(pd.DataFrame({"y": [1]})), "pickle"),
        (b"\x89HDF\r\n\x1a\n" + bytes(20), "HDF5"),
        (b"Obj\x01\x04\x16avro.schema", "Avro"),
        (written(lambda file: __import__("pyarrow.orc").orc.write_table(pa.table({"y": [1]}), file)), "ORC"),
        (EXTRACT, "DDI codebook"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 20 else "",
)
def test_another_known_format_is_named(data, name):
    fault = refusal(data)
    assert (fault.code, name in fault.detail) == ("unsupported_format", True)


def written_by(writer, table, **options):
    file = io.BytesIO()
    writer(table, file, **options)
    return file.getvalue()


def test_a_parquet_page_that_fails_its_checksum_is_refused():
    data = written_by(pq.write_table, ROWS.to_arrow(), write_page_checksum=True, compression="none", data_page_size=64)
    assert_same(count(data, SPEC)[0], EXPECTED)
    value = np.float64(ROWS["y"][30]).tobytes()
    assert refusal(data.replace(value, np.float64(77).tobytes(), 1), SPEC).code == "damaged_file"


@pytest.mark.parametrize("writer", [pq.write_table, feather.write_feather])
def test_a_duration_is_a_label_and_never_a_number_of_some_unit(writer):
    data = written_by(writer, pa.table({"y": [1, 2], "g": [timedelta(days=1), timedelta(minutes=5)]}))
    assert count(data)[0].levels == [["P1D", "PT5M"]]
    assert refusal(data, spec_of(numerics=[{"name": "g"}])).code == "unreadable_value"


@pytest.mark.parametrize("writer", [pq.write_table, feather.write_feather])
def test_a_draft_passes_over_lists_and_bytes(writer):
    table = ROWS.select("y", "f0").with_columns(visits=pl.Series([[1]] * 60), shape=pl.Series([b"\xff"] * 60))
    draft = draft_spec(io.BytesIO(written_by(writer, table.to_arrow())), "d")
    assert draft.spec.columns == ["y", "f0"]
    assert any("'visits', 'shape'" in note.message for note in draft.notes)


def test_a_folder_gives_every_row_once(tmp_path):
    folder = tmp_path / "rows"
    (folder / ".ipynb_checkpoints").mkdir(parents=True)
    (tmp_path / "elsewhere").mkdir()
    (folder / "linked").symlink_to(tmp_path / "elsewhere")
    (folder / "LICENSE.txt").write_text("Free to use.")
    for name, start in {"licensed": 0, "learners": 20, "linked/more": 40, ".ipynb_checkpoints/learners": 20}.items():
        ROWS.slice(start, 20).write_csv(folder / f"{name}.csv")
    assert sum(tabreg.tabulate(folder, spec_of("f0")).factors[0].counts) == 60
    assert tabreg.fit("y ~ f0", folder, rows=True).n == 60
    shutil.copy(folder / "learners.csv", folder / "others.csv")
    assert "repeated_part" in {each.code for each in tabreg.tabulate(folder, spec_of("f0")).caveats}
    (folder / "lost.csv").symlink_to(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="not there"):
        tabreg.tabulate(folder, "y ~ f0")


def test_a_link_in_place_of_an_archive_s_rows_is_refused(tmp_path):
    ROWS.write_csv(tmp_path / "a.csv")
    (tmp_path / "b.csv").symlink_to("../b.csv")
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.add(tmp_path, "rows")
    assert "is a link" in refusal(file.getvalue(), SPEC).detail


def test_a_tar_archive_that_is_damaged_between_its_files_is_refused():
    whole = gzip.decompress(tarred({"a.csv": csv(ROWS[:30]), "b.csv": csv(ROWS[30:])}))
    second = whole.index(b"b.csv")
    assert_same(count(whole, SPEC)[0], EXPECTED)
    for data in (whole[:second], whole[: second + 100], whole.replace(b"b.csv", b"c.csv"), whole + whole):
        assert refusal(data, SPEC).code == "damaged_file"


def test_a_transport_file_that_is_cut_short_or_holds_two_data_sets_is_refused(tmp_path):
    pyreadstat.write_xport(ROWS.to_pandas()[["y", "f0", "f1", "x"]].assign(note="abc"), tmp_path / "rows.xpt")
    whole = (tmp_path / "rows.xpt").read_bytes()
    assert_same(count(whole, SPEC)[0], EXPECTED)
    assert refusal(whole[:-160], SPEC).code == "damaged_file"
    assert "2 data sets" in refusal(whole + whole[240:], SPEC).detail
