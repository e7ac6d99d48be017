"""Upper bounds on records' leverages, found while the rows were at hand.

A record's leverage hᵢ = xᵢ′(X′X)⁻xᵢ is the largest share aᵢ² / Σaⱼ² that it has in any a = Xc. More rows only add to
the divisor, and fewer variables or merged levels only leave fewer a to choose from. So a bound that holds in a part
holds in the pooled data, and in every view of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary.view import Grouping


@dataclass(frozen=True)
class Leverages:
    """A column for the model with every variable, and then one for the model that lacks each of `variables`."""

    variables: list[str]
    total: Floats  # (1, models) the largest of all
    by_level: list[Floats]  # for each factor, (levels, models): the largest among the records at a level

    @property
    def largest(self) -> float:
        return float(self.total[0, 0])

    def largest_without(self, variable: str) -> float:
        return float(self.total[0, 1 + self.variables.index(variable)])

    def narrowed(self, variables: list[str], factors: Sequence[tuple[int, Grouping]]) -> "Leverages":
        """Every model that still holds all of `variables` gives a bound, so the least of those does."""
        holding = [0, *(at for at, name in enumerate(self.variables, 1) if name not in variables)]
        kept = [0, *(1 + self.variables.index(name) for name in variables)]

        def tightened(bounds: Floats) -> Floats:
            return np.asarray(np.minimum(bounds[:, kept], bounds[:, holding].min(axis=1, keepdims=True)))

        by_level = [
            largest_by(grouping.target, tightened(self.by_level[i]), len(grouping.labels)) for i, grouping in factors
        ]
        return Leverages(variables, tightened(self.total), by_level)

    @staticmethod
    def combined(parts: Sequence["Leverages"], places: Sequence[list[Ints]], sizes: list[int]) -> "Leverages":
        """`places` are each part's `places_in` the pooled levels."""
        by_level = []
        for i, size in enumerate(sizes):
            target = np.concatenate([place[i] for place in places])
            by_level.append(largest_by(target, np.vstack([part.by_level[i] for part in parts]), size + 1)[:size])
        return Leverages(parts[0].variables, np.max([part.total for part in parts], axis=0), by_level)


def largest_by(target: Ints, bounds: Floats, size: int) -> Floats:
    """Row i of `bounds` goes into group target[i] of `size` groups."""
    if np.array_equal(target, np.arange(size)):
        return bounds
    largest = np.zeros((bounds.shape[1], size))
    for column, model in zip(bounds.T, largest, strict=True):
        np.maximum.at(model, target, column)
    return largest.T
