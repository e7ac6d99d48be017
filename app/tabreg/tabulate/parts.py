"""A file, of rows or of a summary made elsewhere, to a Summary."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.reading import PartReport, RowOptions
from tabreg.read.rows.file import unpacked_rows, with_rows
from tabreg.read.rows.source import WHOLE, Piece
from tabreg.tabulate.factors import level_notes
from tabreg.tabulate.found_brackets import bracket_notes
from tabreg.tabulate.levels import ordered_levels
from tabreg.tabulate.rows import read_rows
from tabreg.tabulate.serial import is_json
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.work import Counting, Made, Work

Counted = tuple[Summary, PartReport]
_NO_OPTIONS = RowOptions()


@dataclass(frozen=True)
class OneFile:
    """`file` is seekable, and its format is told from its content.

    `guarded` keeps this process alive if damaged Parquet makes Polars abort, at the cost of starting another.
    """

    file: BinaryIO
    options: RowOptions
    guarded: bool = True
    piece: Piece = WHOLE
    path: Path | None = None

    def read(self, work: Work[Made]) -> tuple[Made, PartReport]:
        # A spec that is too large by itself is refused before the file is opened.
        ordered_levels(work.spec, [[] for _ in work.spec.counted_factors], work.limits)
        with unpacked_rows(self.file, work.spec.columns, self.options, work.limits, self.path) as (plain, reading):
            if reading.format == "text" and is_json(plain):
                return work.from_summary(plain)
            return with_rows(plain, reading, read_rows, work, self.piece, guarded=self.guarded)


def count_file(
    file: BinaryIO, spec: DatasetSpec, options: RowOptions = _NO_OPTIONS, limits: Limits = DEFAULT_LIMITS
) -> Counted:
    """The first reading alone. `reread.steps.tabulated` adds what needs a second."""
    return finished(OneFile(file, options).read(Counting(spec, limits)))


def pool(pieces: Iterable[tuple[Made, PartReport]], work: Work[Made]) -> tuple[Made, PartReport]:
    reports: list[PartReport] = []

    def each_made() -> Iterator[Made]:
        for made, report in pieces:
            reports.append(report)
            yield made

    return work.merged(each_made()), PartReport(
        rows_read=sum(report.rows_read for report in reports),
        rows_used=sum(report.rows_used for report in reports),
        rows_filtered=sum(report.rows_filtered for report in reports),
        dropped=sum((Counter(report.dropped) for report in reports), Counter()),
        notes=_distinct(note for report in reports for note in report.notes),
    )


def finished(counted: Counted) -> Counted:
    """Adds what can be said only of all the rows together."""
    summary, report = counted
    if not report.rows_read:
        raise InputError("no_rows", "The file has column names, but no rows.")
    notes = list(report.notes)
    for at, factor in enumerate(summary.spec.factors):
        notes += level_notes(factor, summary.levels[at])
        if factor.ordered and factor.name in summary.file_orders and summary.levels[at] and not summary.file_order(at):
            message = f"The files do not give {factor.name!r} one order, so its levels are sorted. Declare `levels`."
            notes.append(Notice(code="order_unknown", message=message))
    outcome = summary.spec.outcome
    notes += bracket_notes(outcome)
    if outcome.event is not None and summary.people and summary.groups()[0].largest[:, 0, 0].max() < 1:
        message = f"No row that was used has the event {outcome.event!r}. Check its spelling."
        notes.append(Notice(code="event_absent", message=message))
    if not report.rows_used:
        cause = "is left out by `where` or " if report.rows_filtered else ""
        message = f"Every row {cause}lacks a value in some column, so none was used."
        notes.append(Notice(code="no_rows_used", message=message))
    return summary, report.model_copy(update={"notes": _distinct(notes)})


def _distinct(notes: Iterable[Notice]) -> list[Notice]:
    return list({note.message: note for note in notes}.values())
