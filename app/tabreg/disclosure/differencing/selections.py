"""Unions of a factor's levels that may be some group of another footprint. They only add refusals.

A `where`, a recode or an edited file often keeps several levels together, and the release that has those levels gives
the union's sums. There are too many unions to try each, and by chance some would be near any group with few distinct
values. So those tried are all but one level, all below or above a cut, and the one that least squares finds.
"""

import numpy as np
from scipy.sparse import csr_array

from tabreg.disclosure.differencing.groups import Groups, best_unions
from tabreg.disclosure.differencing.matching import Matching
from tabreg.disclosure.rules.spread import Mask
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.sketch import BUCKETS

# Beyond so many levels only cuts are tried. A histogram could not tell more apart, and the rest costs their square.
_MOST_LEVELS = BUCKETS


def unions_near(matching: Matching, side: int, levels: Groups, others: Groups) -> tuple[Groups, Ints]:
    """Unions of that side's `levels`, each with the one of the `others` that has about as many records."""
    factor, count = levels.footprint.factors[levels.table], levels.count
    places = np.arange(len(count))

    def near(sizes: Ints) -> tuple[Ints, Ints]:
        which, beside = np.nonzero(np.abs(sizes[:, None] - others.count) < matching.threshold)
        return which[:, None], beside

    found = [(np.zeros((0, len(count)), np.bool_), np.zeros(0, np.int64))]
    if len(count) <= _MOST_LEVELS:
        left_out, beside = near(count.sum() - count)
        found += [(places != left_out, beside), _solved(matching, side, levels, others)]
    rising = np.argsort(factor.values) if factor.values else places
    for order in (rising, rising[::-1]) if factor.is_ordered else ():
        last, beside = near(count[order].cumsum())
        found.append((np.argsort(order) <= last, beside))
    members, beside = (np.concatenate(each) for each in zip(*found, strict=True))
    members &= count > 0
    # One level is compared as a level, and all of them as the total.
    kept = (members.sum(axis=1) > 1) & (members @ count < count.sum())
    kept &= np.abs(members @ count - others.count[beside]) < matching.threshold
    return Groups(levels.footprint, levels.table, csr_array(members[kept].astype(np.int32))), beside[kept]


def _solved(matching: Matching, side: int, levels: Groups, others: Groups) -> tuple[Mask, Ints]:
    """By every kind of count that both sides have."""
    both = [(levels.count[:, None], others.count[:, None])]
    for channel in matching.channels:
        (own, are_known), (theirs, are_known_too) = levels.histograms(channel), others.histograms(channel)
        both += [(own, theirs)] if are_known.all() and are_known_too.all() else []
    for link in matching.same_factors:
        rows, their_rows = levels.row(link.factors[side]), others.row(link.factors[1 - side])
        if rows is not None and their_rows is not None:
            both.append((link.pooled(side, rows), link.pooled(1 - side, their_rows)))
    by_level, wanted = map(np.hstack, zip(*both, strict=True))
    return best_unions(by_level, wanted), np.arange(len(others.count))
