"""A way forward from a refusal: merges that are verified to pass, or else advice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, pairwise, product

import numpy as np

from tabreg.disclosure.recoding.greedy import Join, Merger
from tabreg.disclosure.rules.table import Rules
from tabreg.disclosure.view import requested_view
from tabreg.documents.release import Finding, Merges, ReleaseOptions
from tabreg.tabulate.summary import Grouping, Summary, View

FirstFault = Callable[[View], Finding | None]

_MOST_CHECKS = 150
_MOST_JOINS_UNDONE = 60
_PARTNERS_TRIED = 4
_MOST_OMISSIONS = 12
_MOST_LEVELS_HALVED = 10
# Checks cost in proportion to the cells, so a large Summary gets fewer.
_MOST_CELLS_CHECKED = 5_000_000


class Search:
    def __init__(
        self, summary: Summary, earlier: Sequence[View], rules: Rules, first_fault: FirstFault, cells: int
    ) -> None:
        self.summary, self.earlier, self.rules, self.first_fault = summary, earlier, rules, first_fault
        self.allowance = max(8, min(_MOST_CHECKS, _MOST_CELLS_CHECKED // max(cells, 1)))
        self.checks = self.allowance

    def merges(self, options: ReleaseOptions) -> Merges | None:
        view = self._passing(requested_view(self.summary, options), thorough=True)
        if view is None:
            return None
        merges = dict(options.merges)
        for i, grouping in view.factors.items():
            name = self.summary.spec.factors[i].name
            if named := _named(self.summary.levels[i], grouping, options.merges.get(name, {})):
                merges[name] = named
        # The very request that the custodian will send.
        return (
            None
            if self.first_fault(requested_view(self.summary, options.model_copy(update={"merges": merges})))
            else merges
        )

    def omissions(self, view: View, findings: list[Finding]) -> Iterator[tuple[str, str, bool]]:
        """Variables without which the release passes: the request's field, the name, and whether to merge too."""
        spec = self.summary.spec
        options = [
            ("numerics", spec.numerics[i].name, replace(view, numerics=[k for k in view.numerics if k != i]))
            for i in view.numerics
        ]
        if view.numerics[1:]:
            options.append(("numerics", "", replace(view, numerics=[])))
        for i in view.factors:
            options.append(
                (
                    "factors",
                    spec.factors[i].name,
                    replace(view, factors={k: each for k, each in view.factors.items() if k != i}),
                )
            )
        blamed = [name for each in findings if each.blocking for name in (*each.factors, *each.variables)]
        options = sorted(options, key=lambda option: -blamed.count(option[1]))[:_MOST_OMISSIONS]
        for field, name, smaller in options:
            if not self.first_fault(smaller):
                yield field, name, False
        # Each search for merges costs as much as the first, so only a small Summary gets several.
        for field, name, smaller in options[: 3 * self.allowance // _MOST_CHECKS]:
            self.checks = self.allowance // 10
            if self.first_fault(smaller) and self._passing(smaller, thorough=False):
                yield field, name, True

    def _passing(self, view: View, *, thorough: bool) -> View | None:
        if not view.factors:
            return None
        merger = Merger(self.summary, view, self.rules.policy.threshold, exact=self.rules.exact)
        # Taking over an earlier release's merges leaves nothing to subtract.
        inherited = [_joins(merger, old) for old in reversed(self.earlier)]
        starts = [[], *inherited[:3], [join for joins in inherited for join in joins]]
        for thrift in (1.0, 0.01) if thorough else (1.0,):
            for start in (each for k, each in enumerate(starts) if each not in starts[:k]):
                if (joins := self._repaired(merger, start, thrift)) is not None:
                    return merger.merged(self._pruned(merger, joins) if thorough else joins)
        # Joining levels never makes a cell small. So if any merges clear them all, some that leave two groups do.
        for joins in islice(_halvings(merger), 2 * self.allowance if thorough else 0):
            if (
                self.checks > 0
                and not merger.has_small_cells(joins)
                and _keeps_every_factor(merger, joins)
                and not self._fault(merger, joins)
            ):
                return merger.merged(self._pruned(merger, joins))
        return None

    def _fault(self, merger: Merger, joins: list[Join]) -> Finding | None:
        self.checks -= 1
        return self.first_fault(merger.merged(joins))

    def _repaired(self, merger: Merger, start: list[Join], thrift: float) -> list[Join] | None:
        """Clears the small cells, and then merges the levels that the other rules name, one finding at a time."""
        joins = merger.without_small_cells(start, thrift)
        if joins is None or not _keeps_every_factor(merger, joins):
            return None
        fault = self._fault(merger, joins)
        while fault and self.checks > 0:
            candidates = self._candidates(merger, joins, fault)
            if not candidates:
                return None
            # A record is singled out by a pattern of levels, which only some partners break.
            tried = candidates[: _PARTNERS_TRIED if fault.rule == "isolation" else 1]
            faults = []
            for join in tried:
                faults.append(self._fault(merger, [*joins, join]))
                if faults[-1] is None:
                    return [*joins, join]
            joins, fault = [*joins, tried[0]], faults[0]
        return None if fault else joins

    def _candidates(self, merger: Merger, joins: list[Join], fault: Finding) -> list[Join]:
        view, spec = merger.merged(joins), self.summary.spec
        named = dict(zip(fault.factors, fault.levels, strict=True))
        groups = []
        for i, grouping in view.factors.items():
            if (label := named.get(spec.factors[i].name)) in grouping.labels:
                level = int(np.argmax(grouping.target == grouping.labels.index(label)))
                parents = (
                    {j: int(levels[level]) for j, levels in merger.tied[i].items()} if i in merger.tied else {i: level}
                )
                groups += [(j, int(view.factors[j].target[each])) for j, each in parents.items()]
        if not groups and not fault.variables and fault.rule in ("degrees_of_freedom", "isolation"):
            groups = [
                (i, int(np.bincount(view.factors[i].target, merger.margins[i].count).argmin())) for i in merger.free
            ]
        ranked = [each for i, group in groups for each in merger.partners(i, view.factors[i].target, group)]
        return [join for _, join in sorted(ranked, key=lambda each: each[0])]

    def _pruned(self, merger: Merger, joins: list[Join]) -> list[Join]:
        """An early merge may have been made needless by a later one."""
        for join in joins[: min(_MOST_JOINS_UNDONE, self.allowance)] if len(joins) > 1 else ():
            fewer = [each for each in joins if each != join]
            if self.checks > 0 and not merger.has_small_cells(fewer) and not self._fault(merger, fewer):
                joins = fewer
        return joins


def _keeps_every_factor(merger: Merger, joins: list[Join]) -> bool:
    return all(merger.target(i, joins).any() or not merger.view.factors[i].target.any() for i in merger.free)


def _halvings(merger: Merger) -> Iterator[list[Join]]:
    """Every way to leave two groups of each factor, unless a factor has too many levels to list them."""
    choices = []
    for i in merger.free:
        levels = np.flatnonzero(merger.margins[i].count).tolist()
        if len(levels) > _MOST_LEVELS_HALVED:
            return
        sides = [(0, *rest) for rest in product((0, 1), repeat=len(levels) - 1) if any(rest)]
        halves = [
            [[level for level, at in zip(levels, side, strict=True) if at == half] for half in (0, 1)]
            for side in sides
            if not merger.ordered[i] or list(side) == sorted(side)
        ]
        choices.append([[Join(i, *pair) for half in both for pair in pairwise(half)] for both in halves] or [[]])
    yield from (list(chain(*each)) for each in product(*choices))


def _joins(merger: Merger, old: View) -> list[Join]:
    joins = []
    for i in (each for each in merger.free if each in old.factors):
        last: dict[int, int] = {}
        for level, group in enumerate(old.factors[i].target.tolist()):
            if group in last:
                joins.append(Join(i, last[group], level))
            last[group] = level
    return joins


def _named(levels: list[str], grouping: Grouping, requested: dict[str, list[str]]) -> dict[str, list[str]]:
    """The request's own names stay on the groups that did not grow."""
    names = {frozenset(members): name for name, members in requested.items()}
    groups: list[list[str]] = [[] for _ in grouping.labels]
    for level, group in zip(levels, grouping.target.tolist(), strict=True):
        groups[group].append(level)
    taken, merges = {*levels, *requested}, {}
    for label, members in zip(grouping.labels, groups, strict=True):
        if frozenset(members) in names:
            merges[names[frozenset(members)]] = members
        elif len(members) > 1:
            while label in taken:
                label += "*"
            taken.add(label)
            merges[label] = members
    return merges
