"""Reads the columns of a survey's design: weights, strata and primary sampling units (PSUs)."""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from tabreg.documents.base import LARGEST_COUNT, Notice
from tabreg.documents.dataset import Variable
from tabreg.documents.design import DesignSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.read.rows.dictionary import Dictionary
from tabreg.read.rows.source import Frame
from tabreg.read.rows.spelling import NOT_AVAILABLE, level_of
from tabreg.tabulate.batch import Sampled
from tabreg.tabulate.inputs import ColumnInput, Inputs, Mask, refuse
from tabreg.tabulate.keyed import KeyedSums
from tabreg.tabulate.moments import Floats, Ints

# Squares of weights from here to LARGEST_COUNT keep their digits in a double.
_SMALLEST_WEIGHT = 1e-30


@dataclass(frozen=True)
class Drawn:
    """How each row of a frame was drawn. A column that the design lacks is all 1, or all 0."""

    weight: Floats
    stratum: Ints
    psu: Ints
    gaps: dict[str, Mask]

    def only(self, rows: Mask) -> "Drawn":
        gaps = {column: missing[rows] for column, missing in self.gaps.items()}
        return Drawn(self.weight[rows], self.stratum[rows], self.psu[rows], gaps)


class SampleReader:
    """`census` counts the people of each stratum and PSU in the whole sample.

    It includes those whom `where` or a missing value leaves out, which is what makes the rest a subpopulation.
    """

    def __init__(self, design: DesignSpec, inputs: Inputs) -> None:
        self._design = design
        self._weights = [
            ColumnInput(inputs, Variable(name=name), [], has_codes=False) for name in design.weight_columns
        ]
        self._decimal = inputs.decimals.in_levels
        self._missing = {"", *(level_of(text) for text in inputs.spec.missing)}
        self._notes: dict[str, Notice] = {}
        self.census = units_of(inputs.source.reading.limits)
        inputs.ask_for_notes(lambda: list(self._notes.values()))

    def drawn(self, frame: Frame, frequency: Floats | None) -> Drawn:
        """Of a whole frame, before `where`."""
        gaps: dict[str, Mask] = {}
        weight = self._numbers(self._weights[0], frame, gaps) if self._weights else np.ones(frame.height)
        stratum, psu = (self._keys(frame, column, gaps) for column in (self._design.strata, self._design.psu))
        people = np.where(weight > 0, 1.0 if frequency is None else frequency, 0)
        sampled = np.logical_and.reduce([people > 0, *(~missing for missing in gaps.values())])
        self.census.add([stratum[sampled], psu[sampled]], people[sampled, None])
        return Drawn(weight, stratum, psu, gaps)

    def sampled(self, frame: Frame, drawn: Drawn, gaps: dict[str, Mask]) -> Sampled:
        """Of the rows that `where` keeps, which alone must have valid weights."""
        for column, missing in drawn.gaps.items():
            gaps[column] = missing | gaps.get(column, False)
        if self._weights:
            with self._weights[0].located(frame):
                detail = "a weight cannot be negative. If it is a code, leave the row out with `where` or `missing`."
                refuse(drawn.weight < 0, InputError("invalid_weight", detail))
                refuse((drawn.weight > 0) & (drawn.weight < _SMALLEST_WEIGHT), _out_of_range())
        weights = [drawn.weight, *(self._numbers(each, frame, gaps) for each in self._weights[1:])]
        for each, values in zip(self._weights, weights, strict=False):
            with each.located(frame):
                refuse(np.abs(values) > LARGEST_COUNT, _out_of_range())
        return Sampled(drawn.stratum, drawn.psu, weights[1:])

    @staticmethod
    def _numbers(column: ColumnInput, frame: Frame, gaps: dict[str, Mask]) -> Floats:
        values, missing = column.numbers(frame)
        if missing is not None:
            gaps[column.key] = missing | gaps.get(column.key, False)
        return values

    def _keys(self, frame: Frame, column: str | None, gaps: dict[str, Mask]) -> Ints:
        """A 64-bit digest stands for each label, so that files and workers agree with no list of labels."""
        if column is None:
            return np.zeros(frame.height, np.int64)
        texts, positions = Dictionary().encode(frame.columns[column])
        labels = [text if text and text.isdigit() else level_of(text or "", self._decimal) for text in texts]
        is_missing = np.array([label in self._missing for label in labels])
        if is_missing.any():
            gaps[column] = is_missing.take(positions)
        if any(
            not label.isdigit() and label not in self._missing and NOT_AVAILABLE.fullmatch(label) for label in labels
        ):
            message = f"In {column!r}, NA or the like was read as a label. If it means missing, add it to `missing`."
            self._notes[column] = Notice(code="na_as_level", message=message)
        digests = b"".join(blake2b(label.encode(), digest_size=8).digest() for label in labels)
        return np.frombuffer(digests, "<i8").take(positions)


def units_of(limits: Limits) -> KeyedSums:
    """For sums by stratum and PSU."""
    advice = "If each row is its own PSU, leave `psu` out, which gives the same errors."
    return KeyedSums(limits, "The design has too many PSUs for so many parameters", advice)


def _out_of_range() -> InputError:
    return InputError(
        "invalid_weight", f"a weight is 0, or from {_SMALLEST_WEIGHT:g} to {LARGEST_COUNT:g}. Rescale it."
    )
