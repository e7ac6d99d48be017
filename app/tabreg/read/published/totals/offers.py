"""The ways to count a dimension whose levels may overlap."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from tabreg.read.published.cube import Floats
from tabreg.read.published.levels import Levels
from tabreg.read.published.questions import Offer, figure, keeping
from tabreg.read.published.sums import first_breakdown, subsets_near
from tabreg.read.published.totals.hierarchy import tiers

# Of a longer list, such as a country's districts, only the likely wholes are offered alone.
_MOST_OFFERED_ALONE = 40
_MOST_BREAKDOWNS = 12


def level_offers(levels: Levels, parts: list[int], total: int | None, wholes: Collection[int] = ()) -> list[Offer]:
    """The breakdowns of the total, the total itself, tiers and groups, and then each level alone.

    `wholes` are the parts that may include others.
    """
    dimension = levels.dimension
    offers = [
        keeping(f"Count {levels.sized(each)}, which add up to {levels.listed([whole])}", dimension, each)
        for whole in ([] if total is None else [total]) + sorted(wholes)[:3]
        for each in _breakdowns(levels, levels.values[:, whole], [at for at in parts if at != whole])
    ]
    if total is not None:
        offers.append(keeping(f"Count only {levels.sized([total])}", dimension, [total]))
    if wholes and len(rest := [at for at in parts if at not in wholes]) > 1:
        offers.append(keeping(f"Count {levels.sized(rest)}, without {levels.listed(wholes, 3)}", dimension, rest))
    if len(found := tiers(dimension)) > 1:
        # The option is applied before other columns have become this one's groupings.
        is_own = found == tiers(replace(dimension, groupings={}))
        for depth, tier in enumerate(found, 1):
            label = f"Count tier {depth}: {levels.sized(tier)}"
            offers.append(
                Offer(label, {"tier": [f"{dimension.name}={depth}"]}) if is_own else keeping(label, dimension, tier)
            )
    offers += _group_offers(levels, parts)
    alone = parts if len(parts) <= _MOST_OFFERED_ALONE else [*sorted(wholes), levels.largest(parts), *parts[:10]]
    offers += [keeping(f"Count only {levels.sized([at])}", dimension, [at]) for at in dict.fromkeys(alone)]
    return [offer for offer in offers if offer]


def repeat_offers(levels: Levels, parts: list[int]) -> list[Offer | None]:
    """Each run of the parts that adds up to as much as the first run does."""
    size = first_breakdown(levels.matrix[:, parts], levels.unit) or 0
    runs = _breakdowns(levels, levels.matrix[:, parts[:size]].sum(axis=1), parts) if size else []
    return [keeping(f"Count {levels.sized(run)}", levels.dimension, run) for run in runs]


def _breakdowns(levels: Levels, total: Floats, parts: list[int]) -> list[list[int]]:
    """Sets of the parts that add up to the total: runs, any set of a few, or all but one."""
    sizes = np.nansum(levels.matrix[~np.isnan(total)], axis=0)
    ends = np.concatenate([[0], np.cumsum(sizes[parts])])
    stops = np.searchsorted(ends, ends + 0.995 * np.nansum(total))
    tried = [parts[start:stop] for start, stop in enumerate(stops[:200].tolist()) if start + 1 < stop <= len(parts)]
    known = ~np.isnan(total + levels.matrix[:, parts].sum(axis=1))
    nearest = subsets_near(total[known], levels.matrix[known][:, parts]) if known.any() else []
    tried += [[parts[place] for place in places] for places in nearest]
    surplus = np.argsort(abs(ends[-1] - np.nansum(total) - sizes[parts]))[:2].tolist() if len(parts) > 2 else []
    tried += [parts[:place] + parts[place + 1 :] for place in surplus]
    distinct = dict.fromkeys(tuple(each) for each in tried if len(each) < len(parts))
    return [list(each) for each in distinct if levels.add_up_to(total, each)][:_MOST_BREAKDOWNS]


def groups_of(levels: Levels, parts: list[int]) -> Iterator[tuple[str, dict[str, list[int]]]]:
    """For each dimension that sorts the parts into a few groups, its name and each group's parts."""
    for name, group_of in levels.dimension.groupings.items():
        groups: dict[str, list[int]] = {}
        for at in parts:
            groups.setdefault(group_of[levels.labels[at]], []).append(at)
        if 1 < len(groups) <= _MOST_BREAKDOWNS and len(groups) < len(parts):
            yield name, groups


def _group_offers(levels: Levels, parts: list[int]) -> list[Offer]:
    return [
        Offer(
            f"Count only where {name!r} is {group!r} ({figure(levels.sums[members].sum())})",
            {"select": [f"{name}={group}"], "disjoint": [levels.dimension.name]},
        )
        for name, groups in groups_of(levels, parts)
        for group, members in groups.items()
    ]
