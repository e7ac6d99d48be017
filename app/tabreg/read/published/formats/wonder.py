"""Exports of CDC WONDER.

The first column is "Notes", which reads "Total" where a row sums over the variables that it leaves blank. Each variable
has a column of labels and one of codes, and the measures follow. A line `---` ends the table, and the query follows it.
"""

import re
from itertools import takewhile

from tabreg.read.published.contents import Contents, Grid
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats.records import cube_of, figures, headed, keyed, texts_of, with_units


def read(contents: Contents) -> list[Cube] | None:
    tables = headed(contents, lambda header: header[0].title() == "Notes" and bool(_variables(header)))
    return [_cube(header, rows, contents) for header, rows in tables]


def _variables(header: list[str]) -> list[int]:
    return [at for at, name in enumerate(header[:-2]) if header[at + 1].lower() == f"{name} code".lower()]


def _cube(header: list[str], rows: Grid, contents: Contents) -> Cube:
    lines = [texts_of(row) for row in rows]
    body = list(takewhile(lambda line: any(line[1:]), lines))
    query = "\n".join(line[0] for line in lines[len(body) :])
    paired = _variables(header)
    measures = range(paired[-1] + 2, len(header))
    dimensions = []
    for at in (at for at in range(1, measures[0]) if at - 1 not in paired):
        cells = [line for line in body for _ in measures]
        codes = [(line[at + (at in paired)] or line[at]) if line[at] else "TOTAL" for line in cells]
        labels = [line[at] or "Total" for line in cells]
        dimensions.append(keyed(header[at], codes, labels, aliases=(f"{header[at]} Code",)))
    names = [header[at] for _ in body for at in measures]
    # Deaths and population are unlike, so each is its own unit.
    dimensions.append(with_units(keyed("measure", names, role="measure"), names))
    # A rate from few deaths reads "12.3 (Unreliable)".
    values = figures([line[at].removesuffix(" (Unreliable)") for line in body for at in measures], contents)
    hides_suppressed = re.search(r"Show Suppressed( Values)?: (False|Disabled)", query)
    unlisted = "suppressed" if hides_suppressed else "zero"
    return cube_of(
        dimensions, values, contents, title=next(iter(re.findall("Dataset: (.*)", query)), ""), unlisted=unlisted
    )
