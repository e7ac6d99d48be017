"""However a file was saved, it gives the clean file's result or a refusal that names the cause."""

import csv as standard_csv
import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.documents.errors import TabregError
from tabreg.read.numbers import parse_number
from tests.tabulate.helpers import assert_same, count, level_means, note_codes, refusal, spec_of

pytestmark = pytest.mark.usefixtures("small_blocks")

ROWS = [("north", 1234.5), ("south", -20), ("north", 1000000), ("south", 0.25)] * 12 + [("forêt", 7.75)]


def text_of(line="{g},{y},u", header="g,y,note", end="\n", number=str):
    return end.join([header, *(line.format(g=g, y=number(y)) for g, y in ROWS)]) + end


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("rows.csv", text)
    return file.getvalue()


CLEAN = text_of()
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": text_of("{g}\t{y}\tu", "g\ty\tnote", "\r\n").encode("utf-16"),
    "code page first met on the last row": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "CRLF": text_of(end="\r\n"),
    "CR": text_of(end="\r"),
    "CRCRLF": text_of(end="\r\r\n"),
    "mixed line ends": CLEAN.replace("u\nsouth", "u\rsouth").replace("5,u\n", "5,u\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "blank lines": "\n" + text_of(end="\n\n"),
    "rows of separators": text_of(end="\n,,\n"),
    "rows of spaces": text_of(end="\n  \n"),
    "title": 'Survey of 2020,,\n"Table 1, g by y"\n\n' + CLEAN,
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "trailing separators": text_of(end=",\n"),
    "trailing separators in the rows": text_of("{g},{y},u,,"),
    "trailing separator in the header": text_of(header="g,y,note,"),
    "header in another case": text_of(header=" G ,Y\u00a0,note"),
    "quoted": text_of('"{g}","{y}","a ""b"", c"', '"g","y","note"'),
    "quoted line breaks": text_of('{g},{y},"one\nnorth,5,u\r\nthree"'),
    "stray quotes": text_of("{g},{y},5'10\""),
    "stray quotes and quoted line breaks": text_of('{g},{y},5","a\nb\nc\nd"', "g,y,height,note"),
    "spaces": text_of(' "{g}" , {y} , "u, v"'),
    "row names": text_of('"7",{g},{y}', '"",g,y'),
    "R's write.table": '"g" "y"\n' + "".join(f'"{at}" "{g}" {y}\n' for at, (g, y) in enumerate(ROWS, 1)),
    "aligned with spaces": text_of("  {g:8} {y:>12}", "  g   y"),
    "text formulas": text_of('="{g}",="{y}",u'),
    "decimal commas": text_of("{g};{y};u", "g;y;note", number=lambda y: str(y).replace(".", ",")),
    "German amounts": text_of("{g};{y}\u00a0€;u", "g;y;note", number=german),
    "French groups": text_of("{g}\t{y}", "g\ty", number=lambda y: german(y).replace(".", "\u202f")),
    "dollars": text_of('{g},"{y}",u', number=lambda y: f"${y:,}" if y > 0 else f"(${-y:,})"),
    "semicolons with points": CLEAN.replace(",", ";"),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_clean_files_result(way):
    summary, report = count(SAVED[way])
    assert_same(summary, count(CLEAN)[0])
    assert (report.rows_read, report.rows_used) == (len(ROWS), len(ROWS))


def test_what_was_decided_is_reported():
    data = ("Titel\n" + text_of("{g};{y};u", "g;y;note", "\n\n", german)).encode("cp1252")
    expected = {"encoding_guessed", "delimiter_guessed", "decimal_guessed", "title_rows", "blank_rows"}
    assert note_codes(count(data)[1]) == expected


@pytest.mark.parametrize("way", ["CRLF", "CR", "quoted", "quoted line breaks", "trailing separators", "decimal commas"])
def test_a_regular_file_stays_on_the_fast_path(way, monkeypatch):
    monkeypatch.delattr("tabreg.read.rows.text.TextSource._rows")
    assert count(SAVED[way])[1].rows_used == count(CLEAN)[1].rows_used


def test_a_code_page_is_found_far_into_a_file(monkeypatch):
    monkeypatch.setattr("tabreg.read.rows.blocks.BLOCK_BYTES", 1 << 20)
    data = ("g,y\n" + "north,1\n" * 300_000 + "forêt,2\n").encode("cp1252")
    assert level_means(count(data)[0]) == {"forêt": 2, "north": 1}
    assert refusal(data, encoding="utf-8").code == "wrong_encoding"


@pytest.mark.parametrize(
    ("delimiter", "early", "last", "means"),
    [
        (",", "1", "2.5", (1, 2.5)),
        (";", "1", "2,5", (1, 2.5)),
        (";", "1.234", "2,5", (1234, 2.5)),
        (";", "1.234", "2.5", (1.234, 2.5)),
        (";", "1,234", "0,125", (1.234, 0.125)),
        ("\t", "1.234", "2,5", (1234, 2.5)),
        ("\t", "1.234", "2", (1.234, 2)),
        (",", "1.234", "2", (1.234, 2)),
        (",", '"1,234"', "2.5", (1234, 2.5)),
        (",", '"1,234"', '"1,000,000"', (1234, 1e6)),
        (",", '"$1,234"', "$5", (1234, 5)),
    ],
)
def test_a_decimal_mark_on_the_last_row_counts(delimiter, early, last, means):
    text = f"g{delimiter}y\n" + f"a{delimiter}{early}\n" * 150 + f"b{delimiter}{last}\n"
    assert tuple(level_means(count(text)[0]).values()) == means


@pytest.mark.parametrize("text", ['g,y\na,"1,234"\n', "g;y\na;1,234\n", "g;y\na;1.234\n", 'g,y,u\na,"1,234","1,2"\n'])
def test_an_ambiguous_number_is_refused_until_the_option_settles_it(text):
    error = refusal(text)
    assert error.code == "ambiguous_decimal"
    assert "`decimal`" in error.detail
    assert {level_means(count(text, decimal=mark)[0])["a"] for mark in ".,"} == {1.234, 1234}


def test_another_column_settles_a_decimal_mark():
    assert level_means(count("g;y;u\na;1.234;2,5\n")[0]) == {"a": 1234}
    assert level_means(count('g,y,u\na,"1,234",2.5\n')[0]) == {"a": 1234}
    late = "g\ty\tx\n" + "a\t1.234\t1\n" * 150 + "a\t1.234\t2,5\n"
    assert level_means(count(late, spec_of("g", numerics=[{"name": "x"}]))[0]) == {"a": 1234}


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("rows", "code"),
    [
        (["a,1"], "ragged_row"),
        (["a,1,5,SECRET"], "ragged_row"),
        (["a,1", "a,1,5,SECRET"], "ragged_row"),
        (['a,1,"SECRET'], "malformed_csv"),
        (['a,1,"SECRET', "a,2,u", 'a,3,"SECRET'], "malformed_csv"),
        (['a,"2,5",SECRET'], "mixed_decimals"),
        (["g,y,SECRET"], "unreadable_value"),
    ],
)
def test_a_broken_row_is_refused_by_its_line(rows, code, ending):
    error = refusal(ending.join(["g,y,note", *["a,1.5,u"] * 120, *rows, "a,1,u", ""]))
    assert error.code == code
    assert "line 122" in error.detail
    assert "SECRET" not in error.detail


def test_a_short_row_is_found_when_every_column_is_used():
    assert refusal("g,y\na,1\nb\nc,\n").extra == {"line": 3}


def test_an_unquoted_decimal_comma_is_not_taken_for_an_unnamed_column():
    assert refusal("g,y\na,1,5\nb,2,5\n").code == "ragged_row"
    assert refusal("id,g,y\n1,a,1,5\n2,b,2,5\n").code == "ragged_row"
    assert refusal("g,y,\na,1,\nb,2,5\n").code == "ragged_row"


@pytest.mark.parametrize(
    "text", ["g,y," + "x" * 600 + "\na,1,u\n", "g,y,u\na,1," + "x" * 600, 'g,y,u\na,1,"' + "x\n" * 400 + '"\n']
)
def test_a_long_line_is_refused(text):
    assert refusal(text, limits={"max_line_bytes": 300}).extra == {"limit": "max_line_bytes"}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "empty_file"),
        ("\n \n", "empty_file"),
        ("g,y", "no_rows"),
        ("g,y\n\n", "no_rows"),
        ("SECRET,1\nSECRET,2\n", "column_missing"),
        ("g,why\na,1\n", "column_missing"),
        ("g,y,y\na,1,2\n", "duplicate_column"),
        ('[{"g": "SECRET", "y": 1}]', "invalid_summary"),
    ],
)
def test_a_file_without_the_rows_is_refused(text, code):
    error = refusal(text)
    assert error.code == code
    assert "SECRET" not in error.detail


def test_columns_that_differ_only_in_case_are_told_apart():
    assert level_means(count("g,Y,y\na,1,2\n")[0]) == {"a": 2}


def test_header_row_overrides_the_guess():
    assert level_means(count("g,y\nunits,dollars\ng,y\na,1\n", header_row=3)[0]) == {"a": 1}
    assert refusal("g,y\na,1\n", header_row=9).code == "column_missing"


@given(
    st.lists(st.text('ab ,;"\n\r', max_size=5), min_size=1, max_size=60),
    st.sampled_from([",", ";", "\t"]),
    st.booleans(),
)
def test_whatever_a_csv_writer_writes_is_read(notes, delimiter, quote_all):
    file = io.StringIO(newline="")
    writer = standard_csv.writer(file, delimiter=delimiter, quoting=int(quote_all))
    writer.writerows([("note", "g", "y"), *((note, "a", at) for at, note in enumerate(notes))])
    summary, report = count(file.getvalue())
    assert (report.rows_read, level_means(summary)) == (len(notes), {"a": pytest.approx((len(notes) - 1) / 2)})


def outcome_of(data):
    try:
        summary, report = count(data)
    except TabregError as error:
        return error.code
    return level_means(summary), report.rows_read, report.dropped


@settings(max_examples=150)
@given(st.lists(st.sampled_from([b"a,1,u\n"] * 12 + [bytes([each]) for each in b'a1,,""\n\r \xff\0.']), max_size=12))
def test_the_fast_parser_agrees_with_the_careful_one(pieces):
    data = b"g,y,note\nb,2,u\n" + b"".join(pieces)
    fast = outcome_of(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tabreg.read.rows.text.TextSource._parse_fast", lambda *_: None)
        assert fast == outcome_of(data)


@settings(max_examples=100)
@given(
    st.lists(st.sampled_from(["1", "20", "345", "0", ",", ".", " ", "\u00a0", "'", "-", "$", "€"]), max_size=6),
    st.sampled_from(".,"),
)
def test_a_column_of_amounts_is_read_as_each_would_be(pieces, mark):
    text = "7" + "".join(pieces)
    try:
        read = level_means(count(f"g;y\na;{text}\n", decimal=mark)[0])["a"]
    except TabregError:
        read = None
    assert read == parse_number(text, mark)
