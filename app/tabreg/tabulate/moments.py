"""Moments of groups of rows, and the one way in which groups are pooled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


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
        weight = self.count[:, None]
        mean = _sums(weight * self.mean, target, size) / np.maximum(count, 1)[:, None]
        squares = _sums(self.squares + weight * (self.mean - mean[target]) ** 2, target, size)
        largest, smallest = _top_two(self.largest, target, size), -_top_two(-self.smallest, target, size)
        return Moments(count, mean, squares, _sums(self.absolute, target, size), largest, smallest)


def _sums(values: Floats, target: Ints, size: int) -> Floats:
    sums = np.zeros((size, values.shape[1]))
    np.add.at(sums, target, values)
    return sums


def _top_two(pairs: Floats, target: Ints, size: int) -> Floats:
    first = np.full((size, pairs.shape[1]), -np.inf)
    np.maximum.at(first, target, pairs[..., 0])
    holds_first = pairs[..., 0] == first[target]
    second = np.full_like(first, -np.inf)
    np.maximum.at(second, target, np.where(holds_first, pairs[..., 1], pairs[..., 0]))
    tied = _sums(holds_first.astype(np.float64), target, size) > 1
    return np.stack([first, np.where(tied, first, second)], axis=-1)
