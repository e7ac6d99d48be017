"""Earlier releases of the same records, as views of the Summary."""

from collections.abc import Iterator, Sequence

import numpy as np

from tabreg.disclosure.differencing.footprint import Footprint, GroupsPrint, digest
from tabreg.disclosure.differencing.overlap import Overlap
from tabreg.disclosure.view import split_by
from tabreg.tabulate.summary import CellsSummary, Grouping, Summary, View


def earlier_views(summary: Summary, own: Sequence[Footprint], overlap: Overlap, mode: str) -> list[View]:
    """The dataset's own releases, and those of the same records under another name, which are just as much at risk."""
    views = [_view(summary, old, _by_name(summary, old)) for old in own if old.total]
    for old in overlap.near:
        if old.protection.mode == mode and _has_same_totals(old, overlap):
            factors = _by_figures(summary, old, overlap)
            # Pairwise tables never showed the full cross-classification.
            apart = isinstance(summary, CellsSummary) and old.layout == "pairwise"
            views += [View({i: each}, []) for i, each in factors.items()] if apart else [_view(summary, old, factors)]
    return views


def _view(summary: Summary, old: Footprint, factors: dict[int, Grouping]) -> View:
    numerics = [i for i, numeric in enumerate(summary.spec.numerics) if numeric.name in old.numerics]
    return View(dict(sorted(factors.items())), numerics)


def _candidates(summary: Summary, old: Footprint) -> Iterator[tuple[int, GroupsPrint, np.ndarray]]:
    """Factors whose levels an old one merged, with the old group of each level."""
    digests = [[digest(level) for level in levels] for levels in summary.levels]
    for groups in (each for each in old.groups if each.kind == "factor"):
        position = {member: k for k, members in enumerate(groups.members) for member in members}
        for i, levels in enumerate(digests):
            if position.keys() >= set(levels):
                yield i, groups, np.array([position[level] for level in levels], np.int64)


def _by_name(summary: Summary, old: Footprint) -> dict[int, Grouping]:
    return {
        i: split_by(summary.levels[i], [target])
        for i, groups, target in _candidates(summary, old)
        if groups.name == summary.spec.factors[i].name
    }


def _by_figures(summary: Summary, old: Footprint, overlap: Overlap) -> dict[int, Grouping]:
    factors = {}
    for i, groups, target in _candidates(summary, old):
        level = summary.margin(i).pooled(target, len(groups.counts))
        if level.count.tolist() == groups.counts and not (
            groups.means
            and (
                overlap.scale.differ(np.array(groups.means), summary.origin[0] + level.mean[:, 0]) & (level.count > 0)
            ).any()
        ):
            factors[i] = split_by(summary.levels[i], [target])
    return factors


def _has_same_totals(old: Footprint, overlap: Overlap) -> bool:
    new = overlap.whole
    if old.everyone.counts != new.everyone.counts or len(old.everyone.means) != len(new.everyone.means):
        return False
    if old.everyone.means:
        return not overlap.scale.differ(np.array(old.everyone.means), np.array(new.everyone.means)).any()
    first, second = ([each.counts for each in footprint.groups if each.kind == "state"] for footprint in (old, new))
    return first == second
