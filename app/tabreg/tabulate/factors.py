"""Turns each factor's values into codes, and keeps the list of its levels as they are met."""

import re
from collections import defaultdict
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.base import Notice, listed
from tabreg.documents.dataset import FactorSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.grouping import group_rows
from tabreg.read.rows.dictionary import Dictionary
from tabreg.read.rows.source import BadValueError, Frame
from tabreg.read.rows.spelling import NOT_AVAILABLE, level_of, natural_key, tidy
from tabreg.tabulate.batch import Codes
from tabreg.tabulate.levels import LONGEST_LABEL, crossed_label, require_few_levels

_MISSING = 0xFFFF_FFFF
_UNSEEN = _MISSING - 1
# Spellings that differ only in their spaces could otherwise fill the memory with one level.
_SPELLINGS_A_LEVEL = 20
_TOTAL = re.compile(r"(?i)(grand |sub-?)?total[ets]?:?|summe|gesamt|insgesamt")


class LevelCoder:
    def __init__(self, factor: FactorSpec, limits: Limits) -> None:
        self.factor, self._limits = factor, limits
        self.codes: dict[str, int] = {}

    def code_of(self, label: str) -> int:
        if label not in self.codes:
            require_few_levels(self.factor.name, len(self.codes) + 1, self._limits)
            self.codes[label] = len(self.codes)
        return self.codes[label]


class CrossedLevels(LevelCoder):
    def encode(self, parents: list[tuple[list[str], Codes]]) -> Codes:
        index, members = group_rows([codes for _, codes in parents], len(parents[0][1]))
        require_few_levels(self.factor.name, len(members), self._limits)
        parts = [[labels[code] for code in codes[members].tolist()] for labels, codes in parents]
        crossed = [crossed_label(combination) for combination in zip(*parts, strict=True)]
        if max(map(len, crossed)) > LONGEST_LABEL:
            detail = f"A level of {self.factor.name!r} is over {LONGEST_LABEL} characters. Shorten its parents' levels."
            raise InputError("unreadable_value", detail)
        return np.array([self.code_of(label) for label in crossed], np.uint32)[index]


class NamedLevels(LevelCoder):
    """Levels that a column names, by their labels or by a statistical package's codes for them."""

    def __init__(
        self, factor: FactorSpec, missing: list[str], value_labels: dict[str, str], decimal: str, limits: Limits
    ) -> None:
        super().__init__(factor, limits)
        self._value_labels, self._decimal = value_labels, decimal
        self._missing = {"", *(level_of(text, mark) for text in missing for mark in (".", decimal))}
        # A declared level's own spelling wins, so that 1.1 and 1.10 can be declared as two.
        declared = factor.levels or []
        self._declared = {level_of(label): label for label in declared} | {tidy(label): label for label in declared}
        members = [(old, new) for new, members in factor.groups.items() for old in members]
        self._groups = {level_of(old): new for old, new in members} | {tidy(old): new for old, new in members}
        self._dictionary = Dictionary()
        self._seen: dict[str | None, int] = {None: _MISSING}

    def encode(self, frame: Frame) -> tuple[Codes, NDArray[np.bool_] | None]:
        """Each row's code, and which rows are missing if any can be."""
        name = self.factor.source
        return self.coded(*self._dictionary.encode(frame.columns[name], frame.codes.get(name)))

    def coded(self, texts: list[str | None], positions: NDArray[Any]) -> tuple[Codes, NDArray[np.bool_] | None]:
        """As `encode`, of rows that hold `texts[positions]`."""
        if len(set(texts)) < len(texts):
            distinct = {text: at for at, text in enumerate(dict.fromkeys(texts))}
            texts, positions = list(distinct), np.array([distinct[text] for text in texts])[positions]
        table = np.array([self._seen.get(text, _UNSEEN) for text in texts], np.uint32)
        if np.array_equal(table, np.arange(len(table))):
            return positions.astype(np.min_scalar_type(len(self.codes)), copy=False), None
        codes = self._looked_up(table, positions)
        if codes.max() > len(self.codes):
            fresh = np.flatnonzero((table == _UNSEEN) & (np.bincount(positions, minlength=len(texts)) > 0))
            table[fresh] = self._learn({str(texts[at]): at for at in fresh.tolist()}, positions)
            codes = self._looked_up(table, positions)
        return codes, codes == len(self.codes) if (table == _MISSING).any() else None

    def _looked_up(self, table: NDArray[np.uint32], positions: NDArray[Any]) -> Codes:
        """The code after the last level's means missing, and the next one a value that has not been seen."""
        beyond = len(self.codes)
        narrowed = np.where(table == _UNSEEN, beyond + 1, np.minimum(table, beyond))
        codes: Codes = narrowed.astype(np.min_scalar_type(beyond + 1)).take(positions)
        return codes

    def _learn(self, fresh: dict[str, int], positions: NDArray[Any]) -> list[int]:
        if not self._declared:
            require_few_levels(self.factor.name, (len(self._seen) + len(fresh)) // _SPELLINGS_A_LEVEL, self._limits)
        labels = list(takewhile(lambda label: not isinstance(label, InputError), map(self._label, fresh)))
        if len(labels) < len(fresh):
            # The dictionary's order is not the rows', and the refusal should name the first line at fault.
            texts = {at: text for text, at in fresh.items()}
            for row in np.sort(np.unique(positions, return_index=True)[1]).tolist():
                if isinstance(refusal := self._label(texts.get(positions[row], "")), InputError):
                    raise BadValueError(row, refusal)
        for text, label in zip(fresh, labels, strict=True):
            self._seen[text] = self.code_of(label) if isinstance(label, str) else _MISSING
        return [self._seen[text] for text in fresh]

    def _label(self, text: str) -> str | InputError | None:
        """None if it means missing."""
        value = level_of(text, self._decimal)
        label = level_of(self._value_labels.get(value, "")) or value
        if value in self._missing or label in self._missing:
            return None
        spellings = (tidy(text), value) if label == value else (label, value)
        if (group := next((self._groups[each] for each in spellings if each in self._groups), None)) is not None:
            return group
        if self._declared:
            if (found := next((self._declared[each] for each in spellings if each in self._declared), None)) is None:
                detail = (
                    f"{label[:60]!r} is not a declared level of {self.factor.name!r}. Add it to `levels` or `missing`."
                )
                return InputError("undeclared_level", detail)
            return found
        if len(label) > LONGEST_LABEL or re.search(r"[\x00-\x08\x0e-\x1f]", label):
            detail = f"a level cannot hold control characters, or more than {LONGEST_LABEL} characters."
            return InputError("unreadable_value", detail)
        return label

    def in_file_order(self, categories: list[str]) -> list[str]:
        """The levels as the file's `categories` list them, or else in the order of its value labels' codes."""
        if not categories and self._value_labels:
            # A scale may have labels only at its ends.
            met = (level_of(text, self._decimal) for text in self._seen if text is not None)
            categories = sorted({*self._value_labels, *met}, key=natural_key)
        return list(dict.fromkeys(label for label in map(self._label, categories) if isinstance(label, str)))

    def notes(self) -> list[Notice]:
        """Values that became one level although they may be distinct codes."""
        labels, values = list(self.codes), defaultdict(set)
        for text, code in self._seen.items():
            if text is not None and code != _MISSING and labels[code] not in self.factor.groups:
                value = level_of(text, self._decimal)
                values[code].add(tidy(text) if re.fullmatch(r"-?\d+\.\d+", value) else value)
        joined = sorted(labels[code] for code, spellings in values.items() if len(spellings) > 1)
        if not joined:
            return []
        message = (
            f"In {self.factor.name!r}, different values were read as one level: {listed(joined)}. "
            "If they are different codes, declare each in `levels`."
        )
        return [Notice(code="values_joined", message=message)]


def level_notes(factor: FactorSpec, levels: list[str]) -> list[Notice]:
    """What looks like a slip among a factor's discovered levels."""
    if factor.levels or factor.breaks or factor.cross:
        return []
    notes, by_letters = [], defaultdict(list)
    for level in levels:
        by_letters[level.casefold()].append(level)
    if twins := [level for group in by_letters.values() if len(group) > 1 for level in group]:
        message = f"{factor.name!r} has levels that differ only in case, and were kept apart: {listed(twins)}."
        notes.append(Notice(code="levels_differ_in_case", message=message))
    members = {old.casefold() for each in factor.groups.values() for old in each}
    if missed := [level for level in levels if level.casefold() in members and level not in factor.groups]:
        message = f"In {factor.name!r}, {listed(missed)} joined none of the `groups`, as case matters."
        notes.append(Notice(code="levels_differ_in_case", message=message))
    if empty := [group for group in factor.groups if group not in levels]:
        message = f"In {factor.name!r}, no row that was used is in the `groups` {listed(empty)}. Check their members."
        notes.append(Notice(code="group_absent", message=message))
    if doubtful := [level for level in levels if NOT_AVAILABLE.fullmatch(level)]:
        message = (
            f"In {factor.name!r}, {listed(doubtful)} was read as a level. If it means missing, add it to `missing`."
        )
        notes.append(Notice(code="na_as_level", message=message))
    if totals := [level for level in levels if _TOTAL.fullmatch(level)]:
        message = (
            f"In {factor.name!r}, {listed(totals)} was read as a level. If its rows are sums, add it to `missing`."
        )
        notes.append(Notice(code="total_as_level", message=message))
    return notes
