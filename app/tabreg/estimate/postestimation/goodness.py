"""Observed against expected counts, and the test of their difference.

Over groups of cases by bracket, with O observed and E expected, Pearson's statistic is Σ(O − E)²/E and the deviance is
2Σ O log(O/E). Grouped by the model's cells, each is χ² on the number of free counts less the parameters. Grouped by
tenths of the linear predictor, as by Hosmer and Lemeshow (1980), only the ancillary parameters and two more come off.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.likelihood import BracketCount, CategoryScore, GoodnessOfFit
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.design.columns import cell_codes
from tabreg.estimate.families.latent import LatentFamily
from tabreg.estimate.likelihood.distributions import Distribution
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.postestimation.inference import nullable
from tabreg.estimate.rounding.counts import poisson_rounding
from tabreg.grouping import group_rows

# Rows whose probabilities are worked out at a time.
_BLOCK = 4096
# Rows × brackets. More would take several seconds.
_MOST_PROBABILITIES = 5e7
_DECILES = 10
# The test allows for rounding while its variance is up to this share of the sampling variance. Beyond that the table is
# sparse, and the variance of any one count is too little known.
_MOST_ROUNDING = 0.25
# Rows whose z is within 1/512 have their mean's probabilities to six digits.
_BINS_PER_UNIT = 512
# Cochran's (1954) rule: the χ² approximation wants expected counts of 5.
SMALL_EXPECTED = 5
# Deciles are read from a histogram of the linear predictor, which is quicker than sorting and as blind to the rows'
# order. It has this many bins, over so many standard deviations either side of the mean.
_DECILE_BINS = 2**16
_DECILE_REACH = 8


@dataclass(frozen=True)
class Placed:
    """Where each row lies in a scheme. Its z at the cut points is `cuts` less its shift."""

    distribution: Distribution  # of z
    first: Codes
    last: Codes
    cuts: Floats  # (cut points, 1), or a column for each row
    shifts: Floats


@dataclass(frozen=True)
class EmptyRows:
    """Rows of the table that hold no one, and the first and last of a scheme's brackets that each takes in."""

    rows: Codes
    first: Codes
    last: Codes


def unavailable(problem: FitProblem, reason: str) -> None:
    problem.warn(Notice(code="no_goodness_of_fit", message=f"There is no goodness-of-fit test, because {reason}."))


def bracket_goodness(
    problem: FitProblem, family: LatentFamily, solution: Optimum, scheme: Scheme, empty: EmptyRows
) -> GoodnessOfFit | None:
    sample = problem.sample
    if sample.exact.any():
        unavailable(problem, "some outcomes are exact values and not brackets")
        return None
    if not scheme.labels or len(scheme.labels) * len(sample) > _MOST_PROBABILITIES:
        unavailable(problem, "the table has too many different brackets")
        return None
    first, last = (each[sample.brackets.codes] for each in scheme.reach(sample.brackets.lower, sample.brackets.upper))

    cuts, shifts = family.standardise(scheme.cuts, problem.design.dot(solution.coefficients), solution.ancillary)
    placed = Placed(family.distribution, first, last, cuts.reshape(len(cuts), -1), shifts)
    goodness = compare(problem, solution, scheme, placed, round(solution.degrees_of_freedom), empty)
    return problem.origin.tested(goodness, solution) if problem.origin else goodness


def compare(
    problem: FitProblem, solution: Optimum, scheme: Scheme, placed: Placed, fitted: int, empty: EmptyRows | None = None
) -> GoodnessOfFit:
    """`fitted` parameters count against the degrees of freedom, and so does each joining of two brackets in a group."""
    weights, size = solution.state.weights, len(scheme.labels)
    groups, by_cell = groups_of(problem, placed.shifts, size)
    count = int(groups.max()) + 1
    wide = np.flatnonzero(placed.last > placed.first)
    observed = sums(placed.first * count + groups, weights * (placed.last == placed.first), size * count)
    observed = observed.reshape(size, count)
    expected = _expected(problem, placed, groups, weights)
    spans = np.unique(np.array([groups[wide], placed.first[wide], placed.last[wide]]), axis=1)
    claims = _claims(spans, observed.shape) + (observed != 0)
    members, pools = problem.sample.pools
    joined = len(members) - len(np.unique(pools))
    tangled = bool(joined or len(wide)) and (not by_cell or claims.max() > 1)
    if by_cell and empty is not None:
        spans = np.hstack([spans, _empty_spans(problem, empty, groups, claims)])
    observed = observed + _shared_out(problem, placed, groups, weights, wide)
    # A bracket that no one is in or is expected in, such as the gap from 14,999 to 15,000, adds nothing to the test.
    live = (observed.sum(axis=1) != 0) | (expected.sum(axis=1) >= 1)
    before = np.append(0, np.cumsum(live))
    joined += int(np.maximum(before[spans[2] + 1] - before[spans[1]] - 1, 0).sum())
    ancillary = round(solution.degrees_of_freedom) - problem.model.size
    df = count * (int(live.sum()) - 1) - joined - (fitted if by_cell else min(fitted, ancillary + 2))
    if tangled:
        unavailable(problem, "brackets differ among cases that would have to be counted together")
    pearson, deviance, p_value = [None] * 3 if tangled else chi_squares(problem, groups, observed, expected, df)
    return GoodnessOfFit(
        brackets=_bracket_counts(scheme, observed.sum(axis=1), expected.sum(axis=1)),
        groups=count,
        grouped_by="cell" if by_cell else "linear_predictor",
        pearson=pearson,
        deviance=deviance,
        df=None if deviance is None else max(df, 0),
        p_value=p_value,
        small_expected_share=float((expected[live] < SMALL_EXPECTED).mean()) if live.any() else 1.0,
    )


def _claims(spans: Codes, shape: tuple[int, ...]) -> Codes:
    """How many of the `spans`, each a column of group, first and last bracket, take in each bracket of each group."""
    steps = np.zeros((shape[0] + 1, shape[1]), np.intp)
    np.add.at(steps, (spans[1], spans[0]), 1)
    np.add.at(steps, (spans[2] + 1, spans[0]), -1)
    return np.cumsum(steps, axis=0)[:-1]


def _empty_spans(problem: FitProblem, empty: EmptyRows, groups: Codes, claims: Codes) -> Codes:
    """The wide brackets that hold no one. Each is one count of 0, and not one for each bracket that it takes in."""
    wide = np.flatnonzero(empty.last > empty.first)
    if not len(wide):
        return np.zeros((3, 0), np.intp)
    cells = cell_codes(problem.tabulation)
    group_of = np.full(cells.max() + 1, -1)
    group_of[cells[problem.sample.rows]] = groups
    spans = np.unique(np.array([group_of[cells[empty.rows[wide]]], empty.first[wide], empty.last[wide]]), axis=1)
    spans = spans[:, spans[0] >= 0]
    # Where other rows of the group have those brackets, their counts stand one by one.
    taken = np.cumsum(np.pad(claims + _claims(spans, claims.shape) > 1, ((1, 0), (0, 0))), axis=0)
    return spans[:, taken[spans[2] + 1, spans[0]] == taken[spans[1], spans[0]]]


def _probabilities(problem: FitProblem, placed: Placed, shifts: Floats, rows: Codes) -> Iterator[tuple[Codes, Floats]]:
    cuts = placed.cuts
    for start in range(0, len(rows), _BLOCK):
        problem.clock.check()
        block = rows[start : start + _BLOCK]
        yield (block, placed.distribution.partition((cuts if cuts.shape[1] == 1 else cuts[:, block]) - shifts[block]))


def _expected(problem: FitProblem, placed: Placed, groups: Codes, weights: Floats) -> Floats:
    shifts, expected = placed.shifts, np.zeros((len(placed.cuts) + 1, groups.max() + 1))
    bins = np.ptp(shifts) * _BINS_PER_UNIT + 1
    if placed.cuts.shape[1] == 1 and bins * expected.shape[1] < len(groups) / 2 and weights.min() > 0:
        # Rows this close together count as one, which leaves far fewer.
        keys = groups * int(bins) + ((shifts - shifts.min()) * _BINS_PER_UNIT).astype(np.intp)
        totals = sums(keys, weights)
        filled = np.flatnonzero(totals)
        shifts, weights, groups = (
            sums(keys, weights * shifts)[filled] / totals[filled],
            totals[filled],
            filled // int(bins),
        )
    for rows, shares in _probabilities(problem, placed, shifts, np.arange(len(groups))):
        _add(expected, groups[rows], shares * weights[rows])
    return expected


def _shared_out(problem: FitProblem, placed: Placed, groups: Codes, weights: Floats, spanning: Codes) -> Floats:
    """The counts of rows that span several brackets, shared as the model expects.

    That leaves both statistics as they would be with those brackets joined.
    """
    numbers = np.arange(len(placed.cuts) + 1)[:, None]
    table = np.zeros((len(numbers), groups.max() + 1))
    for rows, shares in _probabilities(problem, placed, placed.shifts, spanning):
        spanned = (placed.first[rows] <= numbers) & (numbers <= placed.last[rows])
        inside = (shares + 1e-300) * spanned
        _add(table, groups[rows], inside / inside.sum(axis=0) * weights[rows])
    return table


def _add(table: Floats, groups: Codes, values: Floats) -> None:
    for totals, row in zip(table, values, strict=True):
        totals += sums(groups, row, len(totals))


def chi_squares(problem: FitProblem, groups: Codes, observed: Floats, expected: Floats, df: int) -> list[float | None]:
    """Pearson's statistic, the deviance and the p-value. A rounded count's term is scaled by E/(E + its variance)."""
    if problem.noise_sd:
        return [None] * 3
    expected, scales = np.maximum(expected, 1e-290), np.ones(1)
    if rounding := problem.tabulation.rounding:
        rows = np.unique(cell_codes(problem.tabulation)[problem.sample.rows], return_index=True)[1]
        cells = np.maximum(np.bincount(groups[rows], minlength=expected.shape[1]), 1)
        variances = cells * np.array([poisson_rounding(each / cells, rounding.base)[1] for each in expected])
        if variances.sum() > _MOST_ROUNDING * expected.sum():
            unavailable(problem, "rounding makes up too much of the gaps between the counts and the fit")
            return [None] * 3
        scales = expected / (expected + variances)
    if design := problem.tabulation.design:
        # Rao and Scott's (1981, JASA 76) first-order correction, with the mean design effect.
        scales = scales / max(design.design_effect, 1)
    pearson = (scales * (observed - expected) ** 2 / expected).sum()
    deviance = 2 * (scales * special.kl_div(observed, expected)).sum()
    return nullable(np.array([pearson, max(deviance, 0), special.chdtrc(df, pearson) if df > 0 else np.nan]))


def _bracket_counts(scheme: Scheme, observed: Floats, expected: Floats) -> list[BracketCount]:
    bounds = [None, *(nullable(scheme.cuts) if scheme.has_bounds else [None] * len(scheme.cuts)), None]
    return [
        BracketCount(bracket=label, lower=lower, upper=upper, observed=seen, expected=fitted)
        for label, (lower, upper), seen, fitted in zip(scheme.labels, pairwise(bounds), observed, expected, strict=True)
    ]


def groups_of(problem: FitProblem, eta: Floats, brackets: int) -> tuple[Codes, bool]:
    """The model's cells, or where those are too thin for a χ² test, tenths of the linear predictor."""
    sample = problem.sample
    designs = [problem.design] if problem.scale is None else [problem.design, problem.scale.design]
    columns = [column for design in designs for column in (*design.codes.values(), *design.values.values())]
    groups, members = group_rows(columns, len(sample))
    cells = len(members)
    if cells <= 2 * _DECILES or (
        sample.n >= SMALL_EXPECTED * cells * brackets and cells * brackets <= _MOST_PROBABILITIES / 10
    ):
        return groups, True
    return _deciles(eta, sample.weight), False


def _deciles(eta: Floats, weights: Floats) -> Codes:
    centred = eta - np.average(eta, weights=weights)
    reach = _DECILE_REACH * np.sqrt(np.average(centred**2, weights=weights)) or 1.0
    bins = (
        np.rint(np.clip(np.nan_to_num(centred / reach), -1, 1) * (_DECILE_BINS // 2)).astype(np.intp)
        + _DECILE_BINS // 2
    )
    totals = sums(bins, weights)
    # A bin goes by the share of cases below it. The nudge keeps an exact tenth from falling either way.
    deciles = np.minimum(((np.cumsum(totals) - totals) / totals.sum() * _DECILES + 1e-9).astype(np.intp), _DECILES - 1)
    return np.asarray(np.searchsorted(np.unique(deciles[totals > 0]), deciles)[bins])


def category_scores(problem: FitProblem, solution: Optimum, latent: Floats, labels: list[str]) -> list[CategoryScore]:
    """De Leeuw's section 6: `latent` is each row's E-step value, and a label names each distinct bracket."""
    brackets, weights = problem.sample.brackets, solution.state.weights
    means = brackets.totals(weights * latent) / brackets.totals(weights)
    return [
        CategoryScore(bracket=label, score=mean) for label, mean in zip(labels, means, strict=True) if np.isfinite(mean)
    ]
