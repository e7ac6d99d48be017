r"""Eurostat's TSV, after its "TSV data format" page.

The first heading is `freq,unit,geo\TIME_PERIOD`: the dimensions whose codes each row starts with, and after the
backslash the dimension across. A cell is a figure or `:`, and then any flags. A series with no figure is left out.
"""

import re

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.read.dialect import split_rows
from tabreg.read.published.cells import is_withheld
from tabreg.read.published.contents import Contents, Grid, require_room
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats.records import cube_of, figures, headed, texts_of
from tabreg.read.published.formats.sdmx import coded

_CORNER = r"(?:\w+,)+\w+\\\w+"
_FLAGS = re.compile(r"(.*?) ?((?<= )[a-zA-Z@|]+|(?<=[\d:])[a-z]+)?")


def read(contents: Contents) -> list[Cube] | None:
    # The commas in the first column may outnumber the tabs.
    if corner := re.search(rf"(?m)^{_CORNER} *\t", contents.text[:2000]):
        require_room(contents.text.count("\n"), contents.text.count("\t"), contents.limits)
        first, *others = split_rows(contents.text[corner.start() :], "\t")
        return [_cube(texts_of(first), [list(row) for row in others if any(row)], contents)]
    tables = headed(contents, lambda header: re.fullmatch(_CORNER, header[0]) is not None)
    return [_cube(header, rows, contents) for header, rows in tables]


def _cube(header: list[str], rows: Grid, contents: Contents) -> Cube:
    down, _, across = header[0].partition("\\")
    names, periods = down.split(","), [period for period in header[1:] if period]
    lines = [texts_of(row) for row in rows]
    series = [line[0].split(",") for line in lines]
    if not lines or any(
        len(key) != len(names) or len(line) <= len(periods) for key, line in zip(series, lines, strict=True)
    ):
        raise InputError("malformed_table", "The rows of the Eurostat file do not match its header. Download it again.")
    cells = [text for line in lines for text in line[1 : len(periods) + 1]]
    parted = {text: found.groups("") for text in set(cells) if (found := _FLAGS.fullmatch(text))}
    values = figures([parted[text][0] for text in cells], contents)
    values[(values == 0) & np.array([is_withheld(parted[text][1]) for text in cells], dtype=bool)] = np.nan
    if flags := [parted[text][1] for text, value in zip(cells, values, strict=True) if value > 0 and parted[text][1]]:
        message = f"{len(flags):,} figure(s) carry a flag ({listed(flags)}) and were used as they stand."
        contents.log.note("flagged_figures", message)
    dimensions = [coded(name, [key[at] for key in series for _ in periods]) for at, name in enumerate(names)]
    dimensions.append(coded(across, periods * len(lines)))
    return cube_of(dimensions, values, contents, count_name="OBS_VALUE", unlisted="suppressed")
