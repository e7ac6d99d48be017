"""Applies a dataset's spec to frames: filters the rows, reads and checks each value, and drops incomplete rows."""

from collections import Counter
from typing import TypeVar

import numpy as np

from tabreg.documents.base import LARGEST_COUNT, Notice
from tabreg.documents.dataset import DatasetSpec, FactorSpec, NumericSpec, OutcomeSpec, Variable
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.read.rows.decimals import Decimals
from tabreg.read.rows.source import Frame, RowSource, Wanted
from tabreg.tabulate.batch import Batch, Codes, Sampled
from tabreg.tabulate.factors import CrossedLevels, NamedLevels
from tabreg.tabulate.inputs import ColumnInput, ExpressionInput, Inputs, Mask, RowFilter, located, refuse, too_large
from tabreg.tabulate.labelled import LabelledOutcome
from tabreg.tabulate.levels import FileOrders, declared_levels, parents_of
from tabreg.tabulate.merge import require_countable, require_summable
from tabreg.tabulate.moments import LARGEST_VALUE, Floats
from tabreg.tabulate.outcome import classify, interval_of
from tabreg.tabulate.sampling import SampleReader

_Input = ColumnInput | ExpressionInput | LabelledOutcome
_Values = TypeVar("_Values")


class Coder:
    def __init__(self, spec: DatasetSpec, source: RowSource, decimals: Decimals, limits: Limits) -> None:
        self.spec = spec
        self._limits = limits
        self._inputs = inputs = Inputs(spec, source, decimals)
        self._filter = RowFilter(inputs, spec.condition) if spec.condition else None
        # By the variable's name. Variables that read one column in one way share an input.
        self._numeric: dict[str, _Input] = {**inputs.numeric()}
        if spec.outcome.reads_labels:
            self._numeric[spec.outcome.name] = LabelledOutcome(inputs, spec.outcome)
        counts = spec.count_column
        self._counts = ColumnInput(inputs, Variable(name=counts), [], has_codes=False) if counts else None
        self.sample = SampleReader(spec.design, inputs) if spec.design else None
        self._named = {at: self._levels_of(factor) for at, factor in enumerate(spec.factors) if factor.reads_labels}
        self._computed = {
            at: ExpressionInput(inputs, factor, factor.parsed)
            for at, factor in enumerate(spec.factors)
            if factor.reads_labels and factor.parsed
        }
        self._crossed = {at: CrossedLevels(factor, limits) for at, factor in enumerate(spec.factors) if factor.cross}
        numeric, named = (set(spec.columns_read_as(kind)) for kind in ("number", "label"))
        self.wanted = Wanted(spec.columns, set(filter(decimals.is_plain, numeric)) - named, named - numeric)
        self.rows_read = self.rows_used = self.rows_filtered = 0
        self.dropped: Counter[str] = Counter()
        self._clipped: Counter[str] = Counter()
        self._people = self._weight = 0.0

    def code(self, frame: Frame) -> Batch | None:
        """None if no row stands for anyone."""
        self.rows_read += frame.height
        self._limits.require("max_rows", self.rows_read, "The file has too many rows")
        drawn = self.sample and self.sample.drawn(frame, self._counts.numbers(frame)[0] if self._counts else None)
        if self._filter:
            selected = self._filter.selected(frame)
            self.rows_filtered += frame.height - int(np.count_nonzero(selected))
            if not (frame := frame.only(selected)).height:
                return None
            drawn = drawn and drawn.only(selected)
        spec, gaps = self.spec, dict[str, Mask]()
        distinct = dict.fromkeys(self._numeric.values())
        read = {each: _noting_gaps(each.key, *each.numbers(frame), gaps) for each in distinct}
        numbers = {name: read[each] for name, each in self._numeric.items()}
        codes = {
            at: self._codes(frame, at, factor, numbers, gaps)
            for at, factor in enumerate(spec.factors)
            if not factor.cross
        }
        variables: list[OutcomeSpec | NumericSpec] = [spec.outcome, *spec.numerics]
        values = [self._scaled(frame, each, numbers[each.name]) for each in variables]
        columns = self._changed_columns(variables, numbers, values)
        counts = self._frequencies(frame, gaps)
        sampled = self.sample.sampled(frame, drawn, gaps) if self.sample and drawn else None
        weight = drawn.weight if drawn and spec.is_weighted else None
        kept = self._kept(frame.height, gaps, [each for each in (counts, weight) if each is not None])
        if kept is not None:
            codes = {at: each[kept] for at, each in codes.items()}
            values = [each[kept] for each in values]
            columns = {name: each[kept] for name, each in columns.items()}
            counts, weight = (None if each is None else each[kept] for each in (counts, weight))
            sampled = sampled and sampled.only(kept)
        return self._batch(codes, values, columns, counts, weight, sampled) if len(values[0]) else None

    def notes(self) -> list[Notice]:
        notes = self._inputs.notes() + [note for levels in self._named.values() for note in levels.notes()]
        for name in +self._clipped:
            notes.append(
                Notice(code="values_clipped", message=f"Some values of {name!r} were clipped to its `bounds`.")
            )
        return notes

    def file_orders(self) -> FileOrders:
        """The order in which the file lists each factor's levels, where it has one and the spec has none."""
        orders = {}
        for levels in self._named.values():
            if not (levels.factor.levels or levels.factor.expression):
                order = levels.in_file_order(self._inputs.source.category_order(levels.factor.source))
                if 1 < len(order) <= self._limits.max_levels:
                    orders[levels.factor.name] = [order]
        return orders

    def _levels_of(self, factor: FactorSpec) -> NamedLevels:
        if factor.parsed:
            # Its columns' codes are seen to as they are read, and a computed −9 is no code.
            missing = [text for text in factor.missing if text in factor.parsed.constants]
            return NamedLevels(factor, missing, {}, ".", self._limits)
        labels = self._inputs.source.value_labels(factor.source)
        missing = self.spec.missing + factor.missing
        return NamedLevels(factor, missing, labels, self._inputs.decimals.in_levels, self._limits)

    def _codes(
        self, frame: Frame, at: int, factor: FactorSpec, numbers: dict[str, Floats], gaps: dict[str, Mask]
    ) -> Codes:
        if factor.breaks:
            return interval_of(numbers[factor.name], factor.breaks, factor.closed).astype(np.uint16)
        if computed := self._computed.get(at):
            labels = computed.labels(frame)
            with computed.located(frame):
                return _noting_gaps(computed.key, *self._named[at].coded(labels.named(), labels.positions), gaps)
        with located(frame, factor.source):
            return _noting_gaps(factor.source, *self._named[at].encode(frame), gaps)

    def _scaled(self, frame: Frame, variable: OutcomeSpec | NumericSpec, values: Floats) -> Floats:
        with self._numeric[variable.name].located(frame):
            if isinstance(variable, OutcomeSpec) and variable.transform == "log":
                detail = "it is zero or less, so it has no logarithm. Leave such rows out with `where` or `missing`."
                refuse(values <= 0, InputError("log_of_non_positive", detail))
                values = np.log(values)
            if isinstance(variable, NumericSpec) and variable.power > 1:
                with np.errstate(over="ignore"):
                    values = values**variable.power
            if variable.bounds:
                low, high = variable.bounds
                self._clipped[variable.name] += int(np.count_nonzero((values < low) | (values > high)))
                values = values.clip(low, high)
            # The test fails for a missing value too, and only then are the rows looked at.
            if not (values.min() >= -LARGEST_VALUE and values.max() <= LARGEST_VALUE):
                refuse(np.abs(values) > LARGEST_VALUE, too_large())
        return values

    def _changed_columns(
        self, variables: list[OutcomeSpec | NumericSpec], numbers: dict[str, Floats], values: list[Floats]
    ) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for variable, scaled in zip(variables, values, strict=True):
            origin, given = self._numeric[variable.name], numbers[variable.name]
            if isinstance(origin, ExpressionInput):
                columns |= origin.numbers_read
            elif isinstance(origin, ColumnInput) and (scaled is not given or variable.cut_points):
                columns[variable.source] = given
        return columns

    def _frequencies(self, frame: Frame, gaps: dict[str, Mask]) -> Floats | None:
        if self._counts is None:
            return None
        values = _noting_gaps(self._counts.key, *self._counts.numbers(frame), gaps)
        detail = "a count must be a whole number of people, from 0 up. Survey weights are not counts."
        with self._counts.located(frame):
            refuse((values < 0) | (values > LARGEST_COUNT) | (values % 1 > 0), InputError("invalid_count", detail))
        return values

    def _kept(self, height: int, gaps: dict[str, Mask], amounts: list[Floats]) -> Mask | None:
        """None if all are. A row with a count or a weight of 0 is used, but adds no one."""
        if not gaps and not amounts:
            self.rows_used += height
            return None
        kept = np.ones(height, np.bool_)
        for name, missing in gaps.items():
            self.dropped[name] += int(np.count_nonzero(missing))
            kept &= ~missing
        self.rows_used += int(np.count_nonzero(kept))
        for amount in amounts:
            kept &= amount > 0
        return None if kept.all() else kept

    def _batch(
        self,
        codes: dict[int, Codes],
        values: list[Floats],
        columns: dict[str, Floats],
        counts: Floats | None,
        weight: Floats | None,
        sampled: Sampled | None,
    ) -> Batch:
        if counts is not None:
            self._people += counts.sum()
            require_countable(self._people)
        if weight is not None:
            self._weight += float(weight.sum() if counts is None else weight @ counts)
            require_summable(self._weight)
        factors = self.spec.factors
        levels = [
            list(self._named[at].codes) if at in self._named else declared_levels(factor) or []
            for at, factor in enumerate(factors)
        ]
        for at, crossed in self._crossed.items():
            codes[at] = crossed.encode([(levels[each], codes[each]) for each in parents_of(factors[at], self.spec)])
            levels[at] = list(crossed.codes)
        state, outcome = classify(values[0], self.spec.outcome)
        return Batch(
            size=len(values[0]),
            levels=levels,
            codes=[codes[at] for at in range(len(factors))],
            numerics=values[1:],
            state=state,
            outcome=outcome,
            frequency=None if counts is None else counts.astype(np.int64),
            weight=weight,
            sampled=sampled,
            columns=columns,
        )


def _noting_gaps(key: str, values: _Values, missing: Mask | None, gaps: dict[str, Mask]) -> _Values:
    if missing is not None:
        gaps[key] = missing | gaps[key] if key in gaps else missing
    return values
