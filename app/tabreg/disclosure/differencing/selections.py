"""Groups that follow from a release without being a level of it, and that a smaller dataset may be.

A `where` or an edited file often keeps several levels, or one value of a covariate with two. The larger release gives
the sums of such a group, so the smaller one's total is set beside it. This only adds refusals.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from tabreg.disclosure.differencing.footprint import TOTAL, FactorPrint, Footprint, GroupFigures
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import Matching
from tabreg.disclosure.rules.spread import Mask
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.sketch import POWERS

# Solving for a union takes about 20 ms with so many levels, and a histogram has no more buckets to tell them apart by.
_MOST_LEVELS_SOLVED = 250


def selections(matching: Matching, side: int) -> Iterator[Groups]:
    """Of the footprint on that side, with about as many records as the other has in all."""
    whole, part = matching.totals[side].footprint, matching.totals[1 - side].footprint
    if not matching.shares_a_variable or whole.people <= part.people:
        return
    # Where the smaller has the factor too, each level is compared with its own.
    shared = {link.factors[side] for link in matching.same_factors}
    unions = (_unions(matching, side, j) for j in range(len(whole.factors)) if j not in shared)
    for groups in (*unions, *_at_each_value(whole)):
        if (is_near := np.abs(groups.count - part.people) < matching.threshold).any():
            yield groups.only(is_near)


def _unions(matching: Matching, side: int, j: int) -> Groups:
    """All but one level, all below or above a cut, and the union that least squares finds.

    There are too many unions to try each, and by chance some would be near any dataset with few distinct values.
    """
    whole, people = matching.totals[side].footprint, matching.totals[1 - side].footprint.people
    factor = whole.factors[j]
    count, places = factor.levels.count, np.arange(len(factor.levels.count))

    def near(sizes: Ints) -> Ints:
        return np.flatnonzero(np.abs(sizes - people) < matching.threshold)[:, None]

    chosen = [places != near(whole.people - count), _solved(matching, side, j)]
    if factor.is_cut or factor.values:
        rising = np.argsort(factor.values) if factor.values else places
        chosen += [np.argsort(order) <= near(count[order].cumsum()) for order in (rising, rising[::-1])]
    members = np.unique(np.vstack(chosen) & (count > 0), axis=0)
    return Groups(whole, j, csr_array(members[members.sum(axis=1) > 1].astype(np.int32)))


def _solved(matching: Matching, side: int, j: int) -> Mask:
    """(0 or 1, levels). A union's counts in any classes are Hu, where H has each level's and u is 1 for its members."""
    levels = Groups.chosen(matching.totals[side].footprint, j)
    size = len(levels.count)
    if not 2 < size <= _MOST_LEVELS_SOLVED:
        return np.zeros((0, size), np.bool_)
    part = matching.totals[1 - side]
    both = [(levels.count[:, None], part.count[:, None])]
    for channel in matching.channels:
        (own, are_known), (other, is_known) = levels.histograms(channel), part.histograms(channel)
        both += [(own, other)] if are_known.all() and is_known.all() else []
    for link in matching.same_factors:
        rows, row = levels.row(link.factors[side]), part.row(link.factors[1 - side])
        both += [] if rows is None or row is None else [(link.pooled(side, rows), link.pooled(1 - side, row))]
    by_level, wanted = (np.hstack(each).astype(np.float64) for each in zip(*both, strict=True))
    return np.asarray(np.linalg.lstsq(by_level.T, wanted[0], rcond=None)[0][None] > 0.5)


def _at_each_value(footprint: Footprint) -> Iterator[Groups]:
    """Each variable w with two values, a < b, as one more factor.

    A group with the sum Σw has (Σw − na)/(b − a) records at b. Among those, Σ(x − x̄) = Σ(w − w̄)(x − x̄)/(b − a).
    """
    for v, variable in enumerate(footprint.variables):
        if not (variable.is_two_valued and variable.range) or variable.is_a_factor or footprint.products is None:
            continue
        low, high = variable.range
        counts = []
        for table in (TOTAL, *range(len(footprint.factors))):
            groups = Groups.chosen(footprint, table)
            highs = np.rint(groups.powers(v, low)[:, 0] / (high - low)).astype(np.int64)
            counts.append(np.column_stack([groups.count - highs, highs]))
        powers = np.full((2, len(footprint.variables), POWERS), np.nan)
        powers[:, :, 0] = np.outer([-1, 1], footprint.products[v] / (high - low))
        powers[:, :, 0] += np.outer(counts[0][0] / footprint.people, footprint.figures(TOTAL).powers[0, :, 0])
        factor = FactorPrint(
            name=variable.name,
            columns=variable.columns,
            coding=variable.scale,
            members=[[], []],
            levels=GroupFigures(count=counts[0][0], powers=powers, absolute=np.full(powers.shape[:2], np.nan)),
            labels=[f"{low:g}", f"{high:g}"],
        )
        j = len(footprint.factors)
        crosstabs = footprint.crosstabs | {f"{i} {j}": table for i, table in enumerate(counts[1:])}
        yield Groups.chosen(
            footprint.model_copy(update={"factors": [*footprint.factors, factor], "crosstabs": crosstabs}), j
        )
