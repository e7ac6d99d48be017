"""One try at a file with one set of options: reads each of its tables, and takes the one that is meant."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.documents.reading import FileOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.read.published import vocabulary as words
from tabreg.read.published.breakdowns import separate
from tabreg.read.published.contents import Contents
from tabreg.read.published.cube import Cube
from tabreg.read.published.dimensions import with_names, without_twins
from tabreg.read.published.grid.rows_of_cases import sign_of_cases
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.split import split_measures
from tabreg.read.published.microdata import IF_MICRODATA, as_microdata
from tabreg.read.published.outcome.axis import bracket_axes, with_outcome_named
from tabreg.read.published.questions import Offer, Question, offers_of
from tabreg.read.published.selection import with_choices
from tabreg.read.published.sources import FoundTable, find_sources
from tabreg.read.published.table_sets import is_set, set_tables
from tabreg.read.published.tabulation import cube_tabulation

# A table that is refused for one of these is simply not the one that is wanted. Any other fault may hide data.
_NOT_FOR_A_FIT = ("not_counts", "outcome_needed", "no_table", "unknown_dimension")


@dataclass(eq=False)
class TriedTable:
    source: FoundTable
    number: int
    log: ReadingLog = field(default_factory=ReadingLog)
    whole: Cube | None = None
    """Before its measures and breakdowns are parted."""
    cubes: list[Cube] = field(default_factory=list)
    margins: list[Cube] = field(default_factory=list)
    result: Tabulation | Tables | None = None
    fault: InputError | None = None


class Attempt:
    """After `run`, whether it returns or raises, `shown` is the table that the answer is about."""

    def __init__(self, contents: Contents, options: TableOptions) -> None:
        self.contents = contents
        self.options = options
        self.limits = contents.limits
        self.log = ReadingLog()
        self.shown: TriedTable | None = None
        self.figures_read = 0
        self._spread: dict[str, float] = {}

    def run(self) -> Tabulation | Tables:
        sources, self._spread = find_sources(self.contents, self.options)
        numbered = enumerate(sources, 1)
        tables = [TriedTable(source, number) for number, source in numbered if self.options.table in (None, number)]
        if not sources:
            for rows in self.contents.rows.values():
                if sign := sign_of_cases(rows, "no_table"):
                    raise as_microdata(sign, [])
            detail = f"No figures were found. A table needs labels, and counts beside them. {IF_MICRODATA}"
            raise InputError("no_table", detail)
        if not tables:
            raise InputError("no_table", f"The file has {len(sources)} table(s), so `table` is too high.")
        for table in tables:
            try:
                self._prepare(table)
            except InputError as fault:
                table.fault = fault
            self.figures_read += len(table.whole.values) if table.whole else table.source.size
        members = [table for table in tables if table.cubes and table.source.size > 1]
        if len(members) > 1 and is_set([cube for table in members for cube in table.cubes]):
            return self._as_set(members, tables)
        for table in tables:
            try:
                table.result = None if table.fault else self._convert(table)
            except InputError as fault:
                table.fault = fault
        chosen = self._choose(tables)
        self._pass_over([table for table in tables if table is not chosen])
        self.log.include(chosen.log)
        assert chosen.result is not None
        return chosen.result

    def _prepare(self, table: TriedTable) -> None:
        options = self.options
        cube = table.source.read(table.log)
        for caveat in cube.caveats:
            table.log.caveat(caveat.code, caveat.message)
        if words.PERTURBED.occur_in(f"{cube.title} {cube.remarks}"):
            message = "The office has adjusted the counts at random. Small cells are unreliable, and the fit does not"
            table.log.caveat("perturbed_counts", f"{message} allow for that.")
        if options.blank == "zero":
            cube = replace(cube, values=np.where(np.isnan(cube.values), 0, cube.values))
        table.whole = cube = with_names(cube.where(np.ones(len(cube.values), bool)))
        table.whole = cube = with_choices(without_twins(cube, options), options)
        measured = split_measures(cube, options, self.limits, table.log)
        cube, *margins = (with_outcome_named(each, options.outcome) for each in measured)
        table.cubes = separate(cube)
        table.margins = [part for margin in margins for part in separate(margin)]

    def _as_set(self, members: list[TriedTable], tables: list[TriedTable]) -> Tables:
        self.shown = members[0]
        others = [table for table in tables if table not in members]
        sheets = {table.source.sheet for table in members}
        for table in others:
            fault = table.fault
            if fault and fault.code not in _NOT_FOR_A_FIT and table.source.sheet in sheets and table.source.size > 2:
                marks = [offer for offer in offers_of(fault) if "marks" in offer.changes]
                raise Question(fault.code, fault.detail, marks + _table_offers(members))
        self._pass_over(others)
        for table in members:
            self.log.include(table.log)
        cubes = [cube for table in members for cube in table.cubes] + [
            each for table in members for each in table.margins
        ]
        try:
            result = set_tables(cubes, self._spread, self.options, self.limits, self.log)
        except InputError as fault:
            # An option that names one table's dimension would put the others out of the set.
            offers = [
                offer for offer in offers_of(fault) if offer.changes.keys() <= {"outcome", "numbers", "as_counts"}
            ]
            raise _of_set(fault, len(cubes), offers + _table_offers(members)) from None
        self.shown.log = self.log
        return result

    def _convert(self, table: TriedTable) -> Tabulation | Tables:
        cubes = table.cubes
        arguments = (self.options, self.limits, table.log)
        if len(cubes) > 1:
            offers = [_breakdown_offer(cube) for cube in cubes]
            if not is_set(cubes):
                names = listed(each.name for cube in cubes for each in cube.dimensions)
                detail = f"The table holds several breakdowns of the same cases, by {names}. Keep one with `select`."
                raise Question("table_needed", detail, offers)
            try:
                return set_tables(cubes + table.margins, self._spread, *arguments)
            except InputError as fault:
                raise _of_set(fault, len(cubes), offers) from None
        try:
            return cube_tabulation(cubes[0], *arguments)
        except InputError as fault:
            # A two-way table with no brackets may have the outcome's means in its margins.
            lacks_outcome = fault.code in ("outcome_needed", "unknown_dimension") and not bracket_axes(cubes[0])
            if not (lacks_outcome and table.margins and is_set(cubes + table.margins)):
                raise
            try:
                return set_tables(cubes + table.margins, self._spread, *arguments)
            except InputError:
                raise fault from None

    def _choose(self, tables: list[TriedTable]) -> TriedTable:
        """The only table that could be meant. One that was read must not win over one that raised a question."""
        usable = [table for table in tables if table.result is not None]
        sheets = {table.source.sheet for table in usable}

        # Numbered footnotes make a small table of their own.
        smallest = max([2, *(table.source.size / 10 for table in usable)])

        def is_rival(table: TriedTable) -> bool:
            if table.fault is None or (usable and table.fault.code in _NOT_FOR_A_FIT and not _has_outcomes(table)):
                return table.fault is None
            return table.source.has_brackets or (table.source.sheet in sheets and table.source.size > smallest)

        rivals = list(filter(is_rival, tables))
        self.shown = chosen = rivals[0] if rivals else max(tables, key=lambda table: table.source.size)
        if len({table.source.sheet for table in rivals}) > 1:
            names = listed(table.source.sheet or "" for table in rivals)
            offers = _sheet_offers([*rivals, *tables])
            raise Question("sheet_needed", f"Several sheets hold a table: {names}. Name one in `sheet`.", offers)
        if len(rivals) > 1:
            detail = f"The file holds {len(rivals)} tables that a fit could use. Name one by its number in `table`."
            raise Question("table_needed", detail, _table_offers(rivals))
        if chosen.fault is None:
            return chosen
        offers = offers_of(chosen.fault) + chosen.source.other_layouts(chosen.fault.code)
        if len(tables) > 1:
            offers = [replace(offer, changes=offer.changes | {"table": chosen.number}) for offer in offers]
            others = _table_offers([table for table in tables if table is not chosen and table.source.size > 2])
            offers += [replace(offer, is_tentative=True) for offer in others]
        # Whoever has said how to read it as a table is told what stands in the way of that. A formula names an outcome.
        code = "outcome_needed" if chosen.fault.code == "unknown_dimension" else chosen.fault.code
        neutral = {"preview", *FileOptions.model_fields, *(["outcome"] if code != chosen.fault.code else [])}
        if not self.options.model_dump(exclude_defaults=True, exclude=neutral) and (
            sign := chosen.source.sign_of_cases(code)
        ):
            raise as_microdata(sign, [Offer(f"It is a table. {each.label}", each.changes, True) for each in offers])
        raise Question(chosen.fault.code, chosen.fault.detail, offers)

    def _pass_over(self, others: list[TriedTable]) -> None:
        for table in others[:20]:
            place = f" (in the sheet {table.source.sheet!r})" if table.source.sheet else ""
            message = f"The file's table {table.number}{place} was not read. {table.fault or ''}"
            self.log.note("table_passed_over", message.strip())


def _of_set(fault: InputError, size: int, offers: Iterable[Offer | None]) -> Question:
    return Question(fault.code, f"These {size} tables could not be read as one set. {fault.detail}", offers)


def _has_outcomes(table: TriedTable) -> bool:
    """Whether it was refused for having several outcomes to choose from, and not for having none."""
    return table.fault is not None and table.fault.code == "outcome_needed" and table.source.has_brackets


def _table_offers(tables: list[TriedTable]) -> list[Offer]:
    return [Offer(f"Read table {each.number}: {each.source.title[:100]}", {"table": each.number}) for each in tables]


def _sheet_offers(tables: list[TriedTable]) -> list[Offer]:
    titles: dict[str | None, str] = {}
    for table in tables:
        titles.setdefault(table.source.sheet, table.source.title)
    return [Offer(f"Read the sheet {sheet!r}: {title[:100]}", {"sheet": sheet}) for sheet, title in titles.items()]


def _breakdown_offer(cube: Cube) -> Offer | None:
    names = " by ".join(each.name for each in cube.dimensions if len(each.levels) > 1)
    return Offer(f"Read the table of {names[:150]}", {"select": list(cube.selection)}) if names else None
