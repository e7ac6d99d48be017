"""The covariates' joint distribution of greatest entropy, given their two-way tables.

Its weights are w(c) = exp Σᵢⱼ θᵢⱼ(cᵢ, cⱼ), which raking reaches from equal weights. Factors are added one at a time.
When there are too many cells to hold, some are drawn with probabilities π and start from 1/π, so that raking them
gives Horvitz and Thompson's estimate of the same distribution, with every table still matched.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.models.reconstruction.raking import Margin, rake

Pair = tuple[int, int]

_SEED = 1977
# Before the last factor the sample is this many times larger, so that few of the final cells share their first levels.
_SPARE = 2


@dataclass(frozen=True)
class Counts:
    """Each factor's counts, and for each pair i < j their cross-tabulation. All agree on their margins."""

    margins: list[Floats]
    crosstabs: dict[Pair, Floats]

    def of(self, factors: list[int]) -> "Counts":
        """The tables of some of the factors, in a new order."""
        crosstabs = {
            (i, j): self.crosstabs[one, other] if one < other else self.crosstabs[other, one].T
            for (i, one), (j, other) in combinations(enumerate(factors), 2)
        }
        return Counts([self.margins[factor] for factor in factors], crosstabs)


@dataclass(frozen=True)
class Population:
    levels: Codes  # (factors, cells)
    weights: Floats
    inclusion: Floats  # π, which is 1 where nothing was sampled

    @property
    def is_sampled(self) -> bool:
        return bool((self.inclusion < 1).any())

    def take(self, cells: Codes) -> "Population":
        return Population(self.levels[:, cells], self.weights[cells], self.inclusion[cells])

    def margins(self, counts: Counts) -> dict[Pair, Margin]:
        """For each table among the factors that it has so far."""
        return {
            (i, j): Margin(self.levels[i] * table.shape[1] + self.levels[j], table.ravel())
            for (i, j), table in counts.crosstabs.items()
            if j < len(self.levels)
        }


def population_of(counts: Counts, most_cells: int, clock: Clock) -> Population:
    """It holds no cell that an empty cell of some table rules out."""
    population = Population(np.zeros((0, 1), np.intp), counts.margins[0].sum(keepdims=True), np.ones(1))
    random = np.random.default_rng(_SEED)
    for factor in range(len(counts.margins)):
        population = _extended(population, counts)
        most = most_cells if factor == len(counts.margins) - 1 else _SPARE * most_cells
        if len(population.weights) > most:
            population = _sampled(_raked(population, counts, clock, cycles=1), counts, most, random)
    return _raked(population, counts, clock)


def _extended(population: Population, counts: Counts) -> Population:
    """Each cell split by the next factor, as if that were independent of the rest."""
    factor = len(population.levels)
    margin = counts.margins[factor]
    possible = np.tile(margin > 0, (len(population.weights), 1))
    for earlier, levels in enumerate(population.levels):
        possible &= (counts.crosstabs[earlier, factor] > 0)[levels]
    cells, level = np.nonzero(possible)
    parents = population.take(cells)
    weights = parents.weights * (margin / margin.sum())[level]
    return Population(np.vstack([parents.levels, level]), weights, parents.inclusion)


def _raked(population: Population, counts: Counts, clock: Clock, cycles: int | None = None) -> Population:
    margins = list(population.margins(counts).values())
    if not margins or not len(population.weights):
        return population
    raked = replace(population, weights=rake(population.weights, margins, clock, cycles))
    return raked.take(np.flatnonzero(raked.weights > 0))


def _sampled(population: Population, counts: Counts, size: int, random: np.random.Generator) -> Population:
    """Half of the draws follow the weights. Half are shared evenly among the tables' cells, so that none is missed."""
    rarity = np.zeros(len(population.weights))
    for margin in population.margins(counts).values():
        rarity += 1 / margin.totals[margin.codes]
    shares = population.weights * (1 / population.weights.sum() + rarity / (rarity @ population.weights))
    inclusion = _inclusion(shares, size)
    certain = inclusion >= 1
    # One draw from each stretch of the cells, which lie in order of their levels.
    ends = np.cumsum(np.where(certain, 0, inclusion))
    points = np.arange(np.ceil(ends[-1])) + random.random(int(np.ceil(ends[-1])))
    draws = np.bincount(np.searchsorted(ends, points[points < ends[-1]], "right"), minlength=len(ends)) + certain
    drawn = Population(population.levels, population.weights * draws / inclusion, population.inclusion * inclusion)
    return drawn.take(np.flatnonzero(draws))


def _inclusion(shares: Floats, size: int) -> Floats:
    """min(1, λ·share), with λ such that they add up to `size` (Fearnhead and Clifford 2003)."""
    if len(shares) <= size:
        return np.ones(len(shares))
    falling = np.sort(shares)[::-1]
    scales = (size - np.arange(size)) / np.cumsum(falling[::-1])[::-1][:size]
    return np.minimum(1, shares * float(scales[np.argmax(scales * falling[:size] <= 1)]))
