"""The search for merges with which a request passes."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, product

import numpy as np

from tabreg.disclosure.recoding.effort import Effort
from tabreg.disclosure.recoding.greedy import Join, Merger
from tabreg.disclosure.recoding.joinable import Joinable
from tabreg.disclosure.review import Review
from tabreg.disclosure.view import requested_view
from tabreg.documents.release import Finding, Merges, ReleaseOptions
from tabreg.tabulate.summary import Grouping, View

POOL = "other"
# The first search weighs what a join cures against what it loses. The second all but ignores the loss.
_THRIFTS = (1.0, 0.01)
# A record is singled out by a pattern of levels, which only some joins break, so several are tried.
_PARTNERS_TRIED = 4
_EARLIER_RELEASES_TRIED = 3
_COARSEST_TRIED = 300


def passing_merges(review: Review, options: ReleaseOptions, effort: Effort) -> Merges | None:
    """The request's own merges and more. Every factor keeps two levels."""
    view = requested_view(review.summary, options)
    if not view.factors or effort.is_spent:
        return None
    merger = Merger(review.summary, view, review.rules.policy.threshold, effort, exact=review.rules.exact)
    if (joins := _MergeSearch(review, merger, effort).joins()) is None:
        return None
    merges = dict(options.merges)
    for i, grouping in merger.merged(joins).factors.items():
        name = review.summary.spec.factors[i].name
        if named := _named(review.summary.levels[i], grouping, options.merges.get(name, {}), merger.free.get(i)):
            merges[name] = named
    return merges


class _MergeSearch:
    def __init__(self, review: Review, merger: Merger, effort: Effort) -> None:
        self._review = review
        self._merger = merger
        self._effort = effort

    def joins(self) -> list[Join] | None:
        # Taking over an earlier release's merges leaves nothing to subtract.
        inherited = [self._joins_of(old) for old in reversed(self._review.earlier)]
        starts = [[], *inherited[:_EARLIER_RELEASES_TRIED], list(chain(*inherited))]
        distinct = [start for at, start in enumerate(starts) if start not in starts[:at]]
        repaired = (self._repaired(start, thrift) for thrift in _THRIFTS for start in distinct)
        found = next((joins for joins in chain(repaired, self._coarsest()) if joins is not None), None)
        return None if found is None else self._pruned(found)

    def _fault(self, joins: list[Join]) -> Finding | None:
        return self._effort.first_fault(self._review, self._merger.merged(joins))

    def _passes(self, joins: list[Join]) -> bool:
        return not self._merger.has_small_cells(joins) and self._keeps_every_factor(joins) and not self._fault(joins)

    def _keeps_every_factor(self, joins: list[Join]) -> bool:
        merger = self._merger
        return all(merger.target(i, joins).any() or not each.requested.any() for i, each in merger.free.items())

    def _repaired(self, start: list[Join], thrift: float) -> list[Join] | None:
        """Clears the small cells, and then joins the levels that the other rules name, one finding at a time."""
        joins = self._merger.without_small_cells(start, thrift)
        if joins is None or not self._keeps_every_factor(joins):
            return None
        fault = self._fault(joins)
        while fault:
            tried = self._candidates(joins, fault)[: _PARTNERS_TRIED if fault.rule == "isolation" else 1]
            faults = []
            for join in tried:
                if self._effort.is_spent:
                    return None
                faults.append(self._fault([*joins, join]))
                if faults[-1] is None:
                    return [*joins, join]
            if not tried:
                return None
            joins.append(tried[0])
            fault = faults[0]
        return joins

    def _candidates(self, joins: list[Join], fault: Finding) -> list[Join]:
        merger = self._merger
        view = merger.merged(joins)
        named = dict(zip(fault.factors, fault.levels, strict=False))
        groups = []
        for i, grouping in view.factors.items():
            if (label := named.get(merger.summary.spec.factors[i].name)) in grouping.labels:
                level = int(np.argmax(grouping.target == grouping.labels.index(label)))
                parents = {j: levels[level] for j, levels in merger.tied[i].items()} if i in merger.tied else {i: level}
                groups += [(j, int(view.factors[j].target[each])) for j, each in parents.items()]
        if not groups and not fault.variables and fault.rule in ("degrees_of_freedom", "isolation"):
            sizes = {i: np.bincount(view.factors[i].target, each.count) for i, each in merger.free.items()}
            groups = [(i, int(np.where(each > 0, each, np.inf).argmin())) for i, each in sizes.items()]
        ranked = [each for i, group in groups for each in merger.partners(i, view.factors[i].target, group)]
        return [join for _, join in sorted(ranked, key=lambda each: each[0])]

    def _coarsest(self) -> Iterator[list[Join]]:
        """Joining levels never makes a cell small. So if any allowed merges clear them all, one of these does."""
        free = self._merger.free
        for chosen in islice(product(*(each.coarsest() for each in free.values())), _COARSEST_TRIED):
            if self._effort.is_spent:
                return
            if self._passes(joins := [Join(i, *pair) for i, pairs in zip(free, chosen, strict=True) for pair in pairs]):
                yield joins

    def _pruned(self, joins: list[Join]) -> list[Join]:
        """An early join may have been made needless by a later one. A pool may shrink, but is never split."""
        for join in joins if len(joins) > 1 else ():
            if self._effort.is_spent:
                break
            fewer = [each for each in joins if each != join]
            joinable, target = self._merger.free[join.factor], partial(self._merger.target, join.factor)
            if joinable.pools(target(fewer)) <= joinable.pools(target(joins)) and self._passes(fewer):
                joins = fewer
        return joins

    def _joins_of(self, old: View) -> list[Join]:
        joins = []
        for i in (each for each in self._merger.free if each in old.factors):
            last: dict[int, int] = {}
            for level, group in enumerate(old.factors[i].target.tolist()):
                if group in last:
                    joins.append(Join(i, last[group], level))
                last[group] = level
        return joins


def _named(
    levels: list[str], grouping: Grouping, requested: dict[str, list[str]], joinable: Joinable | None
) -> dict[str, list[str]]:
    """The request's own names stay on the groups that did not grow. A pool of rare levels is called `POOL`."""
    names = {frozenset(members): name for name, members in requested.items()}
    merges: dict[str, list[str]] = {}
    for group in np.flatnonzero(np.bincount(grouping.target)).tolist():
        own = np.flatnonzero(grouping.target == group)
        members = [levels[level] for level in own.tolist()]
        if frozenset(members) in names:
            merges[names[frozenset(members)]] = members
        elif len(members) > 1:
            is_pool = joinable and not joinable.is_ordered and joinable.is_rare[own].all() and POOL not in merges
            label = POOL if is_pool else grouping.labels[group]
            while label in {*levels, *requested, *merges} - set(members):
                label += "*"
            merges[label] = members
    return merges
