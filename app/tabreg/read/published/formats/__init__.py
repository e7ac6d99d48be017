"""Formats with a fixed structure, each parsed by its own specification.

To add one, write a module with `read(contents) -> list[Cube] | None`, which gives None for a file in any other format,
and list it in `FORMATS`. The first that recognises a file reads it.
`records` has what the formats with a header row share.
"""

from collections.abc import Callable

from tabreg.read.published.contents import Contents
from tabreg.read.published.cube import Cube
from tabreg.read.published.formats import census, eurostat, genesis, json_stat, pc_axis, sdmx, wonder

FORMATS: dict[str, Callable[[Contents], list[Cube] | None]] = {
    "JSON-stat": json_stat.read,
    "PC-Axis": pc_axis.read,
    "Eurostat TSV": eurostat.read,
    "SDMX-CSV": sdmx.read,
    "GENESIS flat file": genesis.read,
    "CDC WONDER": wonder.read,
    "data.census.gov": census.read,
}
