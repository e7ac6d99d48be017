"""A frame's column as labels, for an expression or an outcome. Factors have a faster way, as their levels are few."""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
import polars as pl

from tabreg.documents.base import Notice
from tabreg.expressions.evaluate import Floats, LabelArray
from tabreg.read.numbers import parse_number
from tabreg.read.rows.dictionary import Dictionary
from tabreg.read.rows.source import Frame
from tabreg.read.rows.spelling import NOT_AVAILABLE, level_of, na_as_missing

# Spellings that are kept from one frame to the next: more than a factor may have levels.
_REMEMBERED = 1 << 14


class LabelReader:
    """Reads one column. `NA` and the like are missing, unless they are among the `meant` labels or `na_is_level`."""

    def __init__(
        self,
        name: str,
        missing: Collection[str],
        value_labels: Mapping[str, str],
        decimal: str,
        meant: Collection[str],
        na_is_level: bool = False,
    ) -> None:
        self._name, self._decimal, self._na_is_level = name, decimal, na_is_level
        self._names = {code: level_of(label) for code, label in value_labels.items() if level_of(label)}
        self._missing = {"", *map(self.spell, missing)}
        self._missing |= {code for code, label in self._names.items() if label in self._missing}
        self._meant = set(map(self.spell, meant))
        self._by_letters = {text.casefold(): text for text in self._meant}
        self._label = lru_cache(_REMEMBERED)(self._read_one)
        self.notes: list[Notice] = []

    def spell(self, text: str) -> str:
        return level_of(text, self._decimal)

    def read(self, frame: Frame) -> LabelArray:
        return self._labels(frame.columns[self._name])

    def presence(self, frame: Frame) -> Floats:
        """NaN where it is missing. Numbers are not spelt one by one, as they may all differ."""
        texts = frame.columns[self._name].cast(pl.String)
        numbers = texts.cast(pl.Float64, strict=False).to_numpy()
        codes = [code for text in self._missing if (code := parse_number(text, ".")) is not None]
        is_number = pl.Series(~np.isnan(numbers) & ~np.isin(numbers, codes))
        return self._labels(texts.set(is_number, "a number")).each(bool)

    def _labels(self, column: pl.Series) -> LabelArray:
        texts, positions = Dictionary().encode(column)
        is_held = (np.bincount(positions, minlength=len(texts)) > 0).tolist()
        labels = [self._label(text) if held and text else None for text, held in zip(texts, is_held, strict=True)]
        return LabelArray(labels, positions, self._names)

    def _read_one(self, text: str) -> str | None:
        value = self.spell(text)
        if value in self._missing:
            return None
        label = self._names.get(value, value)
        if label in self._meant:
            return value
        # "None" is an answer to many a question.
        if NOT_AVAILABLE.fullmatch(value) and value.lower() != "none" and not self._na_is_level:
            self._note(na_as_missing(self._name))
            return None
        if twin := self._by_letters.get(label.casefold()):
            message = f"The column {self._name!r} holds {label!r}, which was not taken for {twin!r}, as case matters."
            self._note(Notice(code="levels_differ_in_case", message=message))
        return value

    def _note(self, note: Notice) -> None:
        if all(each.code != note.code for each in self.notes):
            self.notes.append(note)
