"""Finds the row of column names, and the dataset's columns in it."""

import difflib
import re
from collections.abc import Collection, Sequence

from tabreg.documents.errors import InputError
from tabreg.read.numbers import parse_number
from tabreg.read.rows.spelling import name_key, tidy

# How far down a file the header is looked for.
HEAD_ROWS = 1100
_FIXED_WIDTH = "The file looks like fixed-width text. Send it in one zip archive with its DDI codebook, the .xml file."


def names_found(row: Sequence[str], names: Collection[str]) -> int:
    return len({name_key(name) for name in names} & {name_key(cell) for cell in row})


def find_header(rows: Sequence[Sequence[str]], names: Collection[str]) -> int:
    """The first row that has the most of `names`; with no names, the first that is as full as a header would be."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise InputError("empty_file", "The file is blank.")
    if names:
        wanted, best, most = len({name_key(name) for name in names}), 0, 0
        for at, row in enumerate(rows):
            if (found := names_found(row, names)) > most:
                best, most = at, found
            if most == wanted:
                break
        if most:
            return best
        # The first row may be someone's record, so it is not quoted.
        advice = "The file needs a row of column names; `delimiter` and `sheet` say where it is."
        raise _missing(list(names), _FIXED_WIDTH if _is_fixed_width(rows) else advice)
    if _is_fixed_width(rows):
        raise InputError("column_missing", _FIXED_WIDTH)
    usual = sorted(count for count in filled if count)[sum(map(bool, filled)) * 3 // 4]
    # A title has one or two cells. A header may lack only the name of a column of row numbers.
    first = next(at for at, count in enumerate(filled) if count >= (usual - 1 if usual > 3 else usual))
    if 2 * sum(parse_number(cell, ".") is not None for cell in rows[first]) > filled[first]:
        raise InputError(
            "column_missing", "The file starts with numbers, not column names. Add them, or give `header_row`."
        )
    return first


def _is_fixed_width(rows: Sequence[Sequence[str]]) -> bool:
    return all(len(row) == 1 and re.match(r"[A-Z]?[0-9]{8}", row[0]) for row in rows if row)


def header_row_missing(row: int) -> InputError:
    return InputError("column_missing", f"`header_row` is {row}, but the file has no column names there.")


def locate(
    header: Sequence[str], names: Collection[str], advice: str = "A variable's `column` gives its name in the file."
) -> dict[str, int]:
    """Each name's position. Case and spaces matter only between columns that differ in nothing else."""
    keys = [name_key(cell) for cell in header]
    positions, absent = {}, []
    for name in names:
        key = name_key(name)
        matches = [at for at, other in enumerate(keys) if other == key]
        matches = [at for at in matches if tidy(header[at]) == tidy(name)] or matches
        if len(matches) > 1:
            raise InputError("duplicate_column", f"{len(matches)} columns are called {name!r}. Rename all but one.")
        if matches:
            positions[name] = matches[0]
        else:
            absent.append(name)
    if absent:
        spare = [key for at, key in enumerate(keys) if at not in positions.values()]
        close = difflib.get_close_matches(name_key(absent[0]), spare, 1, 0.7)
        hint = f"Is it {header[keys.index(close[0])][:100]!r}? " if close else ""
        raise _missing(absent, hint + advice)
    return positions


def _missing(names: list[str], advice: str) -> InputError:
    return InputError("column_missing", f"The file has no column {' or '.join(map(repr, names[:10]))}. {advice}")
