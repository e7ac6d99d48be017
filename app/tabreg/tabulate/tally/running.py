"""Moments that are brought up to date with each batch of rows."""

from dataclasses import replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.grouping import group_rows
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.moments import LARGEST_VALUE, Floats, Ints, Moments, nonzero, origin_between, top_two

# The mean so far is near enough to the new mean to centre on, unless the new rows outweigh the old by this much.
_OUTWEIGHS = 16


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

    def from_zero(self) -> Moments:
        return self.moments.shifted(self.origin)

    def add(
        self, index: Ints, values: list[Floats], frequency: Ints | None, weight: Floats | None, span: Range
    ) -> None:
        """Row i joins group index[i] with the total weight[i]. `span` covers `values`. Extremes are added apart."""
        self.moments = moments = self.moments.shifted(self.origin - span.origin)
        self.origin = span.origin
        size = len(moments.count)
        people = np.bincount(index, frequency, size).astype(np.float64)
        added = people if weight is None else _sums(index, weight, None, size)
        for variable, column in enumerate(values):
            self._add_spread(variable, index, column, weight, added)
            absolute = moments.absolute[:, variable]
            if span.lowest[variable] < 0 < span.highest[variable]:
                absolute += _sums(index, np.abs(column), weight, size)
            else:
                absolute[:] = (moments.weight + added) * np.abs(self.origin[variable] + moments.mean[:, variable])
        moments.count[:] += people.astype(np.int64)
        moments.weight[:] += added

    def add_whole(self, index: Ints, values: list[Floats], frequency: Ints | None, span: Range) -> None:
        """Unweighted, and with the extremes."""
        self.add(index, values, frequency, None if frequency is None else frequency.astype(np.float64), span)
        for variable, column in enumerate(values):
            self.add_extremes(variable, index, column, frequency)

    def add_extremes(self, variable: int, index: Ints, values: Floats, frequency: Ints | None) -> None:
        """A row of two or more people holds both the largest value and the next."""
        for sign, pairs in ((1, self.moments.largest[:, variable]), (-1, self.moments.smallest[:, variable])):
            rows = np.flatnonzero(sign * values > (sign * pairs[:, 1]).take(index))
            if not len(rows):
                continue
            entrants = np.full((len(rows), 2), -np.inf)
            entrants[:, 0] = sign * values[rows]
            if frequency is not None:
                np.copyto(entrants[:, 1], entrants[:, 0], where=frequency[rows] > 1)
            target, members = group_rows([index[rows]], len(rows))
            groups = index[rows[members]]
            rivals = np.concatenate([sign * pairs[groups], entrants])[:, None]
            pairs[groups] = sign * top_two(rivals, np.concatenate([np.arange(len(groups)), target]), len(groups))[:, 0]

    def _add_spread(self, variable: int, index: Ints, column: Floats, weight: Floats | None, added: Floats) -> None:
        """The corrected two-pass algorithm (Chan, Golub and LeVeque 1983, equation 1.7).

        For any centre c near the mean, with T₁ = Σw(y − c) and T₂ = Σw(y − c)²: m = c + T₁/W and S = T₂ − T₁²/W.
        The mean so far serves as c, in place of a first pass.
        """
        held = self.moments.weight
        mean, squares = self.moments.mean[:, variable], self.moments.squares[:, variable]
        divisor = nonzero(held + added)
        centre = mean.copy()
        origin = self.origin[variable]
        if (is_new := added > _OUTWEIGHS * held).any():
            rows = np.flatnonzero(is_new.take(index))
            apart = column[rows] - origin - centre.take(index[rows])
            centre += _sums(index[rows], apart, None if weight is None else weight[rows], len(held)) / divisor
        # One subtraction takes off both the origin and the centre, so c is what their sum rounds to.
        values = (origin + centre).take(index)
        centre = (origin + centre) - origin
        np.subtract(column, values, out=values)
        first = _sums(index, values, weight, len(held)) + held * (mean - centre)
        second = _sums(index, np.square(values, out=values), weight, len(held)) + held * (mean - centre) ** 2
        squares[:] = np.maximum(squares + (second - first**2 / divisor), 0)
        mean[:] = centre + first / divisor


class RunningWeighted:
    """The two companions of some groups' moments."""

    def __init__(self, groups: int, variables: int) -> None:
        self._weighted = RunningMoments(groups, variables)
        self._contributions = RunningMoments(groups, 1 + variables)
        self._span = Range(1 + variables)

    def add(self, index: Ints, values: list[Floats], batch: Batch, span: Range) -> None:
        assert batch.weight is not None
        self._weighted.add(index, values, batch.frequency, batch.total_weight, span)
        contributions = [batch.weight, *(batch.weight * column for column in values)]
        self._span.widen(contributions)
        if max(-self._span.lowest.min(), self._span.highest.max()) > LARGEST_VALUE:
            raise InputError("value_too_large", f"A value times its weight is beyond {LARGEST_VALUE:.0e}. Rescale it.")
        self._contributions.add_whole(index, contributions, batch.frequency, self._span)

    def joined_to(self, moments: Moments) -> Moments:
        weighted = replace(self._weighted.moments, largest=moments.largest, smallest=moments.smallest)
        return replace(moments, weighted=weighted, contributions=self._contributions.from_zero())


def _sums(index: Ints, values: Floats, weight: Floats | None, size: int) -> Floats:
    return np.bincount(index, values if weight is None else values * weight, size).astype(np.float64, copy=False)
