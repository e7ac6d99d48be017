"""The full cross-classification: a cell for each combination of levels, numeric values and the outcome's state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary.base import SummaryBase
from tabreg.tabulate.summary.view import View

# The states of a censored outcome.
AT_LOWER, BETWEEN, AT_UPPER = 0, 1, 2


@dataclass(frozen=True)
class CellsSummary(SummaryBase):
    """Only cells that hold someone are kept, in sorted order."""

    codes: Ints  # (cells, factors) positions in `levels`
    values: Floats  # (cells, numeric covariates)
    state: Ints  # (cells,) positions in the outcome's `states`, or 0 if it has none
    cells: Moments  # of the outcome, if it is measured; at a limit, the value is the limit

    @cached_property
    def total(self) -> Moments:
        return self.cells.overall()

    @property
    def has_mean(self) -> NDArray[np.bool_]:
        """The cells that are published with a mean and a variance."""
        if self.spec.outcome.kind == "censored":
            return np.asarray(self.state == BETWEEN)
        return np.full(len(self.state), self.spec.outcome.is_measured)

    def covariate_cells(self) -> tuple[Ints, Ints]:
        """`group_rows` of the cells, whatever the outcome's state."""
        return group_rows([*self.codes.T, *self.values.T], len(self.state))

    def groups(self) -> list[Moments]:
        return [self.cells]

    def margin(self, i: int) -> Moments:
        return self.cells.pooled(self.codes[:, i], len(self.levels[i]))

    def level_counts(self, i: int) -> Ints:
        return np.bincount(self.codes[:, i], self.cells.count, len(self.levels[i])).astype(np.int64)

    def crosstab(self, i: int, j: int) -> Ints:
        table = np.zeros((len(self.levels[i]), len(self.levels[j])), np.int64)
        np.add.at(table, (self.codes[:, i], self.codes[:, j]), self.cells.count)
        return table

    def narrowed(self, view: View) -> Self:
        kept = sorted(view.factors.items())
        codes = self._recoded({i: grouping.target for i, grouping in kept})
        levels = [grouping.labels for _, grouping in kept]
        values = self.values[:, view.numerics]
        return self._pooled(view.of(self.spec), levels, self.origin, codes, values, self.state, self.cells)

    def restated(self, spec: DatasetSpec) -> Self:
        places = np.array([spec.outcome.states.index(label) for label in self.spec.outcome.states], np.int64)
        return replace(self, spec=spec, state=places[self.state])

    @classmethod
    def combined(cls, summaries: Sequence[Self], levels: list[list[str]], limits: Limits) -> Self:
        origin = Moments.stacked([each.cells for each in summaries]).natural_origin()
        groups = Moments.stacked([each.cells.shifted(each.origin - origin) for each in summaries])
        codes = np.concatenate([each._recoded(dict(enumerate(each.places_in(levels)))) for each in summaries])
        values = np.concatenate([each.values for each in summaries])
        state = np.concatenate([each.state for each in summaries])
        combined = cls._pooled(summaries[0].spec, levels, origin, codes, values, state, groups)
        advice = "Leave out or coarsen a factor, give a numeric covariate `breaks`, or use the layout `pairwise`."
        limits.require("max_cells", len(combined.state), "The cross-classification has too many cells", advice)
        return combined

    @classmethod
    def _pooled(
        cls,
        spec: DatasetSpec,
        levels: list[list[str]],
        origin: Floats,
        codes: Ints,
        values: Floats,
        state: Ints,
        groups: Moments,
    ) -> Self:
        """From a list in which a cell may come more than once."""
        target, members = group_rows([*codes.T, *values.T, state], len(state))
        cells = groups.pooled(target, len(members))
        return cls(spec, levels, origin, codes[members], values[members], state[members], cells)

    def _recoded(self, targets: dict[int, Ints]) -> Ints:
        """The codes of some factors, each sent through its target."""
        codes = np.empty((len(self.state), len(targets)), np.int64)
        for column, (i, target) in enumerate(targets.items()):
            codes[:, column] = target[self.codes[:, i]]
        return codes
