import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from tabreg.documents.errors import TabregError
from tabreg.documents.limits import Limits
from tabreg.documents.reading import FileOptions
from tabreg.read import unpack
from tabreg.read.workbook import read_sheets
from tests.read.published.helpers import workbook

TEXT = b"a,b\n" + b"1,2\n" * 50_000


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    file, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def opened(data, member=None, **limits):
    with unpack.unpacked(io.BytesIO(data), FileOptions(member=member), Limits(**limits), []) as (file, found):
        return file.read(), found


def sheets(data, sheet=None, **limits):
    return read_sheets(io.BytesIO(data), FileOptions(sheet=sheet), Limits(**limits))


def refusal(action, *arguments, **options):
    with pytest.raises(TabregError) as caught:
        action(*arguments, **options)
    return caught.value.extra.get("limit", caught.value.code)


PACKED = {
    "gzip": gzip.compress(TEXT[:9]) + gzip.compress(TEXT[9:]),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT, preset=0),
    "zip": zipped({"d/a.csv": TEXT, "__MACOSX/d/._a.csv": "x", ".DS_Store": "x", "README.txt": "x"}),
    "tar": tarred(TEXT),
}


@pytest.mark.parametrize("name", PACKED)
def test_archives_open_whole_and_within_their_limit(name):
    assert opened(PACKED[name]) == (TEXT, "text")
    assert refusal(opened, PACKED[name][:-12]) == "damaged_file"
    assert refusal(opened, PACKED[name], max_expanded_bytes=len(TEXT) - 1) == "max_expanded_bytes"


def test_the_ratio_applies_only_to_large_files(monkeypatch):
    assert opened(PACKED["gzip"], max_expansion_ratio=2)[0] == TEXT
    monkeypatch.setattr(unpack, "_RATIO_APPLIES_PAST", 1000)
    assert refusal(opened, PACKED["gzip"], max_expansion_ratio=2) == "max_expansion_ratio"


def test_a_bomb_is_stopped_at_its_start(monkeypatch):
    monkeypatch.setattr(unpack, "_RATIO_APPLIES_PAST", 1000)
    bomb = io.BytesIO(gzip.compress(bytes(1 << 22)) * 500)
    with pytest.raises(TabregError, match="times its size"), unpack.unpacked(bomb, FileOptions(), Limits(), []):
        pass
    assert bomb.tell() < len(bomb.getvalue()) / 4


def test_one_of_several_members_must_be_named():
    archive = zipped({"a.csv": "a", "d/b.csv": "b"})
    assert refusal(opened, archive) == "member_needed"
    assert opened(archive, "b.csv")[0] == b"b"


def test_formats_are_told_from_content():
    assert opened(zipped({"a.csv": workbook({"s": [[1]]})}))[1] == "workbook"
    assert opened(b"PAR1,PAR2\n1,2")[1] == "text"
    assert refusal(opened, b"%PDF-1.7") == "unsupported_format"
    assert refusal(opened, b"") == "empty_file"


def test_cells_of_a_workbook():
    [sheet] = sheets(workbook({"empty": [], "s": [["a", None, "#N/A"], [1, True, "01"]]}, ["A1:B1"]), "2")
    assert sheet.rows == [["a", "", ""], [1, "true", "01"]]
    assert sheet.unmerged()[0] == ["a", "a", ""]


def test_workbooks_have_limits():
    assert refusal(sheets, workbook({"s": [["text"] * 9] * 300}), max_workbook_bytes=50_000) == "max_workbook_bytes"
    far_away = workbook({"s": [[1], *[[]] * 20_000, {16_000: 1}]})
    assert refusal(sheets, far_away) == "max_workbook_bytes"
    assert refusal(sheets, zipped({"xl/workbook.xml": "nonsense"})) == "damaged_file"
    assert refusal(sheets, workbook({"s": [[1]]}), "other") == "sheet_needed"
