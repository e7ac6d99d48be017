"""Does some work on the rows of an open file."""

from collections.abc import Iterable, Iterator
from contextlib import closing

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.reading import PartReport
from tabreg.read.rows.decimals import Decimals, UnsettledError
from tabreg.read.rows.source import Frame, Piece, RowSource, StartAgain
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.found_brackets import with_found_brackets
from tabreg.tabulate.inputs import Inputs
from tabreg.tabulate.labelled import outcome_labels
from tabreg.tabulate.work import Made, Work


def read_rows(source: RowSource, work: Work[Made], piece: Piece) -> tuple[Made, PartReport]:
    """Reads hopefully, as UTF-8 with decimal points, and starts again when a value shows otherwise."""
    spec = work.spec
    missing = spec.missing + [text for variable in spec.variables for text in variable.missing]
    decimals = Decimals(source, spec.columns_read_as("number"), missing, source.reading.options.decimal)
    while True:
        try:
            try:
                if spec.outcome.bracket_labels is True and not work.spec.outcome.states:
                    spec = with_found_brackets(spec, outcome_labels(Inputs(spec, source, decimals), piece))
                return _read(source, work, Coder(spec, source, decimals, work.limits), piece)
            except UnsettledError as doubt:
                decimals.settle(doubt.column, source.reading.notes)
        except StartAgain:
            continue
        except InputError as refusal:
            written = [spec.where, *(each.expression for each in spec.variables)]
            if refusal.code == "column_missing" and any('"' in text for text in written if text):
                refusal.detail += " In `where` and `expression`, text takes 'single quotes'."
            raise


def _read(source: RowSource, work: Work[Made], coder: Coder, piece: Piece) -> tuple[Made, PartReport]:
    notes = source.reading.notes
    with closing(source.frames(coder.wanted, piece)) as frames:
        made = work.over(_batches(frames, coder, notes), coder)
    return made, PartReport(
        rows_read=coder.rows_read,
        rows_used=coder.rows_used,
        rows_filtered=coder.rows_filtered,
        dropped=+coder.dropped,
        notes=notes + coder.notes(),
    )


def _batches(frames: Iterable[Frame], coder: Coder, notes: list[Notice]) -> Iterator[Batch]:
    for frame in frames:
        notes += [note for note in frame.notes if note not in notes]
        if frame.height and (batch := coder.code(frame)):
            yield batch
