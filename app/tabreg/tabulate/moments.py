"""Moments of groups of rows, and the one way in which groups are pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# The squares of LARGEST_COUNT values of this size add up to less than LARGEST_NUMBER.
LARGEST_VALUE = 1e40


@dataclass(frozen=True)
class Moments:
    """For g groups and v variables. An empty group has zeros, and infinities for its extremes."""

    count: Ints  # (g,) people: a row with a count column stands for that many
    mean: Floats  # (g, v) less the Summary's origin
    squares: Floats  # (g, v) Σ(value − group mean)²
    absolute: Floats  # (g, v) Σ|value|
    largest: Floats  # (g, v, 2) the largest value and the next; −inf where there is none
    smallest: Floats  # (g, v, 2) the smallest value and the next; +inf where there is none

    def pooled(self, target: Ints, size: int) -> "Moments":
        """Group i goes into group target[i] of `size` groups."""
        count = np.zeros(size, np.int64)
        np.add.at(count, target, self.count)
        weight, divisor = self.count[:, None], np.maximum(count, 1)[:, None]
        mean = _sums(weight * self.mean, target, size) / divisor
        # A second pass takes out the rounding errors of the first.
        mean += _sums(weight * (self.mean - mean[target]), target, size) / divisor
        squares = _sums(self.squares + weight * (self.mean - mean[target]) ** 2, target, size)
        largest, smallest = top_two(self.largest, target, size), -top_two(-self.smallest, target, size)
        return Moments(count, mean, squares, _sums(self.absolute, target, size), largest, smallest)

    def shifted(self, distance: Floats) -> "Moments":
        """With the means measured from an origin that is lower by `distance`."""
        return replace(self, mean=np.where(self.count[:, None] > 0, self.mean + distance, 0.0))

    def select(self, groups: Ints | NDArray[np.bool_]) -> "Moments":
        return Moments(*(getattr(self, field.name)[groups] for field in fields(self)))

    def natural_origin(self) -> Floats:
        return origin_between(self.smallest.min(axis=(0, 2), initial=np.inf), self.largest.max((0, 2), initial=-np.inf))

    @staticmethod
    def empty(groups: int, variables: int) -> "Moments":
        shape = (groups, variables)
        extremes = np.full((*shape, 2), -np.inf), np.full((*shape, 2), np.inf)
        return Moments(np.zeros(groups, np.int64), np.zeros(shape), np.zeros(shape), np.zeros(shape), *extremes)

    @staticmethod
    def stacked(parts: Sequence["Moments"]) -> "Moments":
        return Moments(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Moments)))


def origin_between(lowest: Floats, highest: Floats) -> Floats:
    """The point of the values' range that is nearest zero: subtracting it makes no value larger, so costs no digit."""
    return np.where(lowest <= highest, np.clip(0.0, lowest, highest), 0.0)


def _sums(values: Floats, target: Ints, size: int) -> Floats:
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
