"""Stata, SPSS and SAS files. Their user-defined missing values are missing, and their value labels name the levels."""

import re
from collections.abc import Generator
from contextlib import closing
from importlib.util import find_spec
from typing import Any

import polars as pl

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError, missing_extra
from tabreg.read.child import Guard, in_child
from tabreg.read.rows import statfile_process, xport
from tabreg.read.rows.header import locate
from tabreg.read.rows.source import WHOLE, Frame, Piece, RowSource, Wanted, rows_from
from tabreg.read.rows.spelling import level_of

# %d is what %td was called before Stata 10. Either may be followed by details, as in %dD_m_Y.
_STATA_TIME = re.compile(r"%-?(t?d|t(?P<clock>[cC]))")
_DAY = 86_400_000
_DAYS_1960_TO_1970 = 3653
# Stata shows a date only up to the year 9999.
_FARTHEST_DAY = 3_000_000
_GUARD = Guard(lambda _: _damaged())


class StatSource(RowSource):
    def _open(self) -> None:
        if find_spec("pyreadstat") is None:
            raise missing_extra("statfiles", "Reading a Stata, SPSS or SAS file")
        self._format = self.reading.format, self.reading.options.encoding
        [(self.header, self._types, self._displays, self._labels, self._rows, row_bytes)] = in_child(
            statfile_process.description, self._file, *self._format, self.reading.companion, guard=_GUARD
        )
        if not all(isinstance(name, str) for name in self.header):
            raise _damaged()
        if self.reading.format == "xport":
            xport.require_whole(self._file, row_bytes)
        self.reading.limits.require("max_rows", self._rows or 0, "The file has too many rows")

    def value_labels(self, name: str) -> dict[str, str]:
        labels = self._labels.get(self.header[self.position(name)], {})
        return {level_of(str(code)): str(label or "") for code, label in labels.items()}

    def frames(self, wanted: Wanted, piece: Piece = WHOLE) -> Generator[Frame]:
        columns = {name: self.header[at] for name, at in locate(self.header, wanted.names).items()}
        notes = [
            Notice(code="value_labels", message=f"The levels of {name!r} are named by the file's value labels.")
            for name in columns
            if name in wanted.categories and self.value_labels(name)
        ]
        start, used = 0, sorted(set(columns.values()))
        with closing(in_child(statfile_process.batches, self._file, *self._format, used, guard=_GUARD)) as batches:
            for batch in batches:
                series = {name: self._series(batch[column], column) for name, column in columns.items()}
                yield (frame := Frame(series, rows_from(start), notes=notes))
                start += frame.height
        if start < (self._rows or 0):
            raise _damaged()

    def _series(self, values: list[Any], column: str) -> pl.Series:
        if any(isinstance(value, str) for value in values):
            return pl.Series([value if isinstance(value, str) else None for value in values], dtype=pl.String)
        if self.reading.format == "stata" and (unit := _STATA_TIME.match(self._displays.get(column) or "")):
            return _stata_times(pl.Series(values, dtype=pl.Float64, strict=False).fill_nan(None), bool(unit["clock"]))
        # As a single-precision number, 0.1 is still the level 0.1.
        return pl.Series(values, dtype=pl.Float32 if self._types.get(column) == "float" else pl.Float64, strict=False)


def _stata_times(values: pl.Series, is_clock: bool) -> pl.Series:
    """Days, or milliseconds, since 1960 began. The leap seconds of %tC are not taken out."""
    since_1970 = (values if is_clock else values.floor() * _DAY).round() - _DAYS_1960_TO_1970 * _DAY
    moments = since_1970.set(since_1970.abs() > _FARTHEST_DAY * _DAY, None).cast(pl.Int64).cast(pl.Datetime("ms"))
    return (moments.cast(pl.Datetime("us")) if is_clock else moments.dt.date()).cast(pl.String)


def _damaged() -> InputError:
    detail = "The Stata, SPSS or SAS file is damaged or cut short, or its text needs the `encoding` option."
    return InputError("damaged_file", detail)
