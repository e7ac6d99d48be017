"""Counts the rows of an open file."""

from contextlib import closing
from dataclasses import replace

from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.reading import PartReport
from tabreg.read.rows.decimals import Decimals, UnsettledError
from tabreg.read.rows.source import Piece, RowSource, StartAgain
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.found_brackets import with_found_brackets
from tabreg.tabulate.inputs import Inputs
from tabreg.tabulate.labelled import outcome_labels
from tabreg.tabulate.merge import combine
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.tally import tally_for


def count_rows(source: RowSource, spec: DatasetSpec, piece: Piece) -> tuple[Summary, PartReport]:
    """Reads hopefully, as UTF-8 with decimal points, and starts again when a value shows otherwise."""
    limits, notes = source.reading.limits, source.reading.notes
    missing = spec.missing + [text for variable in spec.variables for text in variable.missing]
    decimals = Decimals(source, spec.columns_read_as("number"), missing, source.reading.options.decimal)
    while True:
        try:
            try:
                if spec.outcome.bracket_labels is True:
                    spec = with_found_brackets(spec, outcome_labels(Inputs(spec, source, decimals), piece))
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
    summary = tally.summary()
    if orders := coder.file_orders():
        summary = combine([replace(summary, file_orders=orders)], limits)
    return summary, PartReport(
        rows_read=coder.rows_read,
        rows_used=coder.rows_used,
        rows_filtered=coder.rows_filtered,
        dropped=+coder.dropped,
        notes=notes + coder.notes(),
    )
