"""Reads a published table's file into what a fit takes."""

from dataclasses import dataclass, field, replace
from typing import BinaryIO

import numpy as np
from pydantic import ValidationError

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError, invalid_document
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.published import TableOptions, TableReading
from tabreg.documents.reading import FileOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.read.published import vocabulary as words
from tabreg.read.published.breakdowns import separate
from tabreg.read.published.contents import Contents, open_contents
from tabreg.read.published.cube import Cube
from tabreg.read.published.dimensions import with_choices, with_names, with_outcome_named
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures import split_measures
from tabreg.read.published.sources import FoundTable, find_sources
from tabreg.read.published.table_sets import is_set, set_tables
from tabreg.read.published.tabulation import cube_tabulation
from tabreg.read.tidy.layout import METADATA
from tabreg.read.tidy.reading import read_tidy

# A table that is refused for one of these is simply not the one that is wanted. Any other fault may hide data.
_NOT_FOR_A_FIT = ("not_counts", "outcome_needed", "no_table", "unknown_dimension")
_DEFAULTS = TableOptions()


@dataclass
class _Table:
    source: FoundTable
    number: int
    log: ReadingLog = field(default_factory=ReadingLog)
    cubes: list[Cube] = field(default_factory=list)
    margins: list[Cube] = field(default_factory=list)
    result: Tabulation | Tables | None = None
    fault: InputError | None = None


def read_table(file: BinaryIO, options: TableOptions = _DEFAULTS, limits: Limits = DEFAULT_LIMITS) -> TableReading:
    """`file` is seekable, and its format is told from its content."""
    log = ReadingLog()
    try:
        contents = open_contents(file, options, limits, log)
        result = _release_in(contents)
        if result is not None:
            _require_no_choices(result, options)
        else:
            # Absurd figures overflow on their way to being refused.
            with np.errstate(all="ignore"):
                result = _read_sources(*find_sources(contents), options, limits, log)
    except ValidationError as error:
        raise invalid_document(error, "malformed_table") from None
    if isinstance(result, Tables):
        return TableReading(tables=result, notes=log.notes)
    return TableReading(tabulation=result, notes=log.notes)


def _release_in(contents: Contents) -> Tabulation | Tables | None:
    if contents.text and METADATA not in contents.text:
        return None
    return next(filter(None, (read_tidy(grid, contents.limits) for grid in contents.grids.values())), None)


def _require_no_choices(release: Tabulation | Tables, options: TableOptions) -> None:
    """A release's CSV is read exactly as it was published."""
    given = options.model_dump(exclude_defaults=True, exclude={"outcome", *FileOptions.model_fields})
    if given:
        raise InputError("invalid_options", f"The file is a release's CSV, so `{min(given)}` does not apply to it.")
    if isinstance(release, Tabulation):
        names = [release.outcome] if release.outcome else []
    else:
        names = [release.outcome.name] if release.outcome else [each.name for each in release.factors if each.lower]
    if options.outcome and names and words.fold(options.outcome) not in map(words.fold, names):
        raise InputError("unknown_dimension", f"The release's outcome is {listed(names)}, not {options.outcome!r}.")


def _read_sources(
    sources: list[FoundTable], spread: dict[str, float], options: TableOptions, limits: Limits, log: ReadingLog
) -> Tabulation | Tables:
    tables = [_Table(source, number) for number, source in enumerate(sources, 1) if options.table in (None, number)]
    if not tables:
        cause = f"The file has {len(sources)} table(s), so `table` is too high" if sources else "No figures were found"
        raise InputError("no_table", f"{cause}. A table needs labels, and counts beside them.")
    for table in tables:
        try:
            _prepare(table, options)
        except InputError as fault:
            table.fault = fault
    members = [table for table in tables if table.cubes and table.source.size > 1]
    cubes = [cube for table in members for cube in table.cubes]
    if len(members) > 1 and is_set(cubes):
        _pass_over([table for table in tables if table not in members], members, log)
        for table in members:
            log.include(table.log)
        return set_tables(cubes + [each for table in members for each in table.margins], spread, options, limits, log)
    for table in tables:
        try:
            table.result = None if table.fault else _convert(table, spread, options, limits)
        except InputError as fault:
            table.fault = fault
    chosen = _choose(tables)
    _pass_over([table for table in tables if table is not chosen], [chosen], log)
    log.include(chosen.log)
    assert chosen.result is not None
    return chosen.result


def _prepare(table: _Table, options: TableOptions) -> None:
    cube = table.source.read(table.log)
    if words.PERTURBED.occur_in(f"{cube.title} {cube.remarks}"):
        message = (
            "The office has adjusted the counts at random. Small cells are unreliable, and the fit does not "
            "allow for that."
        )
        table.log.caveat(Notice(code="perturbed_counts", message=message))
    if options.blank == "zero":
        cube = replace(cube, values=np.where(np.isnan(cube.values), 0, cube.values))
    cube = with_choices(with_names(cube.where(np.ones(len(cube.values), bool))), options)
    cube, *margins = (with_outcome_named(each, options.outcome) for each in split_measures(cube, options, table.log))
    table.cubes, table.margins = separate(cube), [part for margin in margins for part in separate(margin)]


def _convert(table: _Table, spread: dict[str, float], options: TableOptions, limits: Limits) -> Tabulation | Tables:
    cubes = table.cubes
    if len(cubes) > 1 and is_set(cubes):
        return set_tables(cubes + table.margins, spread, options, limits, table.log)
    if len(cubes) > 1:
        names = listed(each.name for cube in cubes for each in cube.dimensions)
        detail = f"The table holds several breakdowns of the same cases, by {names}. Keep one of them with `select`."
        raise InputError("table_needed", detail)
    try:
        return cube_tabulation(cubes[0], options, limits, table.log)
    except InputError as fault:
        # A two-way table with no brackets may have the outcome's means in its margins.
        if (
            fault.code not in ("outcome_needed", "unknown_dimension")
            or not table.margins
            or not is_set(cubes + table.margins)
        ):
            raise
    return set_tables(cubes + table.margins, spread, options, limits, table.log)


def _choose(tables: list[_Table]) -> _Table:
    usable = [table for table in tables if table.result is not None]
    if not usable:
        raise max(tables, key=lambda table: table.source.size).fault or AssertionError()
    sheets = [table.source.sheet or "" for table in usable]
    if len(set(sheets)) > 1:
        raise InputError("sheet_needed", f"Several sheets hold a table: {listed(sheets)}. Name one in `sheet`.")
    if len(usable) > 1:
        numbers = ", ".join(str(table.number) for table in usable[:20])
        raise InputError(
            "table_needed", f"The file holds several tables that a fit could use. Give `table`: {numbers}."
        )
    return usable[0]


def _pass_over(others: list[_Table], chosen: list[_Table], log: ReadingLog) -> None:
    sheets = {table.source.sheet for table in chosen}
    for table in others[:20]:
        fault = table.fault
        if fault and fault.code not in _NOT_FOR_A_FIT and table.source.sheet in sheets and table.source.size > 2:
            raise fault
        place = f" (in the sheet {table.source.sheet!r})" if table.source.sheet else ""
        message = f"The file's table {table.number}{place} was not read. {fault or ''}"
        log.note(Notice(code="table_passed_over", message=message.strip()))
