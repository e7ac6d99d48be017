"""Moments of groups of rows, and the one way in which groups are pooled."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# The squares of LARGEST_COUNT values of this size add up to less than LARGEST_NUMBER.
LARGEST_VALUE = 1e40


@dataclass(frozen=True)
class Moments:
    """For g groups and v variables. An empty group has zeros, and infinities for its extremes.

    A Summary's own moments give everyone the weight 1, so that rules about respondents read them as they are. With a
    survey weight they have two companions, which go wherever the groups go.
    """

    count: Ints  # (g,) people: a row with a count column stands for that many
    weight: Floats  # (g,) W = Σw over people, which is `count` if each has the weight 1
    mean: Floats  # (g, v) m = Σwy / W, less the Summary's origin
    squares: Floats  # (g, v) S = Σw(y − m)²
    absolute: Floats  # (g, v) Σw|y|
    largest: Floats  # (g, v, 2) the largest value and the next; −inf where there is none
    smallest: Floats  # (g, v, 2) the smallest value and the next; +inf where there is none
    _: KW_ONLY
    weighted: "Moments | None" = None  # of the same values, with the survey weights
    contributions: "Moments | None" = None  # unweighted and from 0, of 1 + v variables: w, and then w times each value

    @property
    def published(self) -> "Moments":
        """Those that a release is made of."""
        return self.weighted or self

    def pooled(self, target: Ints, size: int) -> "Moments":
        """Group i goes into group target[i] of `size` groups.

        W = ΣWᵢ, m = ΣWᵢmᵢ / W and S = Σ(Sᵢ + Wᵢ(mᵢ − m)²), as in Chan, Golub and LeVeque (1983), "Algorithms for
        computing the sample variance", The American Statistician 37. No large sums are subtracted, so no digit is lost.
        """
        count = np.zeros(size, np.int64)
        np.add.at(count, target, self.count)
        weight = self.weight[:, None]
        pooled_weight = group_sums(weight, target, size)
        divisor = nonzero(pooled_weight)
        mean = group_sums(weight * self.mean, target, size) / divisor
        # A second pass takes out the rounding errors of the first.
        mean += group_sums(weight * (self.mean - mean[target]), target, size) / divisor
        squares = group_sums(self.squares + weight * (self.mean - mean[target]) ** 2, target, size)
        largest, smallest = top_two(self.largest, target, size), -top_two(-self.smallest, target, size)
        absolute = group_sums(self.absolute, target, size)
        return replace(
            Moments(count, pooled_weight[:, 0], mean, squares, absolute, largest, smallest),
            weighted=self.weighted and self.weighted.pooled(target, size),
            contributions=self.contributions and self.contributions.pooled(target, size),
        )

    def overall(self) -> "Moments":
        """All the groups as one."""
        return self.pooled(np.zeros_like(self.count), 1)

    def variables(self, columns: list[int]) -> "Moments":
        return Moments(
            self.count,
            self.weight,
            *(array[:, columns] for array in self._arrays()[2:]),
            weighted=self.weighted and self.weighted.variables(columns),
            contributions=self.contributions and self.contributions.variables([0, *(1 + v for v in columns)]),
        )

    def shifted(self, distance: Floats) -> "Moments":
        """With the means measured from an origin that is lower by `distance`."""
        mean = np.where(self.count[:, None] > 0, self.mean + distance, 0.0)
        return replace(self, mean=mean, weighted=self.weighted and self.weighted.shifted(distance))

    def select(self, groups: Ints | NDArray[np.bool_]) -> "Moments":
        return Moments(
            *(array[groups] for array in self._arrays()),
            weighted=self.weighted and self.weighted.select(groups),
            contributions=self.contributions and self.contributions.select(groups),
        )

    def _arrays(self) -> list[Any]:
        return [self.count, self.weight, self.mean, self.squares, self.absolute, self.largest, self.smallest]

    def natural_origin(self) -> Floats:
        return origin_between(self.smallest.min(axis=(0, 2), initial=np.inf), self.largest.max((0, 2), initial=-np.inf))

    @staticmethod
    def empty(groups: int, variables: int) -> "Moments":
        shape = (groups, variables)
        extremes = np.full((*shape, 2), -np.inf), np.full((*shape, 2), np.inf)
        sums = np.zeros(groups), np.zeros(shape), np.zeros(shape), np.zeros(shape)
        return Moments(np.zeros(groups, np.int64), *sums, *extremes)

    @staticmethod
    def stacked(parts: Sequence["Moments"]) -> "Moments":
        weighted = [part.weighted for part in parts if part.weighted]
        contributions = [part.contributions for part in parts if part.contributions]
        return Moments(
            *map(np.concatenate, zip(*(part._arrays() for part in parts), strict=True)),
            weighted=Moments.stacked(weighted) if weighted else None,
            contributions=Moments.stacked(contributions) if contributions else None,
        )


def origin_between(lowest: Floats, highest: Floats) -> Floats:
    """The point of the values' range that is nearest zero: subtracting it makes no value larger, so costs no digit."""
    return np.where(lowest <= highest, np.clip(0.0, lowest, highest), 0.0)


def nonzero(weight: Floats) -> Floats:
    """As a divisor. An empty group's sums are 0, and stay so."""
    return np.where(weight > 0, weight, 1.0)


def group_sums(values: Floats, target: Ints, size: int) -> Floats:
    sums = np.zeros((size, values.shape[1]))
    for variable in range(values.shape[1]):
        sums[:, variable] = np.bincount(target, values[:, variable], size)
    return sums


def top_two(pairs: Floats, target: Ints, size: int) -> Floats:
    """Pools each group's largest value and the next."""
    pooled = np.full((2, pairs.shape[1], size), -np.inf)
    for variable, (first, second) in enumerate(zip(*pooled, strict=True)):
        best, runner_up = pairs[:, variable].T
        np.maximum.at(first, target, best)
        holds_first = best == first[target]
        np.maximum.at(second, target, np.where(holds_first, runner_up, best))
        np.copyto(second, first, where=np.bincount(target[holds_first], minlength=size) > 1)
    return pooled.T.copy()
