"""A data frame that R saved, as .rds or in .RData. Such a file can only be read whole, as a workbook is."""

from collections.abc import Generator
from importlib.util import find_spec

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError, TabregError, missing_extra
from tabreg.read.child import Crash, Guard, in_child
from tabreg.read.encoding import known_encoding
from tabreg.read.rows.header import locate, names_found
from tabreg.read.rows.rfile_process import RColumn, data_frames
from tabreg.read.rows.source import (
    BATCH_ROWS,
    WHOLE,
    Frame,
    Piece,
    RowSource,
    Wanted,
    damaged,
    nested_column,
    rows_from,
)
from tabreg.read.rows.spelling import level_of
from tabreg.read.unpack import size_of

_TOO_LARGE = "The R file expands to too many bytes", "Save the data frame as Parquet or CSV."
# Ample for a file of the largest size allowed.
_PATIENCE_SECONDS = 600


class RSource(RowSource):
    def _open(self) -> None:
        if find_spec("rdata") is None:
            raise missing_extra("statfiles", "Reading an R file")
        self.reading.limits.require("max_workbook_bytes", size_of(self._file), *_TOO_LARGE)
        encoding = self.reading.options.encoding and known_encoding(self.reading.options.encoding)
        [frames] = in_child(data_frames, self._file, encoding, guard=Guard(self._diagnose, seconds=_PATIENCE_SECONDS))
        self._columns = frames[self._chosen(frames)]
        self.header = [column.name for column in self._columns]

    def _diagnose(self, crash: Crash) -> TabregError:
        if crash.timed_out or b"MemoryError" in crash.complaints:
            return self.reading.limits.exceeded("max_workbook_bytes", *_TOO_LARGE)
        if b"UnicodeDecodeError" in crash.complaints:
            return InputError(
                "wrong_encoding", "The R file's text is not in the encoding that it names. Give `encoding`."
            )
        return damaged("R")

    def _chosen(self, frames: dict[str, list[RColumn]]) -> str:
        if not frames:
            raise InputError("unsupported_format", "The R file holds no data frame. Save one with saveRDS().")
        wanted, names = self.reading.options.sheet, self.reading.names
        fitting = [each for each in frames if wanted in (None, each)]
        if len(fitting) > 1:
            headers = {each: [column.name for column in frames[each]] for each in fitting}
            fitting = [each for each in fitting if names_found(headers[each], names) == names_found(names, names)]
        if len(fitting) != 1:
            detail = f"The R file holds the data frames {listed(frames, 20)}. Name one with the `sheet` option."
            raise InputError("sheet_needed", detail)
        if len(frames) > 1:
            message = f"Of the file's {len(frames)} data frames, {fitting[0]!r} was read. `sheet` chooses another."
            self.reading.notes.append(Notice(code="sheet_chosen", message=message))
        return fitting[0]

    def value_labels(self, name: str) -> dict[str, str]:
        return {level_of(code): label for code, label in self._column(name).labels.items()}

    def category_order(self, name: str) -> list[str]:
        return self._column(name).order

    def is_categorical(self, name: str) -> bool:
        return self._column(name).is_factor

    def column_sets(self) -> list[list[str]]:
        return [[column.name for column in self._columns if column.values is not None]]

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        columns = {}
        for name, at in locate(self.header, wanted.names).items():
            if (values := self._columns[at].values) is None:
                raise nested_column(name)
            columns[name] = values
        for start in range(0, max(map(len, columns.values())), BATCH_ROWS):
            yield Frame({name: values.slice(start, BATCH_ROWS) for name, values in columns.items()}, rows_from(start))

    def _column(self, name: str) -> RColumn:
        return self._columns[self.position(name)]
