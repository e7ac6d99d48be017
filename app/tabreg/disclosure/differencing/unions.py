"""Datasets of which one may be the others together, but for a few records.

Everyone, less the men, less the women, is the few whose sex was not given. So where the sizes allow it, the smaller
footprints are added up, and their sum is compared with the largest as any footprint is. This only adds refusals.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain, combinations, islice

import numpy as np

from tabreg.disclosure.differencing.between import has_near_group, may_share_people
from tabreg.disclosure.differencing.footprint import (
    TOTAL,
    DigestKey,
    FactorPrint,
    Footprint,
    GroupFigures,
    VariablePrint,
)
from tabreg.disclosure.differencing.groups import Groups, best_unions
from tabreg.disclosure.differencing.matching import FactorLink, Matching, VariableLink
from tabreg.documents.base import listed
from tabreg.documents.release import Finding
from tabreg.tabulate.sketch import BUCKETS, POWERS

# So many ways to split a dataset are compared, the latest first. Each takes about 20 ms a part.
_MOST_SPLITS = 100
# Three parts or more are sought among so many of the latest releases: fewer than a histogram has buckets.
_MOST_SOLVED = 100


def findings(new: Footprint, others: Sequence[Footprint], key: DigestKey, threshold: int) -> Iterator[Finding]:
    latest = others[::-1]
    splits = (
        (whole, parts)
        for whole, *parts in chain(_solved(new, latest), _trios(new, latest, threshold))
        if abs(whole.people - sum(part.people for part in parts)) < threshold
        and all(may_share_people(whole.population, part.population) for part in parts)
    )
    for whole, parts in islice(splits, _MOST_SPLITS):
        union = reduce(lambda first, second: _union(Matching(first, second, key, threshold)), parts)
        if union.variables and has_near_group(Matching(whole, union, key, threshold)):
            names = [each.release for each in (whole, *parts) if each is not new]
            message = (
                f"Of this dataset and those of the releases {listed(names)}, one could be the others together but for "
                f"1 to {threshold - 1} records, and subtracting would then show those. If they are other people, name "
                "each one's `population`. If not, count the few in one of the parts, or use the mode `private`."
            )
            yield Finding(rule="differencing", blocking=True, message=message, releases=names)


def _trios(new: Footprint, others: Sequence[Footprint], threshold: int) -> Iterator[list[Footprint]]:
    """Those whose sizes add up, the largest first."""
    sizes = np.array([each.people for each in others])
    for i, one in enumerate(others):
        gaps = [sizes[i] + sizes[:i] - new.people, np.abs(sizes[i] - sizes[:i]) - new.people]
        for j in np.flatnonzero(np.abs(gaps).min(axis=0) < threshold).tolist():
            yield sorted([new, one, others[j]], key=lambda each: -each.people)


def _solved(new: Footprint, others: Sequence[Footprint]) -> Iterator[list[Footprint]]:
    """A whole and then three parts or more, whose histograms add up to its own."""
    found = set()
    for channel in (each.channel for each in new.variables if each.channel and each.role != "weighted"):
        # Releases of the same records stand for one another.
        distinct: dict[bytes, Footprint] = {}
        for each in (new, *others[:_MOST_SOLVED]):
            histogram, is_known = Groups.chosen(each, TOTAL).histograms(channel)
            if is_known.all():
                distinct.setdefault(histogram.astype(np.int64).tobytes(), each)
        footprints = list(distinct.values())
        histograms = np.array([np.frombuffer(each, np.int64) for each in distinct]).reshape(-1, BUCKETS)
        sizes = histograms.sum(axis=1)
        for whole, wanted in enumerate(histograms):
            if len(smaller := np.flatnonzero(sizes < sizes[whole])) > 2:
                parts = smaller[best_unions(histograms[smaller], wanted[None])[0]]
                split = [footprints[at] for at in (whole, *parts.tolist())]
                if (
                    len(parts) > 2
                    and any(each is new for each in split)
                    and (key := tuple(map(id, split))) not in found
                ):
                    found.add(key)
                    yield split


def _union(parts: Matching) -> Footprint:
    """With the variables and factors that both have."""
    variables = [link for link in parts.variables if link.kind == "same"]
    crosstabs = {}
    for (a, down), (b, across) in combinations(enumerate(parts.same_factors), 2):
        if tables := parts.crosstabs(down, across):
            crosstabs[f"{a} {b}"] = tables[0] + tables[1]
    return Footprint(
        protection=min(parts.old.protection, parts.new.protection, key=lambda each: each.mode == "exact"),
        channels=parts.channels,
        variables=[_variable(*parts.prints(link)) for link in variables],
        factors=[_factor(parts, link, variables) for link in parts.same_factors],
        total=_added(parts, *parts.totals, variables),
        crosstabs=crosstabs,
    )


def _variable(old: VariablePrint, new: VariablePrint) -> VariablePrint:
    both = (min(old.range + new.range), max(old.range + new.range)) if old.range and new.range else None
    same = {"is_two_valued": new.is_two_valued and old.range == new.range, "has_sums": old.has_sums and new.has_sums}
    return new.model_copy(update={"range": both, "by_value": None} | same)


def _factor(parts: Matching, link: FactorLink, variables: list[VariableLink]) -> FactorPrint:
    members: list[set[str]] = [set() for _ in range(link.size)]
    for footprint, i, target in zip((parts.old, parts.new), link.factors, link.targets, strict=True):
        for level, labels in zip(target.tolist(), footprint.factors[i].members, strict=True):
            members[level].update(labels)
    levels = _added(parts, *parts.levels(link), variables)
    pooled = {"members": list(map(sorted, members)), "values": None, "levels": levels}
    return parts.new.factors[link.new].model_copy(update=pooled)


def _added(parts: Matching, old: Groups, new: Groups, variables: list[VariableLink]) -> GroupFigures:
    size = len(new.count)
    powers = np.zeros((size, len(variables), POWERS))
    for v, link in enumerate(variables):
        centre = parts.prints(link)[1].centre
        powers[:, v] = old.powers(link.old, centre) + new.powers(link.new, centre)
    histograms = np.zeros((size, len(parts.channels), BUCKETS), np.int64)
    for at, channel in enumerate(parts.channels):
        histograms[:, at] = old.histograms(channel)[0] + new.histograms(channel)[0]
    absolute = np.full(powers.shape[:2], np.nan)
    return GroupFigures(count=old.count + new.count, powers=powers, absolute=absolute, histograms=histograms)
