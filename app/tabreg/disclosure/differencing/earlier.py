"""Earlier releases of the same records, as views of the Summary."""

from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.differencing.footprint import FactorPrint, Footprint, digest
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import Matching
from tabreg.disclosure.view import split_by
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import CellsSummary, Grouping, Summary, View


def own_view(summary: Summary, old: Footprint) -> View:
    """Of one of the dataset's own releases."""
    named = {factor.name: factor for factor in old.factors}
    factors = {}
    for i, factor in enumerate(summary.spec.factors):
        if factor.name in named and (target := _target(summary, i, named[factor.name])) is not None:
            factors[i] = split_by(summary.levels[i], [target])
    shown = {variable.name for variable in old.variables if variable.role == "numeric"}
    return View(factors, [i for i, numeric in enumerate(summary.spec.numerics) if numeric.name in shown])


def views_of_the_same_records(summary: Summary, matching: Matching) -> list[View]:
    """Of another dataset's release. The new footprint of `matching` is of the whole Summary, with no merges."""
    factors = dict(sorted(_same_factors(summary, matching)))
    if isinstance(summary, CellsSummary) and matching.old.products is not None:
        # Pairwise tables never showed the full cross-classification.
        return [View({i: grouping}, []) for i, grouping in factors.items()]
    shown = {matching.prints(link)[1].name for link in matching.variables if link.kind != "related"}
    return [View(factors, [i for i, numeric in enumerate(summary.spec.numerics) if numeric.name in shown])]


def _same_factors(summary: Summary, matching: Matching) -> Iterator[tuple[int, Grouping]]:
    """Whatever its name, a factor is an old one if the old merges of its labels give the old counts and sums."""
    links = [link for link in matching.variables if link.kind != "related" and not link.line]
    for i in range(len(summary.spec.factors)):
        for j, factor in enumerate(matching.old.factors):
            if (target := _target(summary, i, factor)) is not None:
                old = Groups.chosen(matching.old, j)
                new = Groups.pooled(matching.new, i, target, len(old.count))
                changed = [matching.means_differ(link, *matching.means(link, old, new)) for link in links]
                if np.array_equal(old.count, new.count) and not any(each[old.count > 0].any() for each in changed):
                    yield i, split_by(summary.levels[i], [target])
                    break


def _target(summary: Summary, i: int, old: FactorPrint) -> Ints | None:
    """The old level of each of factor i's, if each has one."""
    position = {member: k for k, members in enumerate(old.members) for member in members}
    groups = summary.spec.factors[i].groups
    found = [{position.get(digest(member), -1) for member in groups.get(label, [label])} for label in summary.levels[i]]
    found = [levels - {-1} for levels in found]
    return np.array([min(levels) for levels in found], np.int64) if all(len(each) == 1 for each in found) else None
