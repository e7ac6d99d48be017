"""Observed against expected counts, and the test of their difference."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.likelihood import BracketCount, CategoryScore, GoodnessOfFit
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.inference import nullable
from tabreg.estimate.likelihood.engine import Solution
from tabreg.estimate.likelihood.problem import Problem
from tabreg.estimate.likelihood.sample import bracket_label, distinct, sums

_BLOCK = 4096
_MOST_PROBABILITIES = 5e7
_DECILES = 10


@dataclass(frozen=True)
class Scheme:
    """Brackets that cover the whole line."""

    cuts: Floats
    labels: list[str]
    has_bounds: bool = True

    @classmethod
    def of(cls, cuts: Floats) -> "Scheme":
        return cls(cuts, [bracket_label(*ends) for ends in pairwise([-np.inf, *cuts, np.inf])] if len(cuts) else [])

    def reach(self, lower: Floats, upper: Floats) -> tuple[Codes, Codes]:
        """The first and last bracket that each interval takes in."""
        return np.searchsorted(self.cuts, lower, "right"), np.searchsorted(self.cuts, upper)


def unavailable(problem: Problem, reason: str) -> None:
    problem.warn(Notice(code="no_goodness_of_fit", message=f"There is no goodness-of-fit test, because {reason}."))


def bracket_goodness(problem: Problem, solution: Solution, scheme: Scheme) -> GoodnessOfFit | None:
    sample, index = problem.sample, problem.design.dot(solution.coefficients)
    if sample.exact.any():
        unavailable(problem, "some outcomes are exact values and not brackets")
        return None
    if not scheme.labels or len(scheme.labels) * len(sample) > _MOST_PROBABILITIES:
        unavailable(problem, "the table has too many different brackets")
        return None
    first, last = (each[sample.brackets.codes] for each in scheme.reach(sample.brackets.lower, sample.brackets.upper))

    def standard_cuts(rows: slice) -> Floats:
        return problem.family.standardise(scheme.cuts, index[rows], solution.extras)

    return compare(problem, solution, scheme, first, last, standard_cuts, len(solution.estimates))


def compare(
    problem: Problem,
    solution: Solution,
    scheme: Scheme,
    first: Codes,
    last: Codes,
    standard_cuts: Callable[[slice], Floats],
    fitted: int,
) -> GoodnessOfFit:
    """A row that spans several brackets is shared among them as the model expects, which leaves both statistics as
    they would be with those brackets joined. `fitted` parameters count against the degrees of freedom."""
    size, weights = len(scheme.labels), solution.state.weights
    groups, by_cell = _groups(problem, solution, size)
    count = int(groups.max()) + 1
    single = first == last
    observed = sums(first * count + groups, weights * single, size * count).reshape(size, count)
    expected, shared, claims = (np.zeros((size, count)) for _ in range(3))
    for start in range(0, len(groups), _BLOCK):
        problem.clock.check()
        rows = slice(start, start + _BLOCK)
        shares = problem.family.distribution.partition(standard_cuts(rows))
        _add(expected, groups[rows], shares * weights[rows])
        if not single[rows].all():
            numbers = np.arange(size)[:, None]
            spanned = (first[rows] <= numbers) & (numbers <= last[rows]) & ~single[rows]
            shares = (shares + 1e-300) * spanned
            _add(shared, groups[rows], shares / np.maximum(shares.sum(axis=0), 1e-300) * weights[rows])
            _add(claims, groups[rows], spanned * 1.0)
    members, pools = problem.sample.pools
    joined = int((last - first).sum()) + len(members) - len(np.unique(pools))
    tangled = joined > 0 and (not by_cell or (claims + (observed != 0) > 1).any())
    observed += shared
    # A bracket that no one is in or is expected in, such as the gap from 14,999 to 15,000, adds nothing to the test.
    live = (observed.sum(axis=1) != 0) | (expected.sum(axis=1) >= 1)
    df = count * (int(live.sum()) - 1) - joined - (fitted if by_cell else min(fitted, len(solution.extras) + 2))
    if tangled:
        unavailable(problem, "brackets differ within cells that would have to be counted together")
    tested = not tangled and not problem.noise_sd
    return GoodnessOfFit(
        brackets=_bracket_counts(scheme, observed.sum(axis=1), expected.sum(axis=1)),
        groups=count,
        grouped_by="cell" if by_cell else "linear_predictor",
        small_expected_share=float((expected[live] < 5).mean()) if live.any() else 1.0,
        df=max(df, 0) if tested else None,
        **dict(zip(("pearson", "deviance", "p_value"), _test(observed, expected, df, tested), strict=True)),
    )


def _add(table: Floats, groups: Codes, values: Floats) -> None:
    for totals, row in zip(table, values, strict=True):
        totals += sums(groups, row, len(totals))


def _test(observed: Floats, expected: Floats, df: int, tested: bool) -> list[float | None]:
    if not tested:
        return [None] * 3
    expected = np.maximum(expected, 1e-290)
    pearson, deviance = ((observed - expected) ** 2 / expected).sum(), 2 * special.kl_div(observed, expected).sum()
    return nullable(np.array([pearson, max(deviance, 0), special.chdtrc(df, pearson) if df > 0 else np.nan]))


def _bracket_counts(scheme: Scheme, observed: Floats, expected: Floats) -> list[BracketCount]:
    bounds = [None, *(nullable(scheme.cuts) if scheme.has_bounds else [None] * len(scheme.cuts)), None]
    return [
        BracketCount(bracket=label, lower=lower, upper=upper, observed=seen, expected=fitted)
        for label, (lower, upper), seen, fitted in zip(scheme.labels, pairwise(bounds), observed, expected, strict=True)
    ]


def _groups(problem: Problem, solution: Solution, brackets: int) -> tuple[Codes, bool]:
    """The model's cells, or where those are too thin for a χ² test, tenths of the linear predictor."""
    design, sample = problem.design, problem.sample
    key, size = np.zeros(len(sample), np.intp), 1
    for codes in (*design.codes.values(), *(distinct(values)[1] for values in design.values.values())):
        if size > 2**31:
            key = np.unique(key, return_inverse=True)[1]
            size = int(key.max()) + 1
        key, size = key * (codes.max() + 1) + codes, size * (int(codes.max()) + 1)
    cells = 1 + np.count_nonzero(np.diff(np.sort(key)))
    if cells <= 2 * _DECILES or (sample.n >= 5 * cells * brackets and cells * brackets <= _MOST_PROBABILITIES / 10):
        return np.unique(key, return_inverse=True)[1], True
    index, some = design.dot(solution.coefficients), slice(None, None, 1 + len(sample) // 20_000)
    shares = np.arange(1, _DECILES) / _DECILES
    edges = np.unique(np.quantile(index[some], shares, weights=sample.weight[some], method="inverted_cdf"))
    return np.searchsorted(edges, index), False


def category_scores(problem: Problem, solution: Solution, latent: Floats, labels: list[str]) -> list[CategoryScore]:
    """De Leeuw's section 6: `latent` is each row's E-step value, and a label names each distinct bracket."""
    brackets, weights = problem.sample.brackets, solution.state.weights
    means = brackets.totals(weights * latent) / brackets.totals(weights)
    return [
        CategoryScore(bracket=label, score=mean) for label, mean in zip(labels, means, strict=True) if np.isfinite(mean)
    ]
