"""Dominance in weighted sums, the sums of the weights included. The other rules count respondents.

A record with the weight w contributes w to a total weight, w|x| to a total, and w(x − x̄)² to a variance. The two
largest of the first two kinds are known. For the third, and for the weight at each value of a variable with two values,
there are two bounds, and a sum passes if either proves it safe: the largest contributions are at most the largest
weights times the largest unweighted ones, and the rest are at least the least weight times the unweighted rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tabreg.disclosure.counts import Frequencies, cells_table, count_tables, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.contributions import Contributions
from tabreg.disclosure.rules.spread import Mask, Spread
from tabreg.documents.checking import RuleMargin
from tabreg.documents.release import Finding, RoundedProtection
from tabreg.tabulate.moments import Floats, Moments
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary


@dataclass(frozen=True)
class _WeightedSums:
    table: Frequencies
    judged: Mask
    figure: str
    contributions: Contributions
    variables: list[str]


def findings(case: Case) -> Iterator[Finding]:
    for sums in _published(case):
        says = f"has one or two records that could make up nearly all of {sums.figure}."
        faulty = sums.judged & sums.contributions.dominated(case.policy)
        yield from Fault("dominance", says, sums.variables).at(sums.table, faulty)


def margins(case: Case) -> Iterator[RuleMargin]:
    every = list(_published(case))
    for n, share in case.policy.shares if every else ():
        largest = max(float(each.contributions.share(n)[each.judged].max(initial=0)) for each in every)
        measure = f"The largest share of a weighted sum that {n} record{'s' * (n > 1)} could hold"
        yield RuleMargin(rule="dominance", measure=measure, value=largest, passes="under", limit=share)


def _published(case: Case) -> Iterator[_WeightedSums]:
    shown = case.shown
    if not shown.spec.is_weighted:
        return
    if isinstance(shown, CellsSummary):
        table = cells_table(shown)
        is_large = table.count >= case.policy.threshold
        yield _of_weights(table, _contributions(shown.cells), is_large & (shown.has_mean | case.exact))
        yield from _of_values(case, table, shown.cells, is_large & shown.has_mean, has_variance=True)
    else:
        yield from _in_pairwise_tables(case, shown)


def _in_pairwise_tables(case: Case, shown: PairwiseSummary) -> Iterator[_WeightedSums]:
    least = case.policy.threshold
    tables = [Frequencies([], [], shown.total.count), *margin_tables(shown)]
    for table, moments in zip(tables, shown.groups(), strict=True):
        yield _of_weights(table, _contributions(moments), table.count >= least)
        yield from _of_values(case, table, moments, table.count >= least, has_variance=not table.factors)
    # A rounded release cuts each cell's total to its largest weight instead.
    if case.exact and shown.weights:
        crosstabs = count_tables(shown)[len(shown.levels) :]
        for table, (_, weights) in zip(crosstabs, sorted(shown.weights.crosstabs.items()), strict=True):
            yield _of_weights(table, weights, table.count >= least)


def _of_weights(table: Frequencies, weights: Moments, judged: Mask) -> _WeightedSums:
    spread = Spread(weights, np.zeros(1), 0)
    return _WeightedSums(table, judged, "its total weight", Contributions.known(spread.largest, spread.absolute), [])


def _of_values(
    case: Case, table: Frequencies, moments: Moments, judged: Mask, *, has_variance: bool
) -> Iterator[_WeightedSums]:
    origin = case.shown.origin
    contributions, zeros = _contributions(moments), np.zeros(1 + len(origin))
    weights = Spread(contributions, zeros, 0)
    two_valued = {each.v: each for each in case.two_valued}
    for v, variable in enumerate(case.shown.spec.measured):
        products, plain = Spread(contributions, zeros, 1 + v), Spread(moments, origin, v)
        weighted = Spread(moments.published, origin, v)
        if v in two_valued:
            for each in _at_each_value(case, v, moments, weights, products):
                is_shown = each.first > _rounding_step(case, weights)
                yield _WeightedSums(
                    table, judged & is_shown, f"the weighted total of {variable.name!r}", each, [variable.name]
                )
            continue
        figures = [("total", Contributions.known(products.largest, products.absolute))]
        if has_variance:
            farthest = weighted.farthest
            # w|x − x̄| is also at most w|x| + w|x̄|, which is far less where large values have small weights.
            caps = np.minimum(
                weights.largest * farthest, products.largest + weights.largest * np.abs(weighted.mean[:, None])
            )
            rest = weights.ends[:, 2] * plain.squares * plain.left_without_two()
            figures.append(("variance", _bounded(caps * farthest, rest, weighted.squares)))
        for figure, each in figures:
            yield _WeightedSums(table, judged, f"the weighted {figure} of {variable.name!r}", each, [variable.name])


def _rounding_step(case: Case, weights: Spread) -> Floats | float:
    """A rounded release gives the weight at each of two values in steps of the base times the group's mean weight."""
    protection = case.candidate.protection
    return protection.base * weights.mean if isinstance(protection, RoundedProtection) else 0


def _at_each_value(case: Case, v: int, moments: Moments, weights: Spread, products: Spread) -> Iterator[Contributions]:
    """The weighted mean of a variable with two values tells the total weight at each."""
    everyone, origin = case.shown.total, case.shown.origin[v]
    ends = everyone.smallest[0, v, 0], everyone.largest[0, v, 0]
    for value, other in (ends, ends[::-1]):
        count, total = (
            each.weight * (origin + each.mean[:, v] - other) / (value - other) for each in (moments, moments.published)
        )
        caps = np.minimum(weights.largest, products.largest / abs(value) if value else np.inf) * (count[:, None] > 0.5)
        yield _bounded(caps, weights.ends[:, 2] * np.maximum(count - 2, 0), total)


def _bounded(caps: Floats, least_rest: Floats, total: Floats) -> Contributions:
    """`caps` bounds the two largest contributions, and `least_rest` the sum of all the others."""
    known = Contributions.known(caps, total)
    two = np.minimum(known.two, total - least_rest)
    return replace(known, first=np.minimum(known.first, two), two=two, second=np.minimum(known.second, two / 2))


def _contributions(moments: Moments) -> Moments:
    assert moments.contributions is not None
    return moments.contributions
