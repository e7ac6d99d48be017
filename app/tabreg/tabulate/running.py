"""Rows as numbers, and moments that are brought up to date with each batch of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.tabulate.moments import Floats, Ints, Moments, origin_between, top_two

# As narrow as they can be, since the time goes on moving them through the cache.
Codes = NDArray[np.unsignedinteger[Any]]


@dataclass(frozen=True)
class Batch:
    """Complete rows, each of which stands for someone."""

    levels: list[list[str]]  # in the order in which they were met; a later batch only adds to them
    codes: list[Codes]  # for each factor, positions in `levels`
    values: list[Floats]  # the outcome and then the numeric covariates
    weights: Ints | None

    @property
    def size(self) -> int:
        return len(self.values[0])


class Range:
    """Of each variable in the rows so far."""

    def __init__(self, variables: int) -> None:
        self.lowest, self.highest = np.full(variables, np.inf), np.full(variables, -np.inf)

    def widen(self, values: list[Floats]) -> None:
        self.lowest = np.minimum(self.lowest, [column.min() for column in values])
        self.highest = np.maximum(self.highest, [column.max() for column in values])

    @property
    def origin(self) -> Floats:
        return origin_between(self.lowest, self.highest)


class RunningMoments:
    def __init__(self, groups: int, variables: int) -> None:
        self.moments = Moments.empty(groups, variables)
        self.origin: Floats = np.zeros(variables)

    def add(self, index: Ints, values: list[Floats], weights: Ints | None, span: Range) -> None:
        """Row i joins group index[i]. `span` already covers these values. The extremes are added separately."""
        origin = span.origin
        self.moments, self.origin = self.moments.shifted(self.origin - origin), origin
        moments = self.moments
        added = np.bincount(index, weights, len(moments.count)).astype(np.int64)
        for variable, column in enumerate(values):
            self._add_spread(variable, index, column - origin[variable], weights, added)
            absolute = moments.absolute[:, variable]
            if span.lowest[variable] < 0 < span.highest[variable]:
                absolute += _sums(index, np.abs(column), weights, len(added))
            else:
                absolute[:] = (moments.count + added) * np.abs(origin[variable] + moments.mean[:, variable])
        moments.count[:] += added

    def add_extremes(self, variable: int, index: Ints, values: Floats, weights: Ints | None) -> None:
        for sign, pairs in ((1, self.moments.largest[:, variable]), (-1, self.moments.smallest[:, variable])):
            rows = np.flatnonzero(sign * values > (sign * pairs[:, 1]).take(index))
            if not len(rows):
                continue
            entrants = np.full((len(rows), 2), -np.inf)
            entrants[:, 0] = sign * values[rows]
            if weights is not None:
                np.copyto(entrants[:, 1], entrants[:, 0], where=weights[rows] > 1)
            target = np.concatenate([np.arange(len(pairs)), index[rows]])
            pairs[:] = sign * top_two(np.concatenate([sign * pairs, entrants])[:, None], target, len(pairs))[:, 0]

    def _add_spread(self, variable: int, index: Ints, values: Floats, weights: Ints | None, added: Ints) -> None:
        """The corrected two-pass algorithm (Chan, Golub and LeVeque), with the mean so far in place of a first pass."""
        count, mean, squares = self.moments.count, self.moments.mean[:, variable], self.moments.squares[:, variable]
        divisor, centre = np.maximum(count + added, 1), mean.copy()
        # The mean so far is near enough to the new one unless the new rows are many times the old.
        if (added > 16 * count).any():
            centre += _sums(index, values - centre.take(index), weights, len(count)) / divisor
        values -= centre.take(index)
        first = _sums(index, values, weights, len(count)) + count * (mean - centre)
        second = _sums(index, np.square(values, out=values), weights, len(count)) + count * (mean - centre) ** 2
        squares[:] = np.maximum(squares + (second - first**2 / divisor), 0)
        mean[:] = centre + first / divisor


def _sums(index: Ints, values: Floats, weights: Ints | None, size: int) -> Floats:
    return np.bincount(index, values if weights is None else values * weights, size).astype(np.float64, copy=False)
