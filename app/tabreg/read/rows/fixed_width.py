"""Fixed-width text, as IPUMS distributes it, with the codebook that `ddi` reads."""

from collections.abc import Generator, Iterator
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.read.encoding import known_encoding
from tabreg.read.rows.blocks import BLOCK_BYTES
from tabreg.read.rows.ddi import DdiVariable, read_codebook
from tabreg.read.rows.header import locate
from tabreg.read.rows.source import WHOLE, Frame, Piece, RowSource, Wanted

Ints = NDArray[np.int64]


class FixedWidthSource(RowSource):
    def _open(self) -> None:
        self._codebook = read_codebook(self.reading.companion or b"")
        self.header = [variable.name for variable in self._codebook.variables]
        self._encoding = known_encoding(self.reading.options.encoding or self._codebook.encoding)

    def value_labels(self, name: str) -> dict[str, str]:
        return self._codebook.variables[self.position(name)].labels

    def column_sets(self) -> list[list[str]]:
        """In a hierarchical file, those of each type of record. IPUMS calls a person's P."""
        if self._codebook.record_variable is None:
            return [self.header]
        variables = self._codebook.variables
        kinds = sorted({kind for each in variables for kind in each.records}, key=lambda kind: (kind != "P", kind))
        return [[each.name for each in variables if kind in each.records] for kind in kinds]

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        variables = self._variables(wanted.names)
        kinds, notes = self._record_types(variables)
        for data, starts, stops, lines in self._blocks():
            for kind, rows in self._by_type(data, starts, stops).items():
                self._require_width(kind, (stops - starts)[rows], lines[rows])
                if kind in kinds:
                    columns = {name: self._column(data, starts[rows], each) for name, each in variables.items()}
                    yield Frame(columns, partial(_line, lines[rows]), "line", notes)

    def _variables(self, names: list[str]) -> dict[str, DdiVariable]:
        return {name: self._codebook.variables[at] for name, at in locate(self.header, names).items()}

    def _record_types(self, variables: dict[str, DdiVariable]) -> tuple[frozenset[str], list[Notice]]:
        """In a hierarchical file the rows are the records of the one type that has all the variables."""
        if self._codebook.record_variable is None:
            return frozenset([""]), []
        kinds = frozenset.intersection(*(each.records for each in variables.values()))
        if len(kinds) != 1:
            raise InputError(
                "hierarchical_file",
                f"The extract is hierarchical, and {listed(variables)} are not those of just one type of record. "
                "Order a rectangular extract, or use the variables of one type.",
            )
        return kinds, [Notice(code="record_type", message=f"Only the records of the type {listed(kinds)} were read.")]

    def _blocks(self) -> Iterator[tuple[NDArray[np.uint8], Ints, Ints, Ints]]:
        """Whole lines as bytes, with the start, end and number of each that is not blank."""
        limits, line = self.reading.limits, 1
        self._file.seek(0)
        while block := self._file.read(BLOCK_BYTES):
            rest = self._file.readline(limits.max_line_bytes + 1)
            limits.require("max_line_bytes", len(rest), "A line has too many bytes")
            data = np.frombuffer((block + rest).removesuffix(b"\x1a").removesuffix(b"\n") + b"\n", np.uint8)
            ends = np.flatnonzero(data == ord("\n"))
            starts = np.concatenate([[0], ends[:-1] + 1])
            stops = ends - (data[ends - 1] == ord("\r"))
            filled = np.flatnonzero(stops > starts)
            yield data, starts[filled], stops[filled], filled + line
            line += len(ends)

    def _by_type(self, data: NDArray[np.uint8], starts: Ints, stops: Ints) -> dict[str, Ints]:
        if (record := self._codebook.record_variable) is None:
            return {"": np.arange(len(starts))}
        kinds = self._texts(data, starts, record).fill_null("").to_numpy().astype(str)
        return {kind: np.flatnonzero(kinds == kind) for kind in np.unique(kinds).tolist()}

    def _require_width(self, kind: str, widths: Ints, lines: Ints) -> None:
        """A line of another width has its fields elsewhere, as when the codebook is that of another extract."""
        is_flat = self._codebook.record_variable is None
        width = max((each.stop for each in self._codebook.variables if is_flat or kind in each.records), default=0)
        if (wrong := widths != width).any():
            line, found = int(lines[wrong.argmax()]), widths[wrong.argmax()]
            detail = (
                f"The row on line {line} cannot be read: it has {found} characters, but the codebook gives it {width}. "
                "Is the file cut short, or the codebook that of another extract?"
            )
            raise InputError("ragged_row", detail, line=line)

    def _texts(self, data: NDArray[np.uint8], starts: Ints, variable: DdiVariable) -> pl.Series:
        fields = data.take(starts[:, None] + np.arange(variable.start, variable.stop), mode="clip")
        raw = fields.view(f"S{variable.stop - variable.start}").ravel()
        if fields.max(initial=0) < 128:
            return pl.Series(raw, dtype=pl.Binary).cast(pl.String).str.strip_chars()
        try:
            return pl.Series([each.decode(self._encoding) for each in raw.tolist()]).str.strip_chars()
        except UnicodeError:
            raise InputError("wrong_encoding", f"The file is not {self._encoding} text. Give `encoding`.") from None

    def _column(self, data: NDArray[np.uint8], starts: Ints, variable: DdiVariable) -> pl.Series:
        texts = self._texts(data, starts, variable)
        texts = texts.set(texts == "", None)
        if not variable.is_number:
            return texts
        if variable.decimals:
            texts = texts.str.replace(r"^-?[0-9]+$", f"${{0}}e-{variable.decimals}")
        for kind in (pl.Int64, pl.Float64):
            if (numbers := texts.cast(kind, strict=False)).null_count() == texts.null_count():
                return numbers
        return numbers.cast(pl.String).fill_null(texts)


def _line(lines: Ints, row: int) -> int:
    return int(lines[row])
