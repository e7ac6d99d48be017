"""Some of a dataset's variables, with their levels merged."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.dataset import DatasetSpec, FactorSpec
from tabreg.tabulate.moments import Ints

_Entry = TypeVar("_Entry", np.int64, np.float64)


@dataclass(frozen=True)
class Grouping:
    """How one factor's levels are published: level i becomes `labels[target[i]]`."""

    target: Ints
    labels: list[str]

    @staticmethod
    def unmerged(levels: list[str]) -> "Grouping":
        return Grouping(np.arange(len(levels)), levels)

    @property
    def is_unmerged(self) -> bool:
        return len(self.labels) == len(self.target)


@dataclass(frozen=True)
class View:
    """What a release shows of a dataset. Factors and numeric covariates go by their positions in the spec, in order.

    The outcome is in every view.
    """

    factors: dict[int, Grouping]
    numerics: list[int]

    def counted(self, spec: DatasetSpec) -> dict[int, Grouping]:
        """As `factors`, and then the outcome's own levels where it is counted as a factor."""
        outcome = range(len(spec.factors), len(spec.counted_factors))
        return dict(sorted(self.factors.items())) | {i: Grouping.unmerged(spec.outcome.states) for i in outcome}

    def of(self, spec: DatasetSpec) -> DatasetSpec:
        """Each factor becomes a plain one. It has `levels` only if they did not come from the data."""
        declared = {factor.name for factor in spec.factors if factor.levels or factor.breaks}
        factors = []
        for i, factor in enumerate(spec.factors):
            if i in self.factors:
                levels = self.factors[i].labels if declared.issuperset(factor.cross or [factor.name]) else None
                factors.append(
                    FactorSpec(name=factor.name, levels=levels, ordered=factor.ordered or bool(factor.breaks))
                )
        return spec.model_copy(update={"factors": factors, "numerics": [spec.numerics[i] for i in self.numerics]})


def pooled_table(table: NDArray[_Entry], *groupings: Grouping) -> NDArray[_Entry]:
    """There is a grouping for each axis."""
    for grouping in groupings:
        if not grouping.is_unmerged:
            pooled = np.zeros((len(grouping.labels), *table.shape[1:]), table.dtype)
            np.add.at(pooled, grouping.target, table)
            table = pooled
        table = table.transpose(*range(1, table.ndim), 0)
    return table
