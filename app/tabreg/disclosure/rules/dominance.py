"""One or two records must not make up nearly all of a published sum, or sum of squares.

For contributions x₁ ≥ x₂ ≥ … ≥ 0 with the total T, a figure is refused by

    the (2, k) rule    if x₁ + x₂ ≥ kT, where k is `dominance`;
    the p% rule        if T − x₁ − x₂ < (p/100) x₁, where p is `p_percent`: the second could then estimate the first.

See Hundepool et al., Statistical Disclosure Control, Wiley 2012, chapter 4. The contributions are |y| for a total, y²
for a sum of squares and (y − ȳ)² for a variance.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from tabreg.disclosure.counts import Frequencies, cells_table, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.spread import ON_THE_LIMIT, Mask, Spread
from tabreg.documents.dataset import NumericSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.tabulate.moments import Floats
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary


def findings(case: Case) -> Iterator[Finding]:
    if isinstance(case.shown, PairwiseSummary):
        yield from _pairwise_findings(case.shown, case.policy)
    else:
        yield from _cells_findings(case.shown, case.policy)


def sum_is_dominated(group: Spread, policy: Policy) -> Mask:
    return _dominated(_two_farthest(group.ends), group.absolute, policy)


def squares_are_dominated(group: Spread, policy: Policy) -> Mask:
    return _dominated(_two_farthest(group.ends) ** 2, group.squares + group.count * group.mean**2, policy)


def variance_is_dominated(group: Spread, policy: Policy) -> Mask:
    dominated = _dominated(_two_farthest(group.deviations) ** 2, group.squares, policy)
    # In a small group two outliers drag the mean along, which hides their share: so take them out and re-centre.
    for pair in ([0, 1], [0, 2], [2, 3]) if policy.dominance < 1 else ():
        two = group.deviations[:, pair]
        rest = group.squares - (two**2).sum(axis=1) - two.sum(axis=1) ** 2 / np.maximum(group.count - 2, 1)
        dominated |= rest < (1 - policy.dominance) ** 2 * group.squares
    return dominated & group.varies


def pooled_variance_is_dominated(group: Spread, policy: Policy) -> Mask:
    """Marks the group of the farthest record, if two records dominate the sum of squares within the groups."""
    squares = _two_farthest(group.deviations) ** 2 * group.varies[:, None]
    two = np.sort(squares, axis=None)[None, :-3:-1]
    dominated = _dominated(two, group.squares[group.varies].sum(keepdims=True), policy)
    return cast(Mask, dominated & (squares[:, 0] == two[0, 0]))


def _two_farthest(ends: Floats) -> Floats:
    """The two largest absolute values. The upper ends count only above 0 and the lower below, so none counts twice."""
    return -np.sort(-np.maximum(ends * [1, 1, -1, -1], 0), axis=1)[:, :2]


def _dominated(two: Floats, total: Floats, policy: Policy) -> Mask:
    held = two.sum(axis=1)
    by_share = (held >= ON_THE_LIMIT * policy.dominance * total) & (policy.dominance < 1)
    by_rest = (total - held < policy.p_percent / 100 * two[:, 0]) & (policy.p_percent > 0)
    return cast(Mask, (two[:, 0] > 0) & (by_share | by_rest))


def _cells_findings(summary: CellsSummary, policy: Policy) -> Iterator[Finding]:
    if (measured := summary.has_mean).any():
        groups = Spread(summary.cells, summary.origin, 0)
        faults = {
            "total": sum_is_dominated(groups, policy),
            "sum of squares": squares_are_dominated(groups, policy),
            "variance": variance_is_dominated(groups, policy),
        }
        faults = {figure: faulty & measured for figure, faulty in faults.items()}
        yield from _report(cells_table(summary), summary.spec.outcome.name, faults, policy)


def _pairwise_findings(summary: PairwiseSummary, policy: Policy) -> Iterator[Finding]:
    numerics = summary.spec.numerics
    for v, variable in enumerate(summary.spec.measured):
        whole = Spread(summary.total, summary.origin, v)
        faults = {
            "total": sum_is_dominated(whole, policy),
            "sum of squares": squares_are_dominated(whole, policy),
            "variance": variance_is_dominated(whole, policy),
        }
        yield from _report(Frequencies([], [], summary.total.count), variable.name, faults, policy)
        for table, moments in zip(margin_tables(summary), summary.by_level, strict=True):
            groups = Spread(moments, summary.origin, v)
            faults = {
                "total": sum_is_dominated(groups, policy),
                "variance within levels": pooled_variance_is_dominated(groups, policy),
            }
            if isinstance(variable, NumericSpec) and _square_is_published(variable, numerics):
                faults["variance"] = variance_is_dominated(groups, policy)
            yield from _report(table, variable.name, faults, policy)


def _square_is_published(numeric: NumericSpec, numerics: list[NumericSpec]) -> bool:
    return any((other.source, other.power) == (numeric.source, 2 * numeric.power) for other in numerics)


def _report(table: Frequencies, variable: str, faults: dict[str, Mask], policy: Policy) -> Iterator[Finding]:
    """One finding for a cell at most, and none for one that the threshold refuses anyway."""
    unreported = table.count >= policy.threshold
    for figure, faulty in faults.items():
        says = f"has one or two records that make up nearly all of the {figure} of {variable!r}."
        yield from Fault("dominance", says, [variable]).at(table, faulty & unreported)
        unreported &= ~faulty
