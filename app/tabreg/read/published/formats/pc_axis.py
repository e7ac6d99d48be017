"""PC-Axis, the format of PxWeb. Only the file's default language is read."""

import re

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.read.numbers import parse_number
from tabreg.read.published.cells import WORD, kind_of
from tabreg.read.published.contents import Contents
from tabreg.read.published.cube import Cube, Dimension, Floats, Integers, Role, distinct_labels, full_keys
from tabreg.read.published.vocabulary import clean

_STATEMENT = re.compile(r'\s*+([A-Z][A-Z0-9_.-]*+)(\[[\w-]++\])?(\((?:"[^"]*+"|[^")])*+\))?\s*+=')
_VALUE = re.compile(r'(?:"[^"]*+"|[^";])*+;')
_TOKEN = re.compile(r'"[^"]*"|[^\s,;"]+')

Keywords = dict[tuple[str, ...], list[str]]


def read(contents: Contents) -> list[Cube] | None:
    text = contents.text
    is_pc_axis = _STATEMENT.match(text) and re.search(r"\b(STUB|HEADING|MATRIX|AXIS-VERSION)\s*=", text)
    return [_cube(text, contents.limits)] if is_pc_axis else None


def _cube(text: str, limits: Limits) -> Cube:
    keywords, data = _keywords(text)
    stub, heading = keywords.get(("STUB",), []), keywords.get(("HEADING",), [])
    dimensions = [_dimension(name, keywords) for name in stub + heading]
    tokens = [token.strip('"') for token in _TOKEN.findall(data)]
    if any(key[0] == "KEYS" for key in keywords):
        keys, tokens = _keyed(dimensions, len(stub), tokens, limits)
    else:
        keys = full_keys(dimensions, limits)
    if len(tokens) != len(keys):
        raise _malformed(f"its dimensions make {len(keys):,} cells but DATA holds {len(tokens):,}")
    title, unit, remarks = (
        " ".join(part for name in names for part in keywords.get((name,), []))
        for names in (("TITLE",), ("UNITS",), ("NOTE", "NOTEX"))
    )
    has_contents = any(dimension.role == "measure" for dimension in dimensions)
    return Cube(
        dimensions,
        keys,
        _figures(tokens, keywords.get(("DATASYMBOLNIL",), [])),
        title,
        "" if has_contents else unit,
        remarks,
        count_name=None if has_contents else " ".join(keywords.get(("CONTENTS",), [])) or "DATA",
        unlisted="zero",
    )


def _malformed(cause: str) -> InputError:
    return InputError("malformed_table", f"The PC-Axis file is damaged or cut short: {cause}. Download it again.")


def _strings(text: str) -> list[str]:
    """Commas part the strings of a list; strings with none between them are one string, continued."""
    items = re.findall(r'(?:"[^"]*+"\s*+)++', text)
    return [clean("".join(re.findall(r'"([^"]*)"', item))) for item in items]


def _links(text: str) -> list[str]:
    """Each parent and its child in turn, from `"parent":"child"` or `"parent:child"`. A root stands alone."""
    items = re.findall(r'"([^"]*+)"(?:\s*+:\s*+"([^"]*+)")?', text)
    pairs = [(first, second) if second else first.partition(":")[::2] for first, second in items]
    return [clean(end) for pair in pairs if pair[1] for end in pair]


def _keywords(text: str) -> tuple[Keywords, str]:
    keywords: Keywords = {}
    at = 0
    while statement := _STATEMENT.match(text, at):
        if statement[1] == "DATA":
            return keywords, text[statement.end() :].rstrip("\x1a")
        if not (value := _VALUE.match(text, statement.end())):
            break
        if not statement[2]:
            key = (statement[1], *_strings(statement[3] or ""))
            keywords[key] = _links(value[0]) if statement[1] == "HIERARCHIES" else _strings(value[0])
        at = value.end()
    raise _malformed("it has no DATA")


def _dimension(name: str, keywords: Keywords) -> Dimension:
    levels = distinct_labels(keywords.get(("VALUES", name)) or keywords.get(("TIMEVAL", name), []))
    if not levels:
        raise _malformed(f"{name[:100]!r} has no VALUES")
    codes = dict(zip(keywords.get(("CODES", name), []), levels, strict=False))
    links = [codes.get(end, end) for end in keywords.get(("HIERARCHIES", name), [])]
    role: Role | None = "time" if ("TIMEVAL", name) in keywords else "place" if ("MAP", name) in keywords else None
    units = {}
    has_units = ("CONTVARIABLE",) not in keywords and all(("UNITS", level) in keywords for level in levels)
    if has_units or keywords.get(("CONTVARIABLE",)) == [name]:
        role = "measure"
        units = {level: " ".join(keywords.get(("UNITS", level)) or keywords.get(("UNITS",), [])) for level in levels}
    totals = frozenset(codes.get(each, each) for each in keywords.get(("ELIMINATION", name), []))
    parents = dict(zip(links[1::2], links[::2], strict=True))
    return Dimension(name, levels, role, totals=totals, codes=codes, units=units, parents=parents)


def _keyed(dimensions: list[Dimension], depth: int, tokens: list[str], limits: Limits) -> tuple[Integers, list[str]]:
    """With KEYS, each row of DATA starts with its own labels or codes, and rows of zeros are left out."""
    across = full_keys(dimensions[depth:], limits) if dimensions[depth:] else np.zeros((1, 0), dtype=np.intp)
    rows = [tokens[at : at + depth + len(across)] for at in range(0, len(tokens), depth + len(across))]
    limits.require("max_cells", len(rows) * len(across), "The table has too many cells")
    places = [{level: at for at, level in enumerate(each.levels)} for each in dimensions]
    down = [
        tuple(places[axis].get(dimensions[axis].codes.get(key, clean(key)), -1) for axis, key in enumerate(row[:depth]))
        for row in rows
    ]
    if not rows or len(set(down)) < len(down) or any(len(key) < depth or -1 in key for key in down):
        raise _malformed("a row of DATA has keys that are unknown or repeated")
    keys = np.hstack([np.repeat(np.array(down, dtype=np.intp), len(across), axis=0), np.tile(across, (len(rows), 1))])
    return keys, [token for row in rows for token in row[depth:]]


def _figures(tokens: list[str], nil: list[str]) -> Floats:
    figures = {token: 0 if token in ("-", *nil) else parse_number(token, ".") for token in set(tokens)}
    if unreadable := [token for token, value in figures.items() if value is None and kind_of(token) == WORD]:
        raise _malformed(f"DATA holds {min(unreadable)[:50]!r}")
    return np.array([figures[token] for token in tokens], dtype=float)
