"""Finds totals by arithmetic, whatever they are called. Each level is a column of the matrix."""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from itertools import pairwise
from math import log2, sqrt

import numpy as np

from tabreg.read.published.cube import Floats

# A coincidence is not believed unless it is rarer than one in 2 to this power, after allowing for the search.
_CONVINCING_BITS = 7
_SLIPS_FORGIVEN = 0.05
_SEARCH_EVERYWHERE_UP_TO = 1000
# Every subset is tried among this many levels, and least squares among up to the second number.
_MOST_FOR_SUBSETS = 14
_MOST_FOR_REGRESSION = 300
_LINES_REGRESSED = 2000


def rounding_unit(values: Floats) -> float:
    """What the figures are all multiples of: 1, 5, 100, 0.1."""
    known = np.unique(values[np.isfinite(values)])
    units = (1000, 100, 50, 10, 5, 3, 1, 0.1, 0.01, 0.001)
    return next((unit for unit in units if np.allclose(known / unit, np.round(known / unit), rtol=0, atol=1e-6)), 1e-6)


def slack(totals: Floats, parts: int, unit: float) -> Floats:
    """How far rounding, and the noise that offices add, can put a sum from its total."""
    return np.maximum(0.02 * totals, unit * (parts + 1) / 2 + 6 * min(unit, 1) * sqrt(parts))


def adds_up(total: Floats, parts: Floats, unit: float) -> bool:
    """To within 0.1% or rounding over the table as a whole, and within the slack in each line."""
    difference = parts.sum(axis=1) - total
    known = ~np.isnan(difference)
    rounding = min(unit * sqrt(known.sum() * parts.shape[1]), 0.01 * total[known].sum())
    is_close = abs(difference[known].sum()) <= max(0.001 * total[known].sum(), rounding)
    is_slip = abs(difference[known]) > slack(total[known], parts.shape[1], unit)
    return bool(total[known].sum() > 0 and is_close and is_slip.mean() <= _SLIPS_FORGIVEN)


def evidence(total: Floats, parts: Floats, unit: float) -> float:
    """In bits, how much closer `parts` add up to `total` than unrelated counts of that size would."""
    difference = np.nansum(parts, axis=1) - total
    is_whole = ~np.isnan(parts).any(axis=1)
    is_slip = np.where(is_whole, abs(difference), difference) > slack(total, parts.shape[1], unit)
    if is_slip.mean() > _SLIPS_FORGIVEN:
        return 0
    telling = is_whole & (total > 0) & ~is_slip
    if not telling.any():
        telling = total > 0
    if not telling.any() or (np.nansum(parts, axis=0) > 0).sum() < min(2, parts.shape[1]):
        return 0
    width = unit + 4 * np.sqrt(np.mean(difference[telling] ** 2))
    bits = np.log2(np.sqrt(4 * np.pi * total[telling]) / width)
    # An exact match is worth more than its figures' sizes say; a near one less, as its width was fitted to it.
    return float(np.maximum(bits, 2).sum() + 2 if width < 1.001 * unit else bits.sum() - 2)


def find_sums(
    matrix: Floats, candidates: set[int], unit: float, expected: Collection[int] = ()
) -> dict[int, list[int]]:
    """Each of `candidates` that is the sum of a run of other levels, with that run. Subtotals nest to any depth.

    For those that are `expected` to be totals, it is enough that the figures agree.
    """
    sizes = np.nansum(matrix, axis=0)
    active = list(range(matrix.shape[1]))
    found: dict[int, list[int]] = {}
    ends = np.concatenate([[0], np.cumsum(sizes)])
    # Smallest first: by the time that a total is tried, its subtotals stand in for their parts.
    for level in sorted(candidates, key=lambda each: sizes[each]):
        place = bisect_left(active, level)
        if sizes[level] <= 0 or active[place : place + 1] != [level]:
            continue
        for run, tries in _runs(active, ends, place):
            agrees = level in expected and tries <= 2 * len(active) and adds_up(matrix[:, level], matrix[:, run], unit)
            if agrees or evidence(matrix[:, level], matrix[:, run], unit) > _CONVINCING_BITS + log2(tries):
                found[level] = run
                inside = set(run)
                active = [each for each in active if each not in inside]
                ends = np.concatenate([[0], np.cumsum(sizes[active])])
                break
    return found


def _runs(active: list[int], ends: Floats, place: int) -> Iterator[tuple[list[int], int]]:
    """Runs whose sizes add up to about that at `place`, each with the number of such runs that chance is offered."""
    count = len(active)
    size = ends[place + 1] - ends[place]
    if count > 2 and abs(ends[-1] - 2 * size) <= 0.1 * size:
        yield active[:place] + active[place + 1 :], 1 if place in (0, count - 1) else count
    stop = place + 1 + _nearest(ends[place + 1 :], ends[place + 1] + size)
    start = _nearest(ends[: place + 1], ends[place] - size)
    for first, last in ((place + 1, stop), (start, place)):
        if last - first > 1 and abs(ends[last] - ends[first] - size) <= 0.1 * size:
            yield active[first:last], 2 * count
    # For a small level, some run somewhere always has the right size.
    if count <= min(_SEARCH_EVERYWHERE_UP_TO, size):
        stops = np.minimum(np.searchsorted(ends, ends + size * 0.999), count)
        for first in np.flatnonzero(abs(ends[stops] - ends - size) <= size * 0.001).tolist():
            if stops[first] - first > 1 and not first <= place < stops[first]:
                yield active[first : stops[first]], count**2


def _nearest(rising: Floats, target: float) -> int:
    above = min(int(np.searchsorted(rising, target)), len(rising) - 1)
    return above - 1 if above and target - rising[above - 1] < rising[above] - target else above


def scattered_sums(matrix: Floats, candidates: set[int], unit: float) -> dict[int, list[int]]:
    """As `find_sums`, for parts that may stand anywhere, as in a list by the alphabet."""
    order = np.argsort(np.nansum(matrix, axis=0), kind="stable").tolist()
    whole = matrix[~np.isnan(matrix).any(axis=1)][:_LINES_REGRESSED]
    found: dict[int, list[int]] = {}
    if len(order) <= _MOST_FOR_SUBSETS:
        search, tried = subsets_near, order
    elif len(order) <= min(_MOST_FOR_REGRESSION, len(whole) - 2):
        # The diagonal of R is what the smaller levels leave unexplained of each level, which for a sum is rounding.
        unexplained = abs(np.diag(np.linalg.qr(whole[:, order], mode="r")))
        is_spanned = unexplained <= np.maximum(1e-3 * np.linalg.norm(whole[:, order], axis=0), unit)
        search, tried = _regressed, [at for at, spanned in zip(order, is_spanned, strict=True) if spanned][-50:]
    else:
        return found
    for level in (at for at in tried if at in candidates):
        smaller = [at for at in order[: order.index(level)] if at not in found]
        for places in search(whole[:, level], whole[:, smaller]) if len(smaller) > 1 and len(whole) else ():
            parts = [smaller[place] for place in places]
            tries = len(order) * 2 ** min(len(smaller), _MOST_FOR_SUBSETS)
            if evidence(matrix[:, level], matrix[:, parts], unit) > _CONVINCING_BITS + log2(tries):
                found[level] = parts
                break
    return found


def subsets_near(total: Floats, parts: Floats) -> list[list[int]]:
    """The few sets of two or more parts whose sums come nearest to the total, line by line."""
    count = parts.shape[1]
    if count > _MOST_FOR_SUBSETS:
        return []
    members = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    members = members[members.sum(axis=1) > 1]
    # |Pm − t|² = m′P′Pm − 2m′P′t + t′t, so no subset needs a pass over the lines.
    misses = ((members @ (parts.T @ parts)) * members).sum(axis=1) - 2 * members @ (parts.T @ total)
    return [np.flatnonzero(each).tolist() for each in members[np.argsort(misses, kind="stable")[:8]]]


def _regressed(total: Floats, parts: Floats) -> list[list[int]]:
    members = np.flatnonzero(np.linalg.lstsq(parts, total, rcond=None)[0] > 0.5).tolist()
    return [members] if len(members) > 1 else []


def repeated_levels(matrix: Floats, levels: list[int], unit: float) -> list[int]:
    """Levels with the same figures as the next one: in a hierarchy, a region and its only district."""
    return [
        first
        for first, second in pairwise(levels)
        if np.array_equal(matrix[:, first], matrix[:, second], equal_nan=True)
        and evidence(matrix[:, first], matrix[:, [second]], unit) > _CONVINCING_BITS
    ]


def first_breakdown(matrix: Floats, unit: float) -> int | None:
    """How many levels come before others that count the same cases again, as when age groups follow the sexes."""
    ends = np.cumsum(np.nansum(matrix, axis=0))
    if len(matrix) < 2 or np.unique(np.nan_to_num(matrix), axis=1).shape[1] < matrix.shape[1]:
        return None
    for size in range(2, min(len(ends) - 1, 100)):
        stop = _nearest(ends, 2 * ends[size - 1]) + 1
        if (
            stop - size > 1
            and evidence(matrix[:, :size].sum(axis=1), matrix[:, size:stop], unit) > 2 * _CONVINCING_BITS
        ):
            return size
    return None
