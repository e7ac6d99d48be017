"""A proof, from a pairwise Summary, that no record has a high leverage.

Take the factor with the most levels as the anchor. A record at its level a, with the other dummies and the numeric
covariates z, has the leverage 1/nₐ + (z − mₐ)′Q(z − mₐ), where mₐ is the mean of z at that level and Q a generalised
inverse of z's moment matrix within the levels. That is a sum of terms in one or two choices: a level of each other
factor, and a corner of each numeric hull. Choices that an empty cell or a level's range rules out get −∞. Adding up the
largest term of each kind bounds every record; where that is too coarse, branch and bound fixes one choice at a time.
Levels whose records were all found low, when the rows were at hand, get −∞ too.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from tabreg.disclosure import meter
from tabreg.disclosure.rules.hull import hulls
from tabreg.disclosure.rules.spread import Mask, Spread
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import PairwiseSummary

# Below this share of its own size, what is left of a column after the others is rounding error.
_COLLINEAR = 1e-12
# Entries of the bounds that are branched on at once, which keeps them in the processor's cache.
_BATCH = 200_000
# Entries of bounds that one search may compute, about a second's work, and what a step costs beside them.
_MOST_WORK = 40_000_000
_STEP_WORK = 10_000
# A variable is named in a finding if it makes up this share of the length of the record's column of the hat matrix.
_NAMED_SHARE = 0.25


@dataclass(frozen=True)
class Suspect:
    """A record that the tables cannot rule out. Without levels and numerics, the search ran out of work."""

    bound: float
    levels: dict[int, int]  # of the factors that single it out
    numerics: list[int]


def within_inverse(moments: Floats, count: Ints, means: Floats) -> tuple[Floats, int]:
    """Q and its rank, from z's moment matrix and its means at the anchor's levels."""
    size = np.sqrt(np.diag(moments))
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
    values, vectors = np.linalg.eigh((moments - means.T @ (count[:, None] * means)) * scale * scale[:, None])
    kept = values > _COLLINEAR
    root = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return root @ root.T, int(kept.sum())


def parameters_of(summary: PairwiseSummary) -> int:
    """The size of z, which sets the cost of a HatMatrix: every level but the anchor's, and the numeric covariates."""
    return sum(sorted(map(len, summary.levels))[:-1]) + len(summary.spec.numerics)


class HatMatrix:
    """X(X′X)⁻X′ in parts, where X is every dummy and numeric covariate of a Summary that has records."""

    def __init__(self, summary: PairwiseSummary) -> None:
        self.summary = summary
        order = sorted(range(len(summary.levels)), key=lambda i: -len(summary.levels[i]))
        self.anchor, self.others = order[0] if order else None, order[1:]
        self.count = summary.by_level[order[0]].count if order else summary.total.count
        self.dummies = sum(len(summary.levels[i]) for i in self.others)
        self.varies = np.array([Spread(summary.total, summary.origin, v).varies[0] for v in range(len(summary.origin))])
        self.numerics = list(summary.spec.numeric_columns)
        covariates = (summary.products * np.outer(self.varies, self.varies))[np.ix_(self.numerics, self.numerics)]
        upper = np.vstack([np.zeros((0, self.dummies + len(covariates))), *map(self._sums, self.others)])
        self.moments = np.vstack([upper, np.hstack([upper[:, self.dummies :].T, covariates])])
        sums = self._sums(order[0]) if order else np.zeros((1, len(covariates)))
        self.means = sums / np.maximum(self.count, 1)[:, None]
        self.inverse, rank = within_inverse(self.moments, self.count, self.means)
        self.rank = rank + int(np.count_nonzero(self.count))

    def _sums(self, i: int) -> Floats:
        """Of z, at each level of a factor. Numeric covariates are centred."""
        level = self.summary.by_level[i]
        tables = [np.diag(level.count) if j == i else self.summary.crosstab(i, j) for j in self.others]
        deviations = (level.mean - self.summary.total.mean) * self.varies
        return np.hstack([*tables, level.count[:, None] * deviations[:, self.numerics]])

    def suspect(self, limit: float) -> Suspect | None:
        """None proves that every record's leverage is under the limit."""
        known = self.summary.leverages
        if known and known.largest <= limit:
            return None
        search = _Search(self)
        if known:
            search.rule_out(self, [bounds[:, 0] <= limit for bounds in known.by_level])
        found = search.run(limit)
        if found is None:
            return None
        bound, choices = found
        bound = min(bound, known.largest) if known else bound
        if len(choices) <= len(search.blocks):
            return Suspect(bound, {}, [])
        return self._involved(bound, choices[0], search.options[choices[1:]].sum(axis=0))

    def _involved(self, bound: float, level: int, z: Floats) -> Suspect:
        """The record's own column of the hat matrix is a combination of the variables. Names those that weigh in it."""
        weights = self.inverse @ (z - self.means[level])
        anchored = (np.arange(len(self.count)) == level) / self.count[level] - self.means @ weights
        edges = list(accumulate((len(self.summary.levels[i]) for i in self.others), initial=0))
        chosen = {} if self.anchor is None else {self.anchor: (level, _spread(anchored, self.count))}
        for i, (start, stop) in zip(self.others, pairwise(edges), strict=True):
            chosen[i] = (int(z[start:stop].argmax()), _spread(weights[start:stop], self.summary.by_level[i].count))
        numerics = (np.abs(weights) * np.sqrt(np.diag(self.moments)))[self.dummies :]
        # The column's own length is the root of the leverage.
        least = _NAMED_SHARE * np.sqrt(min(bound, 1))
        levels = {i: level for i, (level, spread) in sorted(chosen.items()) if spread >= least}
        return Suspect(bound, levels, np.flatnonzero(numerics >= least).tolist())


def _spread(weights: Floats, count: Ints) -> float:
    return float(np.sqrt(count @ (weights - np.average(weights, weights=count)) ** 2))


class _Search:
    """An option is a level or a corner, as a row of z. A record takes one option from each block."""

    def __init__(self, hat: HatMatrix) -> None:
        summary, others, corners = hat.summary, hat.others, hulls(hat.summary)
        sizes = [len(summary.levels[i]) for i in others] + [len(hull.points) for hull in corners]
        self.blocks = [slice(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]
        self.options = np.eye(sum(sizes), len(hat.inverse))
        self.options[hat.dummies :] = 0
        self.lines = set()
        for hull, block in zip(corners, self.blocks[len(others) :], strict=True):
            centred = hull.points - summary.origin[hull.variables] - summary.total.mean[0, hull.variables]
            self.options[block, [hat.dummies + hat.numerics.index(v) for v in hull.variables]] = centred
            if len(hull.variables) == 1:
                self.lines.add(block.start)

        def barred(i: int) -> Floats:
            tables = [np.diag(summary.by_level[i].count) if j == i else summary.crosstab(i, j) for j in others]
            allowed = np.hstack([np.zeros((len(summary.levels[i]), 0)), *tables, *(h.allowed[i] for h in corners)])
            return np.where(allowed > 0, 0, -np.inf)

        projected = self.options @ hat.inverse
        self.pairs = 2 * projected @ self.options.T
        self.fields = np.diag(self.pairs) / 2 - 2 * hat.means @ projected.T
        self.fixed = 1 / np.maximum(hat.count, 1) + ((hat.means @ hat.inverse) * hat.means).sum(axis=1)
        self.fixed[hat.count == 0] = -np.inf
        if hat.anchor is not None:
            self.fields += barred(hat.anchor)
        for i, block in zip(others, self.blocks, strict=False):
            self.pairs[block] += barred(i)
        # The most that each option can gain from the blocks after its own.
        self.ahead = np.zeros(len(self.options))
        for block in self.blocks:
            self.ahead[: block.start] += self.pairs[: block.start, block].max(axis=1)

    def rule_out(self, hat: HatMatrix, cleared: list[Mask]) -> None:
        """For each factor, the levels at which no record need be sought."""
        if hat.anchor is not None:
            self.fixed[cleared[hat.anchor]] = -np.inf
        for i, block in zip(hat.others, self.blocks, strict=False):
            self.fields[:, block][:, cleared[i]] = -np.inf

    def run(self, limit: float) -> tuple[float, list[int]] | None:
        """Gives a bound that reaches the limit, with the anchor's level and the options chosen so far."""
        stack, work = [(self.fixed, self.fields, np.arange(len(self.fixed))[:, None])], 0
        while stack:
            fixed, fields, choices = stack.pop()
            remaining = self.blocks[choices.shape[1] - 1 :]
            meter.spend(40 + 15 * len(remaining) + 0.02 * fields.size)
            bounds = fixed + sum((fields[:, block] + self.ahead[block]).max(axis=1) for block in remaining)
            open_ = np.flatnonzero(bounds >= limit)
            if not len(open_):
                continue
            open_ = open_[np.argsort(-bounds[open_])]
            work += fields.size + _STEP_WORK
            if not remaining or work > _MOST_WORK:
                return float(bounds[open_[0]]), choices[open_[0]].tolist()
            block = remaining[0]
            now, later = np.split(open_, [max(1, _BATCH // (fields.shape[1] * (block.stop - block.start)))])
            stack.append((fixed[later], fields[later], choices[later]))
            stack.append(self._branch(fixed[now], fields[now], choices[now], block))
        return None

    def _branch(self, fixed: Floats, fields: Floats, choices: Ints, block: slice) -> tuple[Floats, Floats, Ints]:
        possible = np.isfinite(fields[:, block])
        if block.start in self.lines:
            # The levels are all chosen by now, so only the two ends of their common range matter.
            rank = possible.cumsum(axis=1)
            possible &= (rank == 1) | (rank == rank[:, -1:])
        node, option = np.nonzero(possible)
        option = option + block.start
        chosen = np.column_stack([choices[node], option])
        return fixed[node] + fields[node, option], fields[node] + self.pairs[option], chosen
