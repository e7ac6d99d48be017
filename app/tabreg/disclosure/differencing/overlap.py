"""Differencing between datasets: a new one that is an earlier one but for a few records.

No rows are kept, so two things are read from the footprints: the fewest records in which the datasets can differ, and
whether they share records at all. Without the second, independent samples of one design would be refused.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.counts import cells_table
from tabreg.disclosure.differencing.comparison import STRONG, FootprintPair
from tabreg.disclosure.differencing.evidence import Scale, same_mark
from tabreg.disclosure.differencing.footprint import Footprint, GroupsPrint, footprint_of
from tabreg.disclosure.differencing.lattice import lattice_step
from tabreg.disclosure.findings import place
from tabreg.disclosure.rules.isolation import is_isolating
from tabreg.disclosure.rules.leverage import HatMatrix
from tabreg.disclosure.rules.spread import Spread
from tabreg.disclosure.rules.table import Rules
from tabreg.disclosure.view import requested_view
from tabreg.documents.release import ExactProtection, Finding, ReleaseOptions
from tabreg.tabulate.summary import CellsSummary, Summary

_MOST_FACTORS_FITTED = 25


class Overlap:
    """One dataset against the releases of its owner's other datasets."""

    def __init__(self, summary: Summary, others: Sequence[Footprint], rules: Rules) -> None:
        self.summary, self.rules = summary, rules
        self.others = [old for old in others if old.total]
        n = summary.people
        self.near = [old for old in self.others if abs(old.everyone.counts[0] - n) < rules.policy.threshold]
        # The more datasets of this size, the more will be close by chance. The risks of all of them add up to under 1%.
        rivals = len({(old.everyone.counts[0], *old.everyone.means, str(old.crosstabs[-1:])) for old in self.near})
        self.level = math.log(max(1e-3 / max(rivals, 1) ** 2, 1e-7))

    @cached_property
    def whole(self) -> Footprint:
        """Unmerged, so that any earlier merges can be applied to it. It is not stored."""
        return footprint_of(Candidate(self.summary, requested_view(self.summary, ReleaseOptions()), ExactProtection()))

    @cached_property
    def scale(self) -> Scale:
        summary, whole = self.summary, self.summary.total
        if not len(summary.origin):
            return Scale(0, 0, 0, 0)
        if isinstance(summary, CellsSummary):
            residual = float(summary.cells.squares.sum())
        else:
            few = [
                each.name
                for each, levels in zip(summary.spec.factors, summary.levels, strict=True)
                if len(levels) < 100
            ]
            fitted = summary.narrowed(requested_view(summary, ReleaseOptions(factors=few[:_MOST_FACTORS_FITTED])))
            residual = HatMatrix(fitted).residual_squares()
        n, reach = int(whole.count[0]), float(np.abs(Spread(whole, summary.origin, 0).deviations).max())
        return Scale(math.sqrt(whole.squares[0, 0] / n), math.sqrt(residual / n), lattice_step(summary, 0), reach)

    def findings(self, candidate: Candidate) -> Iterator[Finding]:
        if not self.others:
            return
        new = footprint_of(candidate).model_copy(update={"protection": ExactProtection()})
        tokens, near = _tokens(self.whole) | _tokens(new), set(map(id, self.near))
        said = set()
        for old in self.others:
            if id(old) in near or not tokens.isdisjoint(_tokens(old)):
                for finding in self._against(old, new, candidate.shown, near=id(old) in near):
                    if finding.message not in said:
                        said.add(finding.message)
                        yield finding

    def _against(self, old: Footprint, new: Footprint, narrowed: Summary, *, near: bool) -> Iterator[Finding]:
        level, threshold = self.level if near else STRONG, self.rules.policy.threshold
        shown = FootprintPair(old, new, self.scale, threshold, level)
        pairs = [shown] if new == self.whole else [shown, FootprintPair(old, self.whole, self.scale, threshold, level)]
        same_outcome = any(pair.shares_outcome for pair in pairs)
        few = max(pair.records for pair in pairs) < threshold
        near_copy = near and any(pair.counts_alone_betray or (few and pair.differs(same_outcome)) for pair in pairs)
        if near_copy or shown.is_one_record_apart:
            yield self._finding("The dataset differs from one that this owner has published", blocking=True)
            return
        for group, part in _near_totals(old, new, self.scale, threshold):
            yield self._group_finding(_cell(narrowed, group, part), "a dataset or a level", blocking=True)
        for group, part in shown.near_cuts() if same_outcome else ():
            yield self._group_finding(_cell(narrowed, group, part), "an interval", blocking=True)
        for group, part, records in shown.small_changes() if same_outcome else ():
            blocking = bool(is_isolating(np.array(records), self.rules.policy))
            yield self._group_finding(_cell(narrowed, group, part), "the same cell of a dataset", blocking=blocking)

    def _group_finding(self, cell: tuple[list[str], list[str]], other: str, *, blocking: bool) -> Finding:
        factors, levels = cell
        finding = self._finding(
            f"{place(factors, levels)} differs from {other} that this owner has published", blocking=blocking
        )
        return finding.model_copy(update={"factors": factors, "levels": levels})

    def _finding(self, opening: str, *, blocking: bool) -> Finding:
        message = (
            f"{opening} by at least one record and, as far as the tables show, fewer than "
            f"{self.rules.policy.threshold}. Subtracting one release from the other would show those records."
        )
        return Finding(rule="differencing", blocking=blocking, message=message)


def _cell(shown: Summary, group: GroupsPrint, part: int) -> tuple[list[str], list[str]]:
    """The factors and levels of one of a footprint's groups."""
    names, levels = [factor.name for factor in shown.spec.factors], shown.levels
    if isinstance(shown, CellsSummary):
        table = cells_table(shown)
        names, levels = table.factors, table.levels
        if group.kind == "cell":
            covariates = len(shown.levels) + len(shown.spec.numerics)
            return names[:covariates], table.labels(int(shown.covariate_cells()[1][part]))[:covariates]
    return ([], []) if group.kind == "total" else ([group.name], [levels[names.index(group.name)][part]])


def _tokens(footprint: Footprint) -> set[object]:
    """Datasets of unlike sizes are compared only if they share one of these."""
    groups = [footprint.everyone, *footprint.groups]
    means = {(n, f"{mean:.8g}") for each in groups for n, mean in zip(each.counts, each.means, strict=False) if n}
    return means | {mark[:4] for mark in footprint.marks if len(mark) > 2}


def _near_totals(old: Footprint, new: Footprint, scale: Scale, threshold: int) -> Iterator[tuple[GroupsPrint, int]]:
    """One dataset may be a level of the other, but for a few records. Gives the new side."""
    for whole, groups in ((old.everyone, new.groups), (new.everyone, old.groups)):
        for group in groups if whole.means else ():
            for part, (count, mean, marks) in enumerate(zip(group.counts, group.means, group.marks, strict=False)):
                if abs(count - whole.counts[0]) >= threshold or count == sum(group.counts):
                    continue
                digits = sum(min(len(a), len(b)) for a, b in zip(marks, whole.marks[0], strict=True) if same_mark(a, b))
                if digits >= 5 and (count != whole.counts[0] or scale.differ(np.array(mean), np.array(whole.means[0]))):
                    yield (group, part) if groups is new.groups else (whole, 0)
