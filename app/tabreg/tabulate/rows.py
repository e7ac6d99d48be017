"""Counts the rows of an open file."""

from contextlib import closing

from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.reading import PartReport
from tabreg.read.rows.decimals import Decimals, UnsettledError
from tabreg.read.rows.source import Piece, RowSource, StartAgain
from tabreg.tabulate.coder import Coder, number_columns
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.tally import tally_for


def count_rows(source: RowSource, spec: DatasetSpec, piece: Piece) -> tuple[Summary, PartReport]:
    """Reads hopefully, as UTF-8 with decimal points, and starts again when a value shows otherwise."""
    limits, notes = source.reading.limits, source.reading.notes
    decimals = Decimals(source, number_columns(spec), spec.missing, source.reading.options.decimal)
    while True:
        try:
            try:
                return _count(source, spec, Coder(spec, source, decimals, limits), limits, notes, piece)
            except UnsettledError as doubt:
                decimals.settle(doubt.column, notes)
        except StartAgain:
            continue


def _count(
    source: RowSource, spec: DatasetSpec, coder: Coder, limits: Limits, notes: list[Notice], piece: Piece
) -> tuple[Summary, PartReport]:
    tally = tally_for(spec, limits)
    with closing(source.frames(coder.wanted, piece)) as frames:
        for frame in frames:
            notes += [note for note in frame.notes if note not in notes]
            if frame.height and (batch := coder.code(frame)):
                tally.add(batch)
    counted = {"rows_read": coder.rows_read, "rows_used": coder.rows_used, "dropped": +coder.dropped}
    return tally.summary(), PartReport.model_validate(counted | {"notes": notes + coder.notes()})
