"""One or two records that make up nearly all of a published sum, or sum of squares."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import NDArray

from tabreg.disclosure.counts import Table, cells_table, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.protection.exact import has_mean
from tabreg.documents.dataset import NumericSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.tabulate.moments import Floats, Moments
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary

Mask = NDArray[np.bool_]
# A share that is on its limit in exact arithmetic must not pass by a rounding error.
ON_THE_LIMIT = 1 - 1e-9


class Groups:
    """One variable in each group of a table."""

    def __init__(self, moments: Moments, origin: Floats, v: int) -> None:
        self.count, self.squares, self.absolute = moments.count, moments.squares[:, v], moments.absolute[:, v]
        self.mean = origin[v] + moments.mean[:, v]
        ends = np.hstack([moments.largest[:, v], moments.smallest[:, v]])
        known = np.isfinite(ends)
        # Columns: the largest value, the next, the smallest, the next.
        self.ends = np.where(known, ends, 0)
        self.deviations = np.where(known, ends - origin[v] - moments.mean[:, [v]], 0)
        # 0.1 + 0.2 beside 0.3 is no variation.
        self.varies = self.ends[:, 0] - self.ends[:, 2] > 4 * np.spacing(np.abs(self.ends[:, 0]))

    def sum_is_dominated(self, policy: Policy) -> Mask:
        return _dominated(_two_farthest(self.ends), self.absolute, policy)

    def squares_are_dominated(self, policy: Policy) -> Mask:
        return _dominated(_two_farthest(self.ends) ** 2, self.squares + self.count * self.mean**2, policy)

    def variance_is_dominated(self, policy: Policy) -> Mask:
        dominated = _dominated(_two_farthest(self.deviations) ** 2, self.squares, policy)
        # In a small group two outliers drag the mean along, which hides their share: so take them out and re-centre.
        for pair in ([0, 1], [0, 2], [2, 3]) if policy.dominance < 1 else ():
            two = self.deviations[:, pair]
            rest = self.squares - (two**2).sum(axis=1) - two.sum(axis=1) ** 2 / np.maximum(self.count - 2, 1)
            dominated |= rest < (1 - policy.dominance) ** 2 * self.squares
        return dominated & self.varies

    def pooled_variance_is_dominated(self, policy: Policy) -> Mask:
        """Marks the group of the farthest record, if two records dominate the sum of squares within the groups."""
        squares = _two_farthest(self.deviations) ** 2 * self.varies[:, None]
        two = np.sort(squares, axis=None)[None, :-3:-1]
        dominated = _dominated(two, self.squares[self.varies].sum(keepdims=True), policy)
        return cast(Mask, dominated & (squares[:, 0] == two[0, 0]))


def _two_farthest(ends: Floats) -> Floats:
    """The two largest absolute values. The upper ends count only above 0 and the lower below, so none counts twice."""
    return -np.sort(-np.maximum(ends * [1, 1, -1, -1], 0), axis=1)[:, :2]


def _dominated(two: Floats, total: Floats, policy: Policy) -> Mask:
    held = two.sum(axis=1)
    by_share = (held >= ON_THE_LIMIT * policy.dominance * total) & (policy.dominance < 1)
    by_rest = (total - held < policy.p_percent / 100 * two[:, 0]) & (policy.p_percent > 0)
    return cast(Mask, (two[:, 0] > 0) & (by_share | by_rest))


def dominance_findings(summary: Summary, policy: Policy) -> Iterator[Finding]:
    if isinstance(summary, PairwiseSummary):
        yield from _pairwise_findings(summary, policy)
    else:
        yield from _cells_findings(summary, policy)


def _cells_findings(summary: CellsSummary, policy: Policy) -> Iterator[Finding]:
    if (measured := has_mean(summary)).any():
        groups = Groups(summary.cells, summary.origin, 0)
        faults = {
            "total": groups.sum_is_dominated(policy),
            "sum of squares": groups.squares_are_dominated(policy),
            "variance": groups.variance_is_dominated(policy),
        }
        faults = {figure: faulty & measured for figure, faulty in faults.items()}
        yield from _report(cells_table(summary), summary.spec.outcome.name, faults, policy)


def _pairwise_findings(summary: PairwiseSummary, policy: Policy) -> Iterator[Finding]:
    numerics = summary.spec.numerics
    for v, variable in enumerate([summary.spec.outcome, *numerics]):
        whole = Groups(summary.total, summary.origin, v)
        faults = {
            "total": whole.sum_is_dominated(policy),
            "sum of squares": whole.squares_are_dominated(policy),
            "variance": whole.variance_is_dominated(policy),
        }
        yield from _report(Table([], [], summary.total.count), variable.name, faults, policy)
        for table, moments in zip(margin_tables(summary), summary.by_level, strict=True):
            groups = Groups(moments, summary.origin, v)
            faults = {
                "total": groups.sum_is_dominated(policy),
                "variance within levels": groups.pooled_variance_is_dominated(policy),
            }
            if v and _square_is_published(numerics[v - 1], numerics):
                faults["variance"] = groups.variance_is_dominated(policy)
            yield from _report(table, variable.name, faults, policy)


def _square_is_published(numeric: NumericSpec, numerics: list[NumericSpec]) -> bool:
    return any((other.source, other.power) == (numeric.source, 2 * numeric.power) for other in numerics)


def _report(table: Table, variable: str, faults: dict[str, Mask], policy: Policy) -> Iterator[Finding]:
    """One finding for a cell at most, and none for one that the threshold refuses anyway."""
    unreported = table.count >= policy.threshold
    for figure, faulty in faults.items():
        says = f"has one or two records that make up nearly all of the {figure} of {variable!r}."
        yield from Fault("dominance", says, [variable]).at(table, faulty & unreported)
        unreported &= ~faulty
