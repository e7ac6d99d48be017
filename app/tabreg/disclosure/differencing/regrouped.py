"""Groups that two footprints both give the sums of, although no factor of theirs has the same labels in both.

These pairs only add refusals. Both sides must have a measured variable in common.
"""

from collections.abc import Iterator
from itertools import product

from tabreg.disclosure.differencing.footprint import CELLS, FactorPrint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import Matching
from tabreg.disclosure.differencing.pairs import MOST_LEVELS_CROSSED, Pairs, all_near, is_same_split, own_factors
from tabreg.disclosure.differencing.selections import unions_near
from tabreg.grouping import group_rows

# Many unrelated columns are "yes" or "no", so a factor needs this many labels to be known by them.
_FEWEST_LABELS = 3


def regrouped_pairs(matching: Matching) -> Iterator[Pairs]:
    yield from _recoded(matching)
    for side in (0, 1):
        yield from _crossed(matching, side)
        yield from _selected(matching, side)


def _recoded(matching: Matching) -> Iterator[Pairs]:
    """Factors that are made of a common column in other ways, or that are another column with the same labels."""
    old, new = matching.with_values
    # The records at one value of an outcome show no more than the levels do, unless some finer variable is summed.
    has_sums = any(not matching.prints(link)[1].is_two_valued for link in matching.variables if link.kind == "same")
    for i, j in product(own_factors(matching, 0, old), own_factors(matching, 1, new)):
        first, second = old.factors[i], new.factors[j]
        is_renamed = first.members == second.members and len(first.members) >= _FEWEST_LABELS
        is_recoded = _is_recoded(first, second) and (has_sums or not (first.is_outcome or second.is_outcome))
        if not (is_recoded or (is_renamed and old.people != new.people)) or is_same_split(matching, i, j):
            continue
        levels = Groups.chosen(old, i), Groups.chosen(new, j)
        if is_recoded:
            yield from all_near(*levels, matching.threshold)
            for side in (0, 1):
                yield from _beside_unions(matching, side, levels[side], levels[1 - side])
        else:
            yield Pairs(*levels)


def _is_recoded(first: FactorPrint, second: FactorPrint) -> bool:
    """But not one column that is cut at other points, which `pairs` compares."""
    is_cut_otherwise = first.is_ordered and second.is_ordered and (first.is_cut or second.is_cut)
    return (
        not set(first.columns).isdisjoint(second.columns)
        and not (is_cut_otherwise and first.columns == second.columns)
        and len(first.members) * len(second.members) <= MOST_LEVELS_CROSSED
    )


def _crossed(matching: Matching, side: int) -> Iterator[Pairs]:
    """That side's cells of some columns, beside the levels of a factor that the other side makes of them."""
    own, other = matching.totals[side].footprint, matching.totals[1 - side].footprint
    if own.cells is None:
        return
    for j in own_factors(matching, 1 - side, other):
        columns, levels = set(other.factors[j].columns), Groups.chosen(other, j)
        parents = [codes for i, codes in enumerate(own.cells.codes.T) if set(own.factors[i].columns) <= columns]
        if len(parents) > 1:
            target, first = group_rows(parents, len(parents[0]))
            if len(first) * len(levels.count) <= MOST_LEVELS_CROSSED:
                both = Groups.pooled(own, CELLS, target, len(first)), levels
                yield from all_near(both[side], both[1 - side], matching.threshold)


def _selected(matching: Matching, side: int) -> Iterator[Pairs]:
    """The smaller dataset's total, beside unions of that side's levels and each value of a variable with two."""
    whole, total = matching.with_values[side], matching.totals[1 - side]
    for j in own_factors(matching, side, whole) if whole.people > total.footprint.people else ():
        both = Groups.chosen(whole, j), total
        yield from _beside_unions(matching, side, *both)
        # `pairs` has compared the levels of its own factors.
        if j >= len(matching.totals[side].footprint.factors):
            yield from all_near(both[side], both[1 - side], matching.threshold)


def _beside_unions(matching: Matching, side: int, levels: Groups, others: Groups) -> Iterator[Pairs]:
    # The only union of two levels is the total.
    if len(levels.count) > 2:
        unions, beside = unions_near(matching, side, levels, others)
        both = unions, others.at(beside)
        yield from [Pairs(both[side], both[1 - side])] if len(beside) else []
