"""An IPUMS extract's codebook, in DDI Codebook 2.5: where each variable lies on a line, and what its codes mean."""

import re
from dataclasses import dataclass
from decimal import Decimal
from xml.etree import ElementTree

from tabreg.documents.errors import InputError
from tabreg.read.rows.spelling import level_of

# IPUMS gives the codes of a continuous variable only in prose, a line each: "999999999 = N.I.U."
_CODE_LINE = re.compile(r"(?m)^(?:Codes)?\s*\$?(-?[\d,]*\d(?:\.\d+)?)\s*=\s*(\S.{0,200})")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


@dataclass(frozen=True)
class DdiVariable:
    name: str
    start: int
    stop: int
    """The field is `line[start:stop]`."""
    decimals: int
    """Implied: with 2, 12345 is 123.45."""
    is_number: bool
    labels: dict[str, str]
    records: frozenset[str]
    """In a hierarchical file, the types of record that have it."""


@dataclass(frozen=True)
class Codebook:
    variables: list[DdiVariable]
    encoding: str
    record_variable: DdiVariable | None
    """In a hierarchical file, the one that gives each line's type."""


def read_codebook(data: bytes) -> Codebook:
    try:
        # A codebook has no use for entities, with which a small file can fill the memory.
        if re.search(b"<!(DOCTYPE|ENTITY)", data):
            raise ValueError
        return _codebook(ElementTree.fromstring(data))
    except (ElementTree.ParseError, ValueError, LookupError, StopIteration):
        detail = "The DDI codebook is damaged, or does not give each variable's position. Download it again."
        raise InputError("damaged_file", detail) from None


def _codebook(root: ElementTree.Element) -> Codebook:
    variables = [_variable(each) for each in root.iterfind("{*}dataDscr/{*}var")]
    if not variables:
        raise ValueError
    charset = next((each.get("charset") for each in root.iterfind(".//{*}fileType")), None)
    record = next(
        (each.attrib["recidvar"] for each in root.iterfind(".//{*}fileStrc[@type='hierarchical']/{*}recGrp")), None
    )
    return Codebook(
        variables, charset or "cp1252", (record and next(each for each in variables if each.name == record)) or None
    )


def _variable(element: ElementTree.Element) -> DdiVariable:
    location = next(element.iterfind("{*}location"))
    start, stop, decimals = (
        int(location.attrib["StartPos"]) - 1,
        int(location.attrib["EndPos"]),
        int(element.get("dcml", 0)),
    )
    if not (0 <= start < stop and 0 <= decimals < stop - start + 20):
        raise ValueError
    is_number = all(each.get("type") != "character" for each in element.iterfind("{*}varFormat"))
    pairs = [(code.replace(",", ""), label) for code, label in _CODE_LINE.findall(element.findtext("{*}codInstr", ""))]
    pairs += [(each.findtext("{*}catValu", ""), each.findtext("{*}labl", "")) for each in element.iterfind("{*}catgry")]
    labels = {_code(code.strip(), decimals) if is_number else level_of(code): label.strip() for code, label in pairs}
    records = frozenset(element.get("rectype", "").split())
    return DdiVariable(element.attrib["name"], start, stop, decimals, is_number, labels, records)


def _code(text: str, decimals: int) -> str:
    if not _NUMBER.fullmatch(text):
        return text
    return level_of(format(Decimal(text).scaleb(0 if "." in text else -decimals), "f"))
