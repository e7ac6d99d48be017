"""A frame's column as numbers."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.read.numbers import CURRENCY, GROUPING, parse_number
from tabreg.read.rows.decimals import Decimals, UnsettledError
from tabreg.read.rows.source import BadValueError, Frame
from tabreg.read.rows.spelling import NOT_AVAILABLE, level_of, na_as_missing, tidy

_TRUTH = {"true": 1.0, "false": 0.0}


class NumberReader:
    """Reads one column. A missing value is NaN.

    Single precision holds 0.7 as 0.699999988, which is below a cut point of 0.7. So such a value is read as the decimal
    that was meant if it is on one of the `cuts`, or always if they are None. Any other is widened, as in R and Stata.
    """

    def __init__(
        self, name: str, missing: list[str], labels: dict[str, str], decimals: Decimals, cuts: list[float] | None
    ) -> None:
        self._name, self._decimals = name, decimals
        self._missing = {level_of(text) for text in missing}
        self._missing |= {code for code, label in labels.items() if level_of(label) in self._missing}
        self._missing_texts = [*missing, ""]
        self._missing_numbers = [
            number for text in self._missing if (number := parse_number(text, ".")) is not None and "," not in text
        ]
        self._cuts = None if cuts is None else cuts + self._missing_numbers
        self.notes: list[Notice] = []

    def read(self, frame: Frame) -> NDArray[np.float64]:
        column = frame.columns[self._name]
        if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Null):
            values = _as_doubles(column, self._cuts)
        else:
            texts = frame.texts(self._name)
            numbers = self._parse(texts.set(texts.is_in(self._missing_texts), None))
            values = numbers.fill_null(frame.numbers[self._name]) if self._name in frame.numbers else numbers
        array: NDArray[np.float64] = values.to_numpy()
        return np.where(np.isin(array, self._missing_numbers), np.nan, array) if self._missing_numbers else array

    def _parse(self, texts: pl.Series) -> pl.Series:
        """The commonest spellings are read a column at a time, and only the rest one by one."""
        if (marks := self._decimals.unsettled(self._name)) and texts.str.contains(
            f"[0-9][{marks}]|[{marks}][0-9]"
        ).any():
            raise UnsettledError(self._name)
        mark = self._decimals.marks.get(self._name, ".")
        group = "," if mark == "." else "."
        plain = texts if mark == "." else texts.str.replace(".", "x", literal=True).str.replace(",", ".", literal=True)
        numbers = plain.cast(pl.Float64, strict=False)
        if numbers.null_count() == texts.null_count():
            return numbers
        groups = rf"(?:[{group}][0-9]{{3}})+|(?:{GROUPING}[0-9]{{3}})+"
        amount = rf"-?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}))(?:[{mark}][0-9]+)?"
        rest = texts.set(numbers.is_not_null(), None)
        digits = rest.str.extract(rf"^(?:(?:{CURRENCY})\s?)?({amount})(?:\s?(?:{CURRENCY}))?$")
        digits = digits.str.replace_all(f"[{group}]|{GROUPING}", "").str.replace(",", ".", literal=True)
        numbers = numbers.fill_null(digits.cast(pl.Float64, strict=False))
        rest = rest.set(numbers.is_not_null(), None)
        readings = {}
        for text in rest.drop_nulls().unique(maintain_order=True):
            if (reading := self._parse_one(text, mark)) is None:
                raise BadValueError(int((rest == text).arg_true()[0]), _not_a_number(text, mark, group))
            readings[text] = reading
        return numbers.fill_null(rest.replace_strict(readings, return_dtype=pl.Float64)) if readings else numbers

    def _parse_one(self, text: str, mark: str) -> float | None:
        text = tidy(text)
        if not text or text in self._missing:
            return np.nan
        if NOT_AVAILABLE.fullmatch(text):
            self.notes = [na_as_missing(self._name)]
            return np.nan
        return _TRUTH.get(text.lower(), parse_number(text, mark))


def _as_doubles(column: pl.Series, cuts: list[float] | None) -> pl.Series:
    is_single = column.dtype == pl.Float32
    values = (column.cast(pl.String) if column.dtype.is_decimal() or (is_single and cuts is None) else column).cast(
        pl.Float64
    )
    if not (is_single and cuts):
        return values
    singles = pl.Series(cuts, dtype=pl.Float64).cast(pl.Float32).cast(pl.Float64)
    meant = {single: cut for single, cut in zip(singles, cuts, strict=True) if single != cut and math.isfinite(single)}
    return values.replace(meant) if meant else values


def _not_a_number(text: str, mark: str, other_mark: str) -> InputError:
    if parse_number(text, other_mark) is not None:
        detail = f"its decimal mark is `{other_mark}`, but the column's is `{mark}`. Write its numbers in one way."
        return InputError("mixed_decimals", detail)
    return InputError("unreadable_value", "it is not a number. If it means missing, add it to the spec's `missing`.")
