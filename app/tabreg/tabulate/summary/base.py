"""The questions that a Summary answers, whatever its layout."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.read.rows.spelling import in_files_order
from tabreg.tabulate.levels import FileOrders
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.sketch import Sketch
from tabreg.tabulate.summary.figures import RowFigures
from tabreg.tabulate.summary.view import View


@dataclass(frozen=True)
class SummaryBase(ABC):
    """Factor i is `spec.counted_factors[i]`, and column v of any Moments is the variable `spec.measured[v]`."""

    spec: DatasetSpec
    levels: list[list[str]]
    origin: Floats  # (v,) what the means are measured from, so that values far from zero keep their digits
    figures: RowFigures | None = field(default=None, kw_only=True)  # not kept by `narrowed`
    file_orders: FileOrders = field(default_factory=dict, kw_only=True)  # not kept by `narrowed`
    sketch: Sketch | None = field(default=None, kw_only=True)  # nor is this
    # The same rows with `bounds` on their extreme values, if the rules refuse those. It only verifies that way out.
    bounded: Self | None = field(default=None, kw_only=True)

    @property
    def covariates(self) -> list[str]:
        return [each.name for each in [*self.spec.factors, *self.spec.numerics]]

    @property
    def people(self) -> int:
        return int(self.groups()[0].count.sum())

    @abstractmethod
    def groups(self) -> list[Moments]:
        """Every set of groups whose moments are held. Each set covers everyone once."""

    @abstractmethod
    def margin(self, i: int) -> Moments:
        """A group for each level of factor i."""

    @abstractmethod
    def crosstab(self, i: int, j: int) -> Ints:
        """People, with factor i down and factor j across."""

    @abstractmethod
    def narrowed(self, view: View) -> Self:
        """The Summary that counting only the view's variables, with its levels merged, would have given."""

    @classmethod
    @abstractmethod
    def combined(cls, summaries: Sequence[Self], levels: list[list[str]], limits: Limits) -> Self:
        """Of all their people. `levels` include every level that holds someone. `merge` is the way to call this."""

    @abstractmethod
    def level_counts(self, i: int) -> Ints:
        """As `margin(i).count`, without the cost of the moments."""

    def file_order(self, i: int) -> list[str] | None:
        """Factor i's levels as the files' value labels or ordered categories list them, if they do and they agree."""
        return in_files_order(self.levels[i], self.file_orders.get(self.spec.counted_factors[i].name, [])) or None

    def restated(self, spec: DatasetSpec) -> Self:
        """For `combined` alone: under a spec whose outcome has more states."""
        return replace(self, spec=spec)

    def occupied_levels(self) -> list[set[str]]:
        return [{labels[at] for at in np.flatnonzero(self.level_counts(i))} for i, labels in enumerate(self.levels)]

    def places_in(self, levels: list[list[str]]) -> list[Ints]:
        """Where each of this Summary's levels is among others. One that is not among them goes one past the end."""
        places = []
        for old, new in zip(self.levels, levels, strict=True):
            position = {label: at for at, label in enumerate(new)}
            places.append(np.array([position.get(label, len(new)) for label in old], np.int64))
        return places
