"""Differencing between the releases of one dataset: what they give away together."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.counts import cells_table
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.dominance import every_figure
from tabreg.disclosure.rules.isolation import is_isolating
from tabreg.disclosure.rules.leverage import within_inverse
from tabreg.disclosure.rules.spread import Mask, Spread
from tabreg.disclosure.rules.table import Rules
from tabreg.disclosure.view import parent_levels, split_by
from tabreg.documents.release import Finding
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary, View

# Entries of the matrix of cell means that the joint leverage needs: 200 MB of doubles.
_LARGEST_MATRIX = 25_000_000
# A cell follows from the published ones just when its records' leverages add up to 1, which they do to about this.
_ROUNDING_ERROR = 1e-6


def joint_findings(candidate: Candidate, earlier: Sequence[View], rules: Rules) -> Iterator[Finding]:
    view = candidate.view
    if any(reveals(old, view) for old in earlier):
        return
    yield from _restated(_crossed(candidate, rules), "A cross's parents undo its merges. ")
    if earlier := _finest([view, *earlier])[1:] if earlier else []:
        yield from _restated(_with_earlier(candidate, earlier, rules), "With the earlier releases: ")


def _restated(findings: Iterator[Finding], opening: str) -> Iterator[Finding]:
    for finding in findings:
        if finding.blocking:
            yield finding.model_copy(update={"rule": "differencing", "message": opening + finding.message})


def _crossed(candidate: Candidate, rules: Rules) -> Iterator[Finding]:
    """A level merged away in a cross is its parent's level less the others, if the parents are published."""
    summary, view = candidate.summary, candidate.view
    factors = dict(view.factors)
    for i, grouping in view.factors.items():
        parents = parent_levels(summary, i) if len(grouping.labels) < len(grouping.target) else {}
        if parents and parents.keys() <= view.factors.keys() and isinstance(summary, PairwiseSummary):
            inherited = [view.factors[j].target[levels] for j, levels in parents.items()]
            factors[i] = split_by(summary.levels[i], [grouping.target, *inherited])
    if not reveals(view, refined := View(factors, view.numerics)):
        yield from rules.findings(replace(candidate, view=refined), "tables")


def _with_earlier(candidate: Candidate, earlier: list[View], rules: Rules) -> Iterator[Finding]:
    summary, view = candidate.summary, candidate.view
    for together in _sharing(view, earlier):
        shared = _refinement(summary, together, everywhere=True)
        if not any(reveals(each, shared) for each in together):
            yield from rules.findings(replace(candidate, view=shared), "tables")
    views = [view, *earlier]
    if isinstance(summary, PairwiseSummary):
        yield from _across_factors(candidate, views, rules)
    elif rules.exact or summary.has_mean.any():
        yield from _across_cells(summary, views, rules)


def _variables(view: View) -> frozenset[int]:
    return frozenset([*view.factors, *(~i for i in view.numerics)])


def reveals(fine: View, coarse: View) -> bool:
    """Whether all of `coarse` follows from `fine`."""
    return _variables(coarse) <= _variables(fine) and all(
        len(set(zip(fine.factors[i].target.tolist(), grouping.target.tolist(), strict=True)))
        == len(fine.factors[i].labels)
        for i, grouping in coarse.factors.items()
    )


def _finest(views: list[View]) -> list[View]:
    kept: list[View] = []
    for view in views:
        if not any(reveals(other, view) for other in kept):
            kept = [*(other for other in kept if not reveals(view, other)), view]
    return kept


def _sharing(view: View, earlier: list[View]) -> Iterator[list[View]]:
    """For each table of the new release, the releases that hold that table too."""
    mine, theirs = _variables(view), [_variables(old) for old in earlier]
    tables = {frozenset(pair) for pair in combinations_with_replacement(mine, 2)} | {mine & each for each in theirs}
    for holders in sorted({tuple(k for k, each in enumerate(theirs) if table <= each) for table in tables} - {()}):
        yield [view, *(earlier[k] for k in holders)]


def _refinement(summary: Summary, views: list[View], *, everywhere: bool) -> View:
    """Of the variables that are in every view, or else in any."""
    variables = sorted((frozenset.intersection if everywhere else frozenset.union)(*map(_variables, views)))
    factors = {
        i: split_by(summary.levels[i], [view.factors[i].target for view in views if i in view.factors])
        for i in variables
        if i >= 0
    }
    return View(factors, sorted(~i for i in variables if i < 0))


def _across_factors(candidate: Candidate, views: list[View], rules: Rules) -> Iterator[Finding]:
    """Factors that were never published together have no cross-tabulation, but their sums can still be subtracted."""
    summary = candidate.summary
    union = _refinement(summary, views, everywhere=False)
    together = replace(candidate, view=union)
    joint = together.shown
    yield from rules.findings(together, "model")
    for (a, i), (b, j) in combinations(enumerate(union.factors), 2):
        if {i, j} & views[0].factors.keys() and not any({i, j} <= view.factors.keys() for view in views):
            table = joint.crosstab(a, b)
            rows, columns = np.nonzero(table)
            if _has_small_difference(rows, columns, table[rows, columns], rules.policy.threshold):
                yield _small_difference([summary.spec.factors[each].name for each in (i, j)], rules)


def _across_cells(summary: CellsSummary, views: list[View], rules: Rules) -> Iterator[Finding]:
    """Every release is a partition of the joint cells, and these are known, so the tests here are exact."""
    union = _refinement(summary, views, everywhere=False)
    joint = summary.narrowed(union)
    count, small = joint.cells.count, joint.cells.count < rules.policy.threshold
    guarded = joint.has_mean | rules.exact
    dominated = _is_dominated(joint, rules)
    if not (dominated | (guarded & (small | is_isolating(count, rules.policy)))).any():
        return
    partitions = [_partition(joint, union, view) for view in views]
    for old, cells in zip(views[1:], partitions[1:], strict=True):
        if _has_small_difference(partitions[0][guarded], cells[guarded], count[guarded], rules.policy.threshold):
            names = [summary.spec.factors[i].name for i in sorted(views[0].factors.keys() | old.factors.keys())]
            yield _small_difference(names, rules)
    if len(views) > 2 or dominated.any():
        yield from _joint_leverage(joint, partitions, guarded, dominated, rules)


def _is_dominated(joint: CellsSummary, rules: Rules) -> Mask:
    """Of the cells that the threshold does not refuse. One that follows has its sum of squares too."""
    if not joint.has_mean.any():
        return joint.has_mean
    figures = every_figure(Spread(joint.cells, joint.origin, 0)).values()
    faulty = np.any([each.dominated(rules.policy) for each in figures], axis=0)
    return np.asarray(faulty & joint.has_mean & (joint.cells.count >= rules.policy.threshold))


def _partition(joint: CellsSummary, union: View, view: View) -> Ints:
    """The published cell that each joint cell falls in."""
    columns = [joint.values[:, k] for k, i in enumerate(union.numerics) if i in view.numerics]
    for k, (i, fine) in enumerate(union.factors.items()):
        if i in view.factors:
            coarse = np.zeros(len(fine.labels))
            coarse[fine.target] = view.factors[i].target
            columns.append(coarse[joint.codes[:, k]])
    return group_rows([*columns, joint.state], len(joint.state))[0]


def _joint_leverage(
    joint: CellsSummary, partitions: list[Ints], guarded: Mask, dominated: Mask, rules: Rules
) -> Iterator[Finding]:
    anchor, *others = sorted(partitions, key=lambda cells: -cells.max())
    *starts, width = np.cumsum([0, *(cells.max() + 1 for cells in others)])
    if width > rules.limits.max_parameters or width * (anchor.max() + 1) > _LARGEST_MATRIX:
        yield Finding(rule="isolation", blocking=True, message="There are too many cells to check them together.")
        return
    count, columns = joint.cells.count, [start + cells for start, cells in zip(starts, others, strict=True)]
    sizes = np.bincount(anchor, count).astype(np.int64)
    moments, means = np.zeros((width, width)), np.zeros((len(sizes), width))
    for first in columns:
        np.add.at(means, (anchor, first), count / sizes[anchor])
        for second in columns:
            np.add.at(moments, (first, second), count)
    inverse, _ = within_inverse(moments, sizes, means)
    projected = means @ inverse
    leverage = (1 / sizes + (projected * means).sum(axis=1))[anchor]
    for first in columns:
        leverage += sum(inverse[first, second] for second in columns) - 2 * projected[anchor, first]
    derivable = leverage * count > 1 - _ROUNDING_ERROR
    small = count < rules.policy.threshold
    isolated = is_isolating(1 / leverage, rules.policy) & joint.has_mean
    fault = Fault("isolation", "has a count of {count}, and the published cells together single it out.")
    yield from fault.at(cells_table(joint), ((derivable & small) | isolated) & guarded)
    says = "follows from the published cells, and has one or two records that make up nearly all of one of its sums."
    yield from Fault("dominance", says).at(cells_table(joint), derivable & dominated)


def _small_difference(factors: list[str], rules: Rules) -> Finding:
    message = (
        f"Groups formed from {', '.join(map(repr, factors))} in two releases differ by fewer than "
        f"{rules.policy.threshold} records, so subtracting them gives those records' total."
    )
    return Finding(rule="threshold", blocking=True, message=message)


def _has_small_difference(first: Ints, second: Ints, count: Ints, threshold: int) -> bool:
    """Whether a union of one partition's groups differs from a union of the other's by 1 to threshold − 1 records.

    With the groups as nodes and their shared records as edges, such a difference is a small cut. Nodes that no small
    cut separates are contracted until a node is a small cut itself or no edge is left (Nagamochi and Ibaraki).
    """
    edges = list(zip(first.tolist(), (~second).tolist(), count.tolist(), strict=True))
    while edges:
        graph: dict[int, dict[int, int]] = {}
        for a, b, weight in edges:
            graph.setdefault(a, {})[b] = graph.setdefault(b, {})[a] = graph.get(a, {}).get(b, 0) + weight
        if any(sum(neighbours.values()) < threshold for neighbours in graph.values()):
            return True
        joined = _contraction(graph, threshold)
        edges = [(joined[a], joined[b], weight) for a, b, weight in edges if joined[a] != joined[b]]
    return False


def _contraction(graph: dict[int, dict[int, int]], threshold: int) -> dict[int, int]:
    """In a maximum-adjacency order, a cut between a node and the one just scanned is at least the node's attachment."""
    joined: dict[int, int] = {}
    attached, partner = dict.fromkeys(graph, 0), dict[int, int]()
    queue = [(0, node) for node in sorted(graph)]
    while queue:
        _, node = heapq.heappop(queue)
        if node in joined:
            continue
        joined[node] = partner.get(node, node)
        for other, weight in graph[node].items():
            if other not in joined:
                attached[other] += weight
                heapq.heappush(queue, (-attached[other], other))
                if attached[other] >= threshold:
                    partner.setdefault(other, joined[node])
    return joined
