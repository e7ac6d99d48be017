"""For pairs of groups: the fewest records by which they can be apart, and whether their figures differ at all.

`fewest_apart` may understate and `differ` may overstate, since either only adds refusals. Neither may do the reverse.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tabreg.disclosure.differencing.bounds import by_counts, by_squares, by_sum
from tabreg.disclosure.differencing.footprint import TOTAL, VariablePrint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import Matching, VariableLink
from tabreg.disclosure.differencing.pairs import Pairs
from tabreg.disclosure.rules.spread import Mask
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.sketch import column_channel

# Another order of the rows moves a sum of squares or products by far less than this share of its size.
_SAME_SQUARES = 1e-11


def fewest_apart(matching: Matching, pairs: Pairs) -> Ints:
    """The largest of the lower bounds in `bounds`. It stops once every pair is proved to be the threshold apart."""
    apart: Ints = np.abs(pairs.new.count - pairs.old.count)
    for bound in _lower_bounds(matching, pairs):
        apart = np.maximum(apart, bound)
        if (apart >= matching.threshold).all():
            break
    return apart


def differ(matching: Matching, pairs: Pairs) -> Mask:
    """Whether any figure that both releases have is not the same in both."""
    old, new = pairs.old, pairs.new
    changed: Mask = old.count != new.count
    for before, after in count_tables(matching, pairs):
        changed |= (before != after).any(axis=1)
    for channel in matching.channels:
        sealed = old.seals(channel), new.seals(channel)
        changed |= (_by_histograms(pairs, channel, channel) > 0) | (
            (sealed[0] != sealed[1]) & (np.minimum(*sealed) > 0)
        )
    for link in matching.variables:
        changed |= _variable_differs(matching, pairs, link)
    links = [link for link in matching.variables if link.kind != "related" and not link.line]
    for first, second in combinations(links, 2) if _are_totals(pairs) else ():
        size = matching.new.people * matching.sd(first) * matching.sd(second)
        centres = (matching.prints(link)[1].centre for link in (first, second))
        changed |= np.abs(_change_in_products(matching, first, second, *centres)) > _SAME_SQUARES * size
    return changed | _nearly_unweighted(matching, pairs)


def count_tables(matching: Matching, pairs: Pairs) -> Iterator[tuple[Ints, Ints]]:
    """Each group's row of each cross-tabulation that both have; for the totals, the whole tables too."""
    for link in matching.same_factors:
        old, new = pairs.old.row(link.old), pairs.new.row(link.new)
        if old is not None and new is not None:
            yield link.pooled(0, old), link.pooled(1, new)
    for down, across in combinations(matching.same_factors, 2) if _are_totals(pairs) else ():
        if tables := matching.crosstabs(down, across):
            yield tables[0].reshape(1, -1), tables[1].reshape(1, -1)


def _lower_bounds(matching: Matching, pairs: Pairs) -> Iterator[Ints]:
    for channel in matching.channels:
        yield _by_histograms(pairs, channel, channel)
    for old, new in count_tables(matching, pairs):
        yield by_counts(old, new)
    links = [link for link in matching.variables if link.kind == "same" and not link.line]
    links = [link for link in links if matching.prints(link)[1].role != "weighted"]
    for link in links:
        yield _by_sums(matching, pairs, link)
    for first, second in combinations(links, 2) if _are_totals(pairs) else ():
        (centre, reach), (other_centre, other_reach) = (_range(*matching.prints(link)) for link in (first, second))
        change = _change_in_products(matching, first, second, centre, other_centre)
        yield by_sum(change / reach / other_reach, pairs.old.count, pairs.new.count)


def _are_totals(pairs: Pairs) -> bool:
    return pairs.old.table == pairs.new.table == TOTAL


def _by_histograms(pairs: Pairs, old_channel: str, new_channel: str) -> Ints:
    (old, was_known), (new, is_known) = pairs.old.histograms(old_channel), pairs.new.histograms(new_channel)
    return by_counts(old, new) * (was_known & is_known)


def _range(old: VariablePrint, new: VariablePrint) -> tuple[float, float]:
    """The c and h of `bounds`, which hold every value of either dataset. An h of NaN proves nothing."""
    if old.range is None or new.range is None:
        return new.centre, np.nan
    low, high = min(old.range[0], new.range[0]), max(old.range[1], new.range[1])
    centre = (low + high) / 2
    return centre, max(high - centre, centre - low) or np.nan


def _by_sums(matching: Matching, pairs: Pairs, link: VariableLink) -> Ints:
    centre, reach = _range(*matching.prints(link))
    change = pairs.new.powers(link.new, centre) - pairs.old.powers(link.old, centre)
    counts = pairs.old.count, pairs.new.count
    return np.maximum(by_sum(change[:, 0] / reach, *counts), by_squares(change[:, 1] / reach / reach, *counts))


def _change_in_products(
    matching: Matching, first: VariableLink, second: VariableLink, centre: float, other_centre: float
) -> Floats:
    """ΔΣ(x − c)(z − c′) over everyone."""
    sums = []
    for total, v, w in zip(matching.totals, (first.old, first.new), (second.old, second.new), strict=True):
        centred = np.nan if total.footprint.products is None else total.footprint.products[v, w]
        sums.append(centred + total.powers(v, centre)[:, 0] * total.powers(w, other_centre)[:, 0] / total.count)
    return np.asarray(sums[1] - sums[0])


def _variable_differs(matching: Matching, pairs: Pairs, link: VariableLink) -> Mask:
    old, new = matching.prints(link)
    off_line = link.line.misses(pairs.new.count, *matching.means(link, pairs.old, pairs.new)) if link.line else False
    if link.kind == "related" and old.scale != new.scale:
        # Their sums cannot be subtracted, unless one is a recoding of the other.
        if old.is_two_valued and new.is_two_valued:
            before, after = _at_higher_value(pairs.old, link.old), _at_higher_value(pairs.new, link.new)
            apart = np.minimum(np.abs(after - before), np.abs(pairs.new.count - after - before))
        else:
            apart = _by_histograms(pairs, old.channel, new.channel) * (link.line is None)
        # With a further column that is the same for all but a few, as in 52 × (wage + bonus), it is one for the rest.
        for side, own, other in ((pairs.old, old, new), (pairs.new, new, old)):
            for column in set(own.columns) - set(other.columns):
                off_line |= _few_stand_out(side, column_channel(column), matching.threshold)
        return np.asarray(((apart > 0) & (apart < matching.threshold)) | off_line)
    channels = [weight.channel for weight in _weights(pairs)] if new.role == "weighted" else [old.channel, new.channel]
    apart = _by_histograms(pairs, *channels)
    changed = (apart > 0) | _sums_differ(matching, pairs, link) | (not old.has_sums)
    if link.kind == "related" or link.line or new.role == "weighted":
        # Other bounds, units or weights are no difference where they are proved to change enough of the values.
        changed &= np.maximum(apart, _by_sums(matching, pairs, link)) < matching.threshold
    return np.asarray(changed | off_line)


def _sums_differ(matching: Matching, pairs: Pairs, link: VariableLink) -> Mask:
    centre = matching.prints(link)[1].centre
    old, new = pairs.old.powers(link.old, centre)[:, 1], pairs.new.powers(link.new, centre)[:, 1]
    squares_differ = np.abs(new - old) > _SAME_SQUARES * (new + pairs.new.count * matching.sd(link) ** 2)
    return np.asarray(matching.means_differ(link, *matching.means(link, pairs.old, pairs.new)) | squares_differ)


def _at_higher_value(groups: Groups, v: int) -> Floats:
    low, high = groups.footprint.variables[v].range or (np.nan, np.nan)
    return np.rint(groups.powers(v, low)[:, 0] / (high - low))


def _weights(pairs: Pairs) -> list[VariablePrint]:
    """Of the sides that have one."""
    weighted = (
        [each for each in side.footprint.variables if each.role == "weighted"] for side in (pairs.old, pairs.new)
    )
    return [variables[0] for variables in weighted if variables]


def _nearly_unweighted(matching: Matching, pairs: Pairs) -> Mask:
    """Beside an unweighted release, all but a few of a group's weights being one value shows those few."""
    weights = _weights(pairs)
    if not matching.shares_a_variable or len(weights) != 1:
        return np.zeros(len(pairs.new.count), np.bool_)
    side = pairs.old if weights[0] in matching.old.variables else pairs.new
    return _few_stand_out(side, weights[0].channel, matching.threshold)


def _few_stand_out(groups: Groups, channel: str, threshold: int) -> Mask:
    """Whether all of a group's records but a few have one value."""
    histograms, known = groups.histograms(channel)
    others = groups.count - histograms.max(axis=1)
    return np.asarray(known & (others > 0) & (others < threshold) & (2 * others < groups.count))
