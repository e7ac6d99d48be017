"""Where a variable's values come from: a column, or an expression of columns. Each looks at one row at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.base import LARGEST_NUMBER, Notice
from tabreg.documents.dataset import DatasetSpec, NumericSpec, OutcomeSpec, Variable
from tabreg.documents.errors import InputError
from tabreg.expressions import Expression
from tabreg.expressions.evaluate import Evaluation, LabelArray
from tabreg.expressions.kinds import kind_of
from tabreg.expressions.tree import ColumnNode
from tabreg.read.rows.codes import SpikeWatch, doubtful_codes, means_no_answer, require_no_doubtful_code
from tabreg.read.rows.decimals import Decimals
from tabreg.read.rows.labels import LabelReader
from tabreg.read.rows.source import BadValueError, Frame, RowSource
from tabreg.read.rows.spelling import level_of
from tabreg.read.rows.values import NumberReader
from tabreg.tabulate.moments import LARGEST_VALUE, Floats

Mask = NDArray[np.bool_]


class Inputs:
    """Makes the readers of one file, and gathers their notes."""

    def __init__(self, spec: DatasetSpec, source: RowSource, decimals: Decimals) -> None:
        self.spec, self.source, self.decimals = spec, source, decimals
        self._noting: list[Callable[[], list[Notice]]] = []

    def numeric(self) -> "dict[str, ColumnInput | ExpressionInput]":
        """By name, for each variable that is made of numbers. Those that read the same in one way share an input."""
        alike = defaultdict(list)
        for each in self.spec.variables:
            if each.columns and not each.reads_labels:
                alike[each.source, each.expression and each.name, tuple(each.missing), tuple(each.real)].append(each)
        found: dict[str, ColumnInput | ExpressionInput] = {}
        for first, *others in alike.values():
            made = (
                ExpressionInput(self, first, first.parsed)
                if first.parsed
                else ColumnInput(self, first, self._cuts([first, *others]))
            )
            found |= {each.name: made for each in (first, *others)}
        return found

    def _cuts(self, variables: list[Variable]) -> list[float] | None:
        if self.spec.layout == "cells" and any(isinstance(each, NumericSpec) for each in variables):
            return None
        # The cut points of a logarithm are not on the column's own scale.
        if any(isinstance(each, OutcomeSpec) and each.transform and each.cut_points for each in variables):
            return None
        return [cut for each in variables for cut in each.cut_points]

    def numbers(self, column: str, missing: list[str], cuts: list[float] | None) -> NumberReader:
        labels = self.source.value_labels(column)
        reader = NumberReader(column, self.spec.missing + missing, labels, self.decimals, cuts)
        self.ask_for_notes(lambda: reader.notes)
        return reader

    def labels(self, column: str, missing: list[str], meant: list[str]) -> LabelReader:
        """A column that is a factor too is read as the factor is."""
        is_factor = any(factor.source == column and factor.reads_labels for factor in self.spec.factors)
        labels = self.source.value_labels(column)
        reader = LabelReader(column, self.spec.missing + missing, labels, self.decimals.in_levels, meant, is_factor)
        self.ask_for_notes(lambda: reader.notes)
        return reader

    def spikes(self, column: str, real: list[str]) -> SpikeWatch:
        watch = SpikeWatch(column, real)
        self.ask_for_notes(watch.notes)
        return watch

    def ask_for_notes(self, notes: Callable[[], list[Notice]]) -> None:
        self._noting.append(notes)

    def notes(self) -> list[Notice]:
        return [note for notes in self._noting for note in notes()]


class ColumnInput:
    """A column of numbers. `cuts` are as for `NumberReader`."""

    def __init__(self, inputs: Inputs, variable: Variable, cuts: list[float] | None, has_codes: bool = True) -> None:
        self.key = column = variable.source
        self._reader = inputs.numbers(column, variable.missing, cuts)
        self._doubtful = doubtful_codes(inputs.source.value_labels(column), variable.real)
        if not has_codes:
            # A weight or a count has no `real`, and at 0 it adds no one.
            self._doubtful = {code: label for code, label in self._doubtful.items() if code and means_no_answer(label)}
        self._spikes = inputs.spikes(column, variable.real) if has_codes else None

    def numbers(self, frame: Frame) -> tuple[Floats, Mask | None]:
        """The values, and which are missing if any is."""
        with located(frame, self.key):
            values = self._reader.read(frame)
            lowest, highest = float(values.min()), float(values.max())
            missing = np.isnan(values) if np.isnan(lowest) else None
            if missing is not None:
                lowest, highest = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
            if lowest < -LARGEST_NUMBER or highest > LARGEST_NUMBER:
                refuse(np.abs(values) > LARGEST_NUMBER, too_large())
            require_no_doubtful_code(values, self._doubtful)
        if self._spikes:
            self._spikes.see(values, lowest, highest)
        return values, missing

    def located(self, frame: Frame) -> AbstractContextManager[None]:
        return located(frame, self.key)


class ExpressionInput:
    """An expression. The variable's `missing` and `real` are codes in its columns, and not in its result."""

    def __init__(
        self, inputs: Inputs, variable: Variable, expression: Expression, meant: list[str] | None = None
    ) -> None:
        """`meant` are labels that the result is expected to hold."""
        self.key = variable.name if variable.expression else variable.source
        self._what = f"the expression of {variable.name!r}" if variable.expression else None
        self._expression = expression
        self._decimal = inputs.decimals.in_levels
        meant = [*(meant or []), *(each for each in expression.constants if isinstance(each, str))]
        self._readers: dict[ColumnNode, Callable[[Frame], Any]] = {}
        self._doubtful: dict[ColumnNode, dict[float, str]] = {}
        self._spikes: dict[ColumnNode, SpikeWatch] = {}
        self.numbers_read: dict[str, Floats] = {}  # the columns of the last frame
        real = [*variable.real, *(str(each) for each in expression.constants if isinstance(each, float))]
        numeric = inputs.spec.columns_read_as("number")
        for node in expression.readings:
            if node.kind == "number" or (node.kind == "presence" and node.name in numeric):
                self._readers[node] = inputs.numbers(node.name, variable.missing, None).read
            else:
                reader = inputs.labels(node.name, variable.missing, meant)
                self._readers[node] = reader.read if node.kind == "label" else reader.presence
            if node.kind == "number":
                self._doubtful[node] = doubtful_codes(inputs.source.value_labels(node.name), real)
                self._spikes[node] = inputs.spikes(node.name, real)

    @property
    def is_condition(self) -> bool:
        return kind_of(self._expression.tree) == "truth"

    def spell(self, text: str) -> str:
        return level_of(text, self._decimal)

    def numbers(self, frame: Frame) -> tuple[Floats, Mask | None]:
        columns, evaluation = self._start(frame)
        values = evaluation.number(self._expression.tree)
        missing = np.isnan(values)
        self._check(frame, columns, evaluation.undefined & missing, ~missing)
        return values, missing if missing.any() else None

    def labels(self, frame: Frame) -> LabelArray:
        columns, evaluation = self._start(frame)
        labels = evaluation.label(self._expression.tree)
        missing = np.isnan(labels.each(bool))
        self._check(frame, columns, evaluation.undefined & missing, ~missing)
        return labels

    def located(self, frame: Frame) -> AbstractContextManager[None]:
        return located(frame, self.key, self._what)

    def _start(self, frame: Frame) -> tuple[dict[ColumnNode, Any], Evaluation]:
        columns = {}
        for node, read in self._readers.items():
            with located(frame, node.name):
                columns[node] = read(frame)
        self.numbers_read = {node.name: values for node, values in columns.items() if node.kind == "number"}
        return columns, Evaluation(frame.height, columns, self.spell)

    def _check(self, frame: Frame, columns: dict[ColumnNode, Any], undefined: Mask, used: Mask) -> None:
        """A code matters only in the rows that have a result. One that the expression names is taken as seen to."""
        detail = (
            "it has no value, as with ln(0), sqrt(-1), a division by 0 or a date that is not like 2020-01-31. "
            "Leave such rows out with `where`, or give them a value or NULL with CASE."
        )
        with self.located(frame):
            refuse(undefined, InputError("undefined_expression", detail))
        for node, doubtful in self._doubtful.items():
            values = columns[node] if used.all() else np.where(used, columns[node], np.nan)
            with located(frame, node.name):
                require_no_doubtful_code(values, doubtful)
            lowest, highest = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
            self._spikes[node].see(values, lowest, highest)


class RowFilter(ExpressionInput):
    """A spec's `where`. It sees the columns as the file has them, less the dataset's `missing`."""

    def __init__(self, inputs: Inputs, condition: Expression) -> None:
        super().__init__(inputs, Variable(name="where"), condition)
        self._what = "`where`"
        # These columns' codes are the concern of the variables that are made of them.
        covered = {column for variable in inputs.spec.variables for column in variable.columns}
        self._watched = {node: codes for node, codes in self._doubtful.items() if node.name not in covered}
        self._doubtful = {}
        self._notes: dict[str, Notice] = {}
        inputs.ask_for_notes(lambda: list(self._notes.values()))

    def selected(self, frame: Frame) -> Mask:
        columns, evaluation = self._start(frame)
        truth = evaluation.number(self._expression.tree)
        selected, unknown = np.abs(truth) > 0, np.isnan(truth)
        self._check(frame, columns, evaluation.undefined & unknown, selected)
        if unknown.any():
            self._note("where_missing", "Rows in which a missing value leaves `where` undecided were left out.")
        for node, codes in self._watched.items():
            if codes and np.isin(columns[node][selected], list(codes)).any():
                message = f"`where` kept rows in which {node.name!r} is a labelled code, and took it as a number."
                self._note("possible_missing_code", message)
        return selected

    def _note(self, code: str, message: str) -> None:
        self._notes[message] = Notice(code=code, message=message)


@contextmanager
def located(frame: Frame, column: str, what: str | None = None) -> Iterator[None]:
    """Gives a refusal of one value its line and its column."""
    try:
        yield
    except BadValueError as fault:
        line = frame.line(fault.row)
        place = what or f"the column {column!r}"
        detail = f"The value on {frame.unit} {line} in {place} was refused: {fault.refusal.detail}"
        raise InputError(fault.refusal.code, detail, line=line, column=column) from None


def refuse(faulty: Mask, refusal: InputError) -> None:
    if faulty.any():
        raise BadValueError(int(faulty.argmax()), refusal)


def too_large() -> InputError:
    detail = f"it is infinite, or beyond {LARGEST_VALUE:.0e} after any `power`. Rescale it, or list it in `missing`."
    return InputError("value_too_large", detail)
