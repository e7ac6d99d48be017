"""A file, of rows or of a summary made elsewhere, to a Summary."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.reading import PartReport, RowOptions
from tabreg.read.rows.file import unpacked_rows, with_rows
from tabreg.read.rows.source import WHOLE, Piece
from tabreg.tabulate.coder import used_columns
from tabreg.tabulate.factors import level_notes
from tabreg.tabulate.levels import ordered_levels
from tabreg.tabulate.merge import merge
from tabreg.tabulate.rows import count_rows
from tabreg.tabulate.serial import is_json, read_summary
from tabreg.tabulate.summary import Summary

Counted = tuple[Summary, PartReport]
_NO_OPTIONS = RowOptions()


def count_file(
    file: BinaryIO, spec: DatasetSpec, options: RowOptions = _NO_OPTIONS, limits: Limits = DEFAULT_LIMITS
) -> Counted:
    """`file` is seekable. Its format is told from its content, and no row of it is kept or left on disk."""
    return finished(count_piece(file, spec, options, limits, WHOLE, guarded=True))


def count_piece(
    file: BinaryIO, spec: DatasetSpec, options: RowOptions, limits: Limits, piece: Piece, guarded: bool = False
) -> Counted:
    """`guarded` keeps this process alive if damaged Parquet makes Polars abort, at the cost of starting another."""
    # A spec that is too large by itself is refused before the file is opened.
    ordered_levels(spec, [[] for _ in spec.factors], limits)
    with unpacked_rows(file, used_columns(spec), options, limits) as (plain, reading):
        if reading.format == "text" and is_json(plain):
            return read_summary(plain, spec, limits)
        return with_rows(plain, reading, count_rows, spec, piece, guarded=guarded)


def pool(counted: Iterable[Counted], limits: Limits) -> Counted:
    reports: list[PartReport] = []

    def summaries() -> Iterator[Summary]:
        for summary, report in counted:
            reports.append(report)
            yield summary

    return merge(summaries(), limits), PartReport(
        rows_read=sum(report.rows_read for report in reports),
        rows_used=sum(report.rows_used for report in reports),
        dropped=sum((Counter(report.dropped) for report in reports), Counter()),
        notes=_distinct(note for report in reports for note in report.notes),
    )


def finished(counted: Counted) -> Counted:
    """Adds what can be said only of all the rows together."""
    summary, report = counted
    if not report.rows_read:
        raise InputError("no_rows", "The file has column names, but no rows.")
    notes = list(report.notes)
    for factor, levels in zip(summary.spec.factors, summary.levels, strict=True):
        notes += level_notes(factor, levels)
    if not report.rows_used:
        notes.append(Notice(code="no_rows_used", message="Every row lacks a value in some column, so none was used."))
    return summary, report.model_copy(update={"notes": _distinct(notes)})


def _distinct(notes: Iterable[Notice]) -> list[Notice]:
    return list({note.message: note for note in notes}.values())
