"""Three datasets of which one may be the other two together, but for a few records.

Everyone, less the men, less the women, is the few whose sex was not given. So where the sizes allow it, the two smaller
footprints are added up, and their sum is compared with the largest as any footprint is. This only adds refusals.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import numpy as np

from tabreg.disclosure.differencing.between import has_near_group, may_share_people
from tabreg.disclosure.differencing.footprint import DigestKey, FactorPrint, Footprint, GroupFigures, VariablePrint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import FactorLink, Matching, VariableLink
from tabreg.documents.release import Finding
from tabreg.tabulate.sketch import BUCKETS, POWERS

# Of the trios whose sizes add up, so many are compared, the latest first. Each takes about 20 ms.
_MOST_TRIOS = 100


def findings(new: Footprint, others: Sequence[Footprint], key: DigestKey, threshold: int) -> Iterator[Finding]:
    for whole, first, second in islice(_trios(new, others[::-1], threshold), _MOST_TRIOS):
        parts = Matching(first, second, key, threshold)
        union = _union(parts)
        if union.variables and has_near_group(Matching(whole, union, key, threshold)):
            names = [each.release for each in (whole, first, second) if each is not new]
            message = (
                f"Of this dataset and those of the releases {names[0]!r} and {names[1]!r}, one could be the other two "
                f"together but for 1 to {threshold - 1} records, and subtracting would then show those. If they are "
                "other people, name each one's `population`. If not, count the few in one of the parts, or use the "
                "mode `private`."
            )
            yield Finding(rule="differencing", blocking=True, message=message, releases=names)


def _trios(
    new: Footprint, others: Sequence[Footprint], threshold: int
) -> Iterator[tuple[Footprint, Footprint, Footprint]]:
    """The largest comes first."""
    sizes = np.array([each.people for each in others])
    for i, one in enumerate(others):
        gaps = [sizes[i] + sizes[:i] - new.people, np.abs(sizes[i] - sizes[:i]) - new.people]
        for j in np.flatnonzero(np.abs(gaps).min(axis=0) < threshold).tolist():
            first, second, whole = sorted([new, one, others[j]], key=lambda each: each.people)
            if all(may_share_people(whole.population, part.population) for part in (first, second)):
                yield whole, first, second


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
    return new.model_copy(update={"range": both} | same)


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
