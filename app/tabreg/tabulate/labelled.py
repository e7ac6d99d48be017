"""Outcomes that the file holds as labels: an event, ordered categories, or brackets."""

from collections.abc import Collection
from contextlib import AbstractContextManager, closing

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.dataset import DatasetSpec, OutcomeSpec
from tabreg.documents.errors import InputError
from tabreg.expressions import Expression
from tabreg.expressions.evaluate import LabelArray
from tabreg.expressions.tree import ColumnNode
from tabreg.read.rows.source import Frame, Piece, Wanted
from tabreg.tabulate.inputs import ExpressionInput, Inputs, Mask, RowFilter, refuse
from tabreg.tabulate.levels import require_few_levels
from tabreg.tabulate.moments import Floats

# As many as a note lists.
_OTHERS_KEPT = 8


class LabelledOutcome:
    """Gives an event as 1 or 0, and any other label as its position in the outcome's `states`."""

    def __init__(self, inputs: Inputs, outcome: OutcomeSpec) -> None:
        self._outcome = outcome
        meant = outcome.states if outcome.event is None else [outcome.event]
        self._input = ExpressionInput(inputs, outcome, _reading(outcome), meant)
        self.key = self._input.key
        truths = {"1": "true", "0": "false"} if self._input.is_condition else {}
        self._meant = [truths.get(spelt, spelt) for spelt in map(self._input.spell, meant)]
        if len(set(self._meant)) < len(self._meant):
            twins = listed(
                label for label, spelt in zip(meant, self._meant, strict=True) if self._meant.count(spelt) > 1
            )
            raise InputError("invalid_spec", f"The outcome's labels {twins} are spellings of one value. Keep one.")
        self._others: set[str] = set()
        inputs.ask_for_notes(self._notes)

    def numbers(self, frame: Frame) -> tuple[Floats, Mask | None]:
        labels = self._input.labels(frame)
        places = labels.places(self._meant)
        missing, is_other = np.isnan(places), places < 0
        if self._outcome.event is not None:
            if len(self._others) < _OTHERS_KEPT:
                self._others.update(sorted(_held(labels, is_other))[:_OTHERS_KEPT])
            places += 1
        elif is_other.any():
            label = str(labels.named()[labels.positions[is_other.argmax()]])
            field = "categories" if self._outcome.categories else "bracket_labels"
            detail = f"{label[:60]!r} is not among the outcome's `{field}`. Add it to them, or to `missing`."
            with self.located(frame):
                refuse(is_other, InputError("undeclared_level", detail))
        return places, missing if missing.any() else None

    def located(self, frame: Frame) -> AbstractContextManager[None]:
        return self._input.located(frame)

    def _notes(self) -> list[Notice]:
        message = (
            f"{self._outcome.name!r} is 1 for {self._outcome.event!r}, and 0 for {listed(sorted(self._others))}. "
            "List any that means no answer in the outcome's `missing`."
        )
        return [Notice(code="event_others", message=message)] if len(self._others) > 1 else []


def outcome_labels(inputs: Inputs, piece: Piece) -> Collection[str]:
    """Those of the rows that `where` keeps. They are read beforehand, as a bracket's bounds depend on the others."""
    spec: DatasetSpec = inputs.spec
    outcome = ExpressionInput(inputs, spec.outcome, _reading(spec.outcome))
    chooser = RowFilter(inputs, spec.condition) if spec.condition else None
    columns = list(dict.fromkeys(spec.outcome.columns + (spec.condition.columns if spec.condition else [])))
    found: set[str] = set()
    with closing(inputs.source.frames(Wanted(columns), piece)) as frames:
        for whole in frames:
            frame = whole.only(chooser.selected(whole)) if chooser and whole.height else whole
            if frame.height:
                found |= _held(outcome.labels(frame), np.ones(frame.height, np.bool_))
                require_few_levels(spec.outcome.name, len(found), inputs.source.reading.limits)
    return found


def _reading(outcome: OutcomeSpec) -> Expression:
    return outcome.parsed or Expression(ColumnNode(outcome.source, "label"))


def _held(labels: LabelArray, rows: Mask) -> set[str]:
    named = labels.named()
    return {text for at in np.flatnonzero(np.bincount(labels.positions[rows])) if (text := named[at]) is not None}
