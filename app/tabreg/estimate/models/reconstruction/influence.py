"""How the estimates depend on the tables, to first order.

A row is a cell c and a bracket b, with the count m and the score s. Let h mark the row's place in each of the
outcome's tables Y. Regress s on h and the cells, with the weights m:

    s = u(c) + A′h + r

Raking moves the counts only along the cells and h, so the total score moves by Σ u(c)·δw(c) + A′δY, and R = Σ m·rr′ is
the information that the tables lose (Louis 1982). Regress u in turn on the places of c in the covariates' tables T:

    u(c) = Σᵢⱼ γᵢⱼ(cᵢ, cⱼ) + e(c)

Then γ says how the total score moves with T. The tables do not fix Σ w·e, which varies by Σ w·ee′ between samples of
people, and by Σ (1 − π)w²·ee′ between samples of cells.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from tabreg.estimate.arrays import Codes, Floats, independent_columns
from tabreg.estimate.design.basis import Basis, Factor
from tabreg.estimate.design.matrix import design_of
from tabreg.estimate.likelihood.engine import Clock, Scores, solve_positive
from tabreg.estimate.models.reconstruction.population import Counts, Pair, Population

# Backfitting stops when a sweep takes less than this share off Σ w·e², which is small against the variance by then.
_SETTLED = 0.05
_MOST_SWEEPS = 12


@dataclass(frozen=True)
class OutcomeInfluence:
    by_cell: Floats  # u, as (cells, parameters)
    by_level: list[Floats]  # A for each factor, as (levels, brackets, parameters)
    lost: Floats  # R


class MainEffects:
    """The cells' design Z, with a constant and each factor's levels but one. h is Z's row in the bracket's place."""

    def __init__(self, population: Population, counts: Counts, clock: Clock):
        names = list(map(str, range(len(counts.margins))))
        factors = {
            name: Factor([""] * len(margin), margin, int(margin.argmax()), [])
            for name, margin in zip(names, counts.margins, strict=True)
        }
        self.basis = Basis([(), *((name,) for name in names)], factors, {}, clock.limits)
        codes, cells = dict(zip(names, population.levels, strict=True)), len(population.weights)
        self.design = design_of(self.basis, codes, {}, cells, np.ones(self.basis.size, bool))
        self.matrix = sparse.csr_array(self.basis.dense(codes, {}, cells))

    def by_level(self, coefficients: Floats) -> list[Floats]:
        """Coefficients of Z's columns as a table for each factor. The first takes the constant."""
        tables = [
            np.insert(coefficients[block.span], factor.base, 0, axis=0)
            for block, factor in zip(list(self.basis.blocks.values())[1:], self.basis.factors.values(), strict=True)
        ]
        tables[0] += coefficients[0]
        return tables

    def regress(self, values: Floats, cells: Codes) -> list[Floats]:
        """`by_level` for values that are sums of main effects in these cells, and 0 in any other."""
        gram = self.design.gram((np.bincount(cells, minlength=self.design.rows) > 0).astype(np.float64))
        kept = independent_columns(gram)
        slopes = np.zeros((len(kept), values.shape[1]))
        slopes[kept] = solve_positive(gram[np.ix_(kept, kept)], np.asarray(self.matrix.T @ values)[kept])
        return self.by_level(slopes)


def bracket_influence(
    effects: MainEffects, scores: Scores, counts: Floats, cells: Codes, brackets: Codes, size: int, clock: Clock
) -> OutcomeInfluence:
    """The rows of `scores` have these `counts`, `cells` and `brackets`, of which there are `size`."""
    table = np.zeros((size, effects.design.rows))
    table[brackets, cells] = counts
    weights = table.sum(axis=0)
    shares = table / np.where(weights > 0, weights, 1)
    x = cell_design(scores, cells, len(weights))

    def scores_in(bracket: int) -> Floats:
        rows = np.flatnonzero(brackets == bracket)
        spread = np.zeros((len(weights), 1 + scores.by_ancillary.shape[1]))
        spread[cells[rows]] = np.column_stack([scores.by_eta[rows], scores.by_ancillary[rows]])
        return np.hstack([x * spread[:, :1], spread[:, 1:]])

    mean = np.asarray(sum(shares[bracket, :, None] * scores_in(bracket) for bracket in range(size)))
    # Within a cell the brackets' marks add up to 1, so the last is left out.
    cross = np.vstack([effects.matrix.T @ (table[b, :, None] * (scores_in(b) - mean)) for b in range(size - 1)])
    gram = _within_cells(effects, table[:-1], shares[:-1], clock)
    kept = independent_columns(gram)
    slopes = np.zeros((size * effects.basis.size, mean.shape[1]))
    slopes[: len(kept)][kept] = solve_positive(gram[np.ix_(kept, kept)], cross[kept])
    lost = scores.outer(counts) - mean.T @ (weights[:, None] * mean) - cross.T @ slopes[: len(kept)]
    by_bracket = slopes.reshape(size, effects.basis.size, -1)
    for share, slope in zip(shares, by_bracket, strict=True):
        mean -= share[:, None] * (effects.matrix @ slope)
    return OutcomeInfluence(mean, effects.by_level(by_bracket.transpose(1, 0, 2)), lost)


def total_influence(effects: MainEffects, scores: Scores, means: Floats, cells: Codes) -> OutcomeInfluence:
    """For Poisson's score x(y − μ), with `means` μ. The tables give X′y, so nothing is lost, and u = −xμ."""
    x, by_cell = cell_design(scores, cells, effects.design.rows), np.zeros(effects.design.rows)
    by_cell[cells] = means
    by_level = [table[:, None] for table in effects.regress(x, cells)]
    return OutcomeInfluence(-x * by_cell[:, None], by_level, np.zeros((x.shape[1],) * 2))


def cell_design(scores: Scores, cells: Codes, size: int) -> Floats:
    """The model's row for each cell, or zeros for one that was left out."""
    present, first = np.unique(cells, return_index=True)
    x = np.zeros((size, int(scores.design.kept.sum())))
    x[present] = scores.design.take(first).dense()
    return x


def _within_cells(effects: MainEffects, table: Floats, shares: Floats, clock: Clock) -> Floats:
    """Σ w·zz′ ⊗ (diag q − qq′), where q is a cell's shares of the brackets."""
    width = effects.basis.size
    gram = np.zeros((len(table), width, len(table), width))
    for one, other in combinations_with_replacement(range(len(table)), 2):
        clock.check()
        gram[one, :, other] = gram[other, :, one] = effects.design.gram(table[one] * ((one == other) - shares[other]))
    return gram.reshape(len(table) * width, -1)


def backfit(values: Floats, population: Population, counts: Counts, clock: Clock) -> tuple[dict[Pair, Floats], Floats]:
    """γ and e, by taking out each table's cell means in turn (Gauss and Seidel's method)."""
    weights, residuals = population.weights, values.copy()
    slopes, averagers = {}, {}
    for pair, margin in population.margins(counts).items():
        shares = weights / margin.fitted(weights)[margin.codes]
        places = (margin.codes, np.arange(len(weights)))
        averagers[pair] = margin.codes, sparse.csc_array((shares, places), (len(margin.totals), len(weights)))
        slopes[pair] = np.zeros((*counts.crosstabs[pair].shape, values.shape[1]))
    before = np.full(values.shape[1], np.inf)
    for _ in range(_MOST_SWEEPS):
        clock.check()
        for pair, (codes, averager) in averagers.items():
            means = np.asarray(averager @ residuals)
            slopes[pair] += means.reshape(slopes[pair].shape)
            residuals -= means[codes]
        after = weights @ residuals**2
        if (after >= (1 - _SETTLED) * before).all():
            break
        before = after
    return slopes, residuals
