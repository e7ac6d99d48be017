"""Settles each column's decimal mark, from the first value that proves it, wherever in the file that is."""

from contextlib import closing

import polars as pl

from tabreg.documents.base import Notice
from tabreg.read.numbers import choose_decimal, decimal_marks
from tabreg.read.rows.source import RowSource, Wanted

_READS_BOTH_WAYS = r"^[^0-9.,]*[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9.,]*$"
# Countries that put these signs before an amount use the comma for thousands.
_POINT_CURRENCY = r"^[-(]?(US)?[$£] ?-?[0-9]+,"
# Distinct texts of a frame that are parsed one by one in search of a proof.
_CANDIDATES = 1000


class UnsettledError(Exception):
    """The column has a value whose reading depends on a decimal mark that is not yet known."""

    def __init__(self, column: str) -> None:
        self.column = column


class Decimals:
    def __init__(self, source: RowSource, columns: list[str], missing: list[str], declared: str | None) -> None:
        self._source, self._columns, self._missing, self._declared = source, columns, missing, declared
        self.marks: dict[str, str] = dict.fromkeys(columns, declared) if declared else {}
        self._elsewhere = decimal_marks(source.sample)[0]

    def unsettled(self, column: str) -> str:
        """The marks that cannot be read yet. A point can, in a file with no sign of decimal commas."""
        if column in self.marks:
            return ""
        is_wary = self._source.delimiter == ";" or "," in self._elsewhere or "," in self.marks.values()
        return ".," if is_wary else ","

    def is_plain(self, column: str) -> bool:
        return self.marks.get(column) == "." or self.unsettled(column) == ","

    @property
    def in_levels(self) -> str:
        """The mark by which a factor's 1,5 is or is not the level 1.5."""
        marks = {self._declared} if self._declared else set(self.marks.values())
        return "," if marks == {","} or (not marks and self._source.delimiter == ";") else "."

    def settle(self, column: str, notes: list[Notice]) -> None:
        proven: dict[str, set[str]] = {name: set() for name in self._columns}
        doubtful: set[str] = set()
        has_point_currency = False
        with closing(self._source.frames(Wanted(self._columns))) as frames:
            for frame in frames:
                for name in self._columns:
                    if not proven[name] and not frame.columns[name].dtype.is_numeric():
                        texts = frame.texts(name)
                        texts = texts.filter(texts.str.contains("[.,]") & ~texts.is_in(self._missing))
                        proven[name] = _first_proof(texts)
                        if name == column:
                            doubtful |= decimal_marks(
                                texts.filter(texts.str.contains(_READS_BOTH_WAYS)).head(_CANDIDATES)
                            )[1]
                            has_point_currency |= texts.str.contains(_POINT_CURRENCY).any()
                if proven[column]:
                    break
        fallback = "." if has_point_currency else self._suggested(set().union(*proven.values()), doubtful)
        self.marks[column] = mark = choose_decimal(proven[column], doubtful, f"the column {column!r}", fallback)
        if proven[column] or doubtful:
            reading = "a decimal comma" if mark == "," else "a decimal point"
            message = f"The column {column!r} was read with {reading}. `decimal` sets it."
            notes.append(Notice(code="decimal_guessed", message=message))

    def _suggested(self, in_used_columns: set[str], doubtful: set[str]) -> str | None:
        """An unused column may hold codes such as 1,2, so it is believed only where something else agrees with it."""
        if proven := in_used_columns | set(self.marks.values()):
            return min(proven) if len(proven) == 1 else None
        customary = {",": ".", ";": ","}.get(self._source.delimiter or "")
        if doubtful == {"."} and customary == ".":
            return "."
        believable = {customary or "."} | (set() if customary == "." else doubtful)
        if len(self._elsewhere) == 1 and self._elsewhere <= believable:
            return min(self._elsewhere)
        return None if doubtful else customary


def _first_proof(texts: pl.Series) -> set[str]:
    for text in texts.filter(~texts.str.contains(_READS_BOTH_WAYS)).unique(maintain_order=True).head(_CANDIDATES):
        if proven := decimal_marks([text])[0]:
            return proven
    return set()
