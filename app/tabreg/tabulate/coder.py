"""Applies a dataset's spec to frames: reads, transforms and checks each value, and drops incomplete rows."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.base import LARGEST_COUNT, LARGEST_NUMBER, Notice
from tabreg.documents.dataset import DatasetSpec, FactorSpec, NumericSpec, OutcomeSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.read.rows.decimals import Decimals
from tabreg.read.rows.source import BadValueError, Frame, RowSource, Wanted
from tabreg.read.rows.values import NumberReader
from tabreg.tabulate.batch import Batch, Codes
from tabreg.tabulate.factors import CrossedLevels, NamedLevels
from tabreg.tabulate.levels import declared_levels, parents_of
from tabreg.tabulate.merge import require_countable
from tabreg.tabulate.moments import LARGEST_VALUE, Floats
from tabreg.tabulate.outcome import classify, interval_of

Mask = NDArray[np.bool_]
_Read = TypeVar("_Read")


def number_columns(spec: DatasetSpec) -> list[str]:
    variables = [spec.outcome, *spec.numerics, *(factor for factor in spec.factors if factor.breaks)]
    counts = [spec.count_column] if spec.count_column else []
    return list(dict.fromkeys([variable.source for variable in variables] + counts))


def used_columns(spec: DatasetSpec) -> list[str]:
    return list(dict.fromkeys(number_columns(spec) + [factor.source for factor in spec.factors if not factor.cross]))


class Coder:
    def __init__(self, spec: DatasetSpec, source: RowSource, decimals: Decimals, limits: Limits) -> None:
        self._spec, self._limits = spec, limits
        self._readers = {
            name: NumberReader(name, spec.missing, source.value_labels(name), decimals) for name in number_columns(spec)
        }
        self._named = {
            at: NamedLevels(factor, spec.missing, source.value_labels(factor.source), decimals.in_levels, limits)
            for at, factor in enumerate(spec.factors)
            if not (factor.cross or factor.breaks)
        }
        self._crossed = {at: CrossedLevels(factor, limits) for at, factor in enumerate(spec.factors) if factor.cross}
        named = {levels.factor.source for levels in self._named.values()}
        plain = {name for name in self._readers if decimals.is_plain(name)}
        self.wanted = Wanted(used_columns(spec), plain - named, named - set(self._readers))
        self.rows_read = self.rows_used = 0
        self.dropped: Counter[str] = Counter()
        self._clipped: Counter[str] = Counter()
        self._people = 0.0

    def code(self, frame: Frame) -> Batch | None:
        """None if no row stands for anyone."""
        self.rows_read += frame.height
        self._limits.require("max_rows", self.rows_read, "The file has too many rows")
        spec, gaps = self._spec, dict[str, Mask]()
        numbers = {name: _located(frame, name, partial(self._numbers, frame, name, gaps)) for name in self._readers}
        codes = {
            at: _located(frame, factor.source, partial(self._codes, frame, at, factor, numbers, gaps))
            for at, factor in enumerate(spec.factors)
            if not factor.cross
        }
        variables: list[OutcomeSpec | NumericSpec] = [spec.outcome, *spec.numerics]
        values = [_located(frame, each.source, partial(self._scaled, each, numbers[each.source])) for each in variables]
        counts = _located(frame, name, partial(_counts, numbers[name])) if (name := spec.count_column) else None
        kept = self._kept(frame.height, gaps, counts)
        if kept is not None:
            codes, values = {at: each[kept] for at, each in codes.items()}, [each[kept] for each in values]
            counts = None if counts is None else counts[kept]
        return self._batch(codes, values, counts) if len(values[0]) else None

    def notes(self) -> list[Notice]:
        notes = [note for reader in self._readers.values() for note in reader.notes]
        notes += [note for levels in self._named.values() for note in levels.notes()]
        for name in +self._clipped:
            notes.append(
                Notice(code="values_clipped", message=f"Some values of {name!r} were clipped to its `bounds`.")
            )
        return notes

    def _numbers(self, frame: Frame, name: str, gaps: dict[str, Mask]) -> Floats:
        values = self._readers[name].read(frame)
        if not _is_within(values, LARGEST_NUMBER):
            _refuse(np.abs(values) > LARGEST_NUMBER, _too_large())
            gaps[name] = np.isnan(values)
        return values

    def _codes(
        self, frame: Frame, at: int, factor: FactorSpec, numbers: dict[str, Floats], gaps: dict[str, Mask]
    ) -> Codes:
        if factor.breaks:
            return interval_of(numbers[factor.source], factor.breaks, factor.closed).astype(np.uint16)
        codes, missing = self._named[at].encode(frame.columns[factor.source])
        if missing is not None:
            gaps[factor.source] = missing | gaps.get(factor.source, False)
        return codes

    def _scaled(self, variable: OutcomeSpec | NumericSpec, values: Floats) -> Floats:
        if isinstance(variable, OutcomeSpec) and variable.transform == "log":
            detail = "it is zero or less, so it has no logarithm. List it in `missing`, or leave out `transform`."
            _refuse(values <= 0, InputError("log_of_non_positive", detail))
            values = np.log(values)
        if isinstance(variable, NumericSpec) and variable.power > 1:
            with np.errstate(over="ignore"):
                values = values**variable.power
        if variable.bounds:
            low, high = variable.bounds
            self._clipped[variable.name] += int(np.count_nonzero((values < low) | (values > high)))
            values = values.clip(low, high)
        if not _is_within(values, LARGEST_VALUE):
            _refuse(np.abs(values) > LARGEST_VALUE, _too_large())
        return values

    def _kept(self, height: int, gaps: dict[str, Mask], counts: Floats | None) -> Mask | None:
        """None if all are. A row with a count of 0 is used, but adds no one."""
        if not gaps and counts is None:
            self.rows_used += height
            return None
        kept = np.ones(height, np.bool_)
        for name, missing in gaps.items():
            self.dropped[name] += int(np.count_nonzero(missing))
            kept &= ~missing
        self.rows_used += int(np.count_nonzero(kept))
        return kept if counts is None else kept & (counts > 0)

    def _batch(self, codes: dict[int, Codes], values: list[Floats], counts: Floats | None) -> Batch:
        if counts is not None:
            self._people += counts.sum()
            require_countable(self._people)
        factors = self._spec.factors
        levels = [
            list(self._named[at].codes) if at in self._named else declared_levels(factor) or []
            for at, factor in enumerate(factors)
        ]
        for at, crossed in self._crossed.items():
            codes[at] = crossed.encode([(levels[each], codes[each]) for each in parents_of(factors[at], self._spec)])
            levels[at] = list(crossed.codes)
        state, outcome = classify(values[0], self._spec.outcome)
        return Batch(
            size=len(values[0]),
            levels=levels,
            codes=[codes[at] for at in range(len(factors))],
            numerics=values[1:],
            state=state,
            outcome=outcome,
            frequency=None if counts is None else counts.astype(np.int64),
            weight=counts,
        )


def _located(frame: Frame, column: str, read: Callable[[], _Read]) -> _Read:
    try:
        return read()
    except BadValueError as fault:
        line = frame.line(fault.row)
        detail = f"The value on {frame.unit} {line} in the column {column!r} was refused: {fault.refusal.detail}"
        raise InputError(fault.refusal.code, detail, line=line, column=column) from None


def _is_within(values: Floats, bound: float) -> bool:
    """False too if any is missing."""
    return bool(values.min() >= -bound and values.max() <= bound)


def _refuse(faulty: Mask, refusal: InputError) -> None:
    if faulty.any():
        raise BadValueError(int(faulty.argmax()), refusal)


def _too_large() -> InputError:
    detail = f"it is infinite, or beyond {LARGEST_VALUE:.0e} after any `power`. Rescale it, or list it in `missing`."
    return InputError("value_too_large", detail)


def _counts(values: Floats) -> Floats:
    detail = "a count must be a whole number of people, from 0 up. Survey weights are not counts."
    _refuse((values < 0) | (values > LARGEST_COUNT) | (values % 1 > 0), InputError("invalid_count", detail))
    return values
