"""`bracket_labels: true`: the brackets' bounds are read from the labels that the rows hold.

One label leaves its ends open: "5000-9999" runs to 10000 only if another starts there. So each Summary carries a spec
with the labels found so far, and the bounds are read again whenever Summaries merge.
"""

import math
from collections.abc import Collection, Sequence
from typing import TypeVar

from pydantic import Field

from tabreg.documents.base import Notice, listed
from tabreg.documents.dataset import DatasetSpec, Interval, OutcomeSpec, number_label
from tabreg.documents.errors import InputError
from tabreg.tabulate.summary.base import SummaryBase

_Layout = TypeVar("_Layout", bound=SummaryBase)


class FoundBrackets(OutcomeSpec):
    """It is written and compared as the outcome that was declared."""

    found: dict[str, Interval] = Field({}, exclude=True)

    @property
    def labelled_brackets(self) -> dict[str, Interval]:
        return self.found


def with_found_brackets(spec: DatasetSpec, labels: Collection[str]) -> DatasetSpec:
    from tabreg.read.published.brackets.series import read_brackets  # Its vocabulary is slow to load.

    labels = sorted(labels)
    brackets = read_brackets(labels)
    if unread := [label for at, label in enumerate(labels) if at not in brackets]:
        raise InputError(
            "unreadable_bracket",
            f"The bounds of {listed(unread)} in {spec.outcome.name!r} cannot be read. List what is no bracket in "
            "the outcome's `missing`, or give every label's bounds in `bracket_labels`.",
        )
    found = {
        labels[at]: [None if math.isinf(end) else float(end) for end in brackets[at].bounds]
        for at in sorted(brackets, key=lambda at: brackets[at].bounds)
    }
    outcome = FoundBrackets.model_validate(dict(spec.outcome) | {"found": found})
    return spec.model_copy(update={"outcome": outcome})


def with_all_brackets(summaries: Sequence[_Layout]) -> list[_Layout]:
    spec = summaries[0].spec
    labels = {label for summary in summaries for label in summary.spec.outcome.states}
    spec = spec if labels == set(spec.outcome.states) else with_found_brackets(spec, labels)
    return [summary.restated(spec) for summary in summaries]


def bracket_notes(outcome: OutcomeSpec) -> list[Notice]:
    if outcome.bracket_labels is not True or not outcome.states:
        return []
    read = "; ".join(
        f"{label!r} as {'−∞' if low is None else number_label(low)} to {'∞' if high is None else number_label(high)}"
        for label, (low, high) in outcome.labelled_brackets.items()
    )
    return [Notice(code="brackets_read", message=f"The labels of {outcome.name!r} were read so: {read}.")]
