import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.documents.errors import InputError
from tabreg.documents.reading import FileOptions
from tabreg.read.dialect import dialect_of
from tabreg.read.encoding import as_utf8, encoding_of
from tabreg.read.numbers import choose_decimal, decimal_marks, parse_number

WESTERN = "town,pay\nZürich,€5\nSão Paulo,1–4\nMalmö,£3\n"


def decoded(data, declared=None):
    file = io.BytesIO(data)
    with as_utf8(file, encoding_of(file, declared, [])) as text:
        return text.read().decode()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((WESTERN, each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252")),
        ("Łódź,Kraków,Gdańsk", "cp1250"),
        ("Plzeň,Příbram,Děčín", "cp1250"),
        ("Suðurnes,Norðurland,Fjöldi", "cp1252"),
        ("Ağrı,Iğdır,Niğde,Elazığ,Tekirdağ,Diğer", "cp1254"),
        ("İstanbul,Muğla,Şırnak", "cp1254"),
        ("Москва,Санкт-Петербург,мужчины,женщины", "cp1251"),
        ("Zürich,Genève", "mac-roman"),
        pytest.param("a,b\n" * 600_000 + "Zürich,1", "cp1252", id="on the last line"),
    ],
)
def test_encodings(text, encoding):
    assert decoded(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("data", "declared", "code"),
    [
        ("Zürich\n".encode() + "Zürich\n".encode("cp1252"), None, "ambiguous_encoding"),
        ("Zürich,Genève".encode("cp850"), None, "ambiguous_encoding"),
        (WESTERN.encode("utf-16")[:-1], None, "wrong_encoding"),
        (b"a", "rot13", "unknown_encoding"),
        (bytes(range(256)), None, "unsupported_format"),
    ],
)
def test_text_that_cannot_be_read(data, declared, code):
    with pytest.raises(InputError) as caught:
        decoded(data, declared)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("text", "delimiter", "line_end"),
    [
        ("a,b\n1,2\n", ",", "\n"),
        ("Pay, by town\r\na;b\r\n1,5;2,5\r\n3,5;4,5\r\n", ";", "\r\n"),
        ("pay, net;town\r1,5;Aby\r2,5;Bro\r", ";", "\r"),
        ("a,b,c\n1,x;y,2\n3,x;z,4\n", ",", "\n"),
        ('"a\nb"\tc\r\n"1,2"\t3\r\n', "\t", "\r\n"),
        ("sep=:\na:b\n", ":", "\n"),
    ],
)
def test_dialects(text, delimiter, line_end):
    dialect = dialect_of(text, FileOptions(), [])
    assert (dialect.delimiter, dialect.line_end) == (delimiter, line_end)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("$1,234.50", ".", 1234.5),
        ("−1.234,5 €", ",", -1234.5),
        ("CHF 1'234.5", ".", 1234.5),
        ("1\u00a0234\u00a0567 kr", ",", 1234567),
        ("12,34,567", ".", 1234567),
        ("($12)", ".", -12),
        ("1,5E-3", ",", 0.0015),
        *((text, ".", None) for text in ("1,23", "1 23", "0,123", "1.2.3", "1e999", "nan", "--1", "1_000", "٣", "")),
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal) == value


def test_a_columns_decimal_mark_needs_evidence():
    assert choose_decimal(*decimal_marks(["1,234", "2,5"]), "x") == ","
    assert choose_decimal(*decimal_marks(["1,234", "1,234,567"]), "x") == "."
    with pytest.raises(InputError, match="`decimal`"):
        choose_decimal(*decimal_marks(["1,234", "17"]), "x")
    with pytest.raises(InputError, match="both"):
        choose_decimal(*decimal_marks(["1,5", "1.5"]), "x")


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_written_numbers_read_back(cents, marks):
    assert parse_number(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks)), marks[1]) == cents / 100
