"""A grouped fit's reading of the outcome: rounded values, positive supports, and the scores given to brackets."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.grouped import GroupedRequest, Rounded
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Flags, Floats, sums
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.sample import (
    MOST_BRACKETS,
    Sample,
    bracket_label,
    empty_brackets,
    read_intervals,
    with_pools,
)
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.postestimation.goodness import EmptyRows

# A value this close to a whole number of widths is on it, but for the rounding of a decimal such as 0.1.
_ON_GRID = 1e-9
# Where the bracket of a rounded value starts, in widths from the value.
_OFFSETS = {"nearest": -0.5, "up": -1.0, "down": 0.0}


def read_brackets(request: GroupedRequest, table: Tabulation) -> Sample:
    """Every row, empty or not."""
    rows = with_pools(read_intervals(table), table)
    if request.rounded:
        rows = _unrounded(rows, request.rounded)
    if table.noise and rows.exact.any():
        raise InputError("unsupported_method", "Under privacy noise a grouped fit needs brackets, not exact values.")
    return rows


def _unrounded(rows: Sample, rounded: Rounded) -> Sample:
    if rows.variance.any() or not rows.exact.any():
        detail = (
            "`rounded` needs rows that each hold one value: equal `lower` and `upper`, or a `mean` with no variance."
        )
        raise InputError("wrong_outcome", detail)
    # Counted in widths, neighbours share a bound to the last digit.
    steps = rows.lower / rounded.width
    steps = np.where(np.abs(steps - np.round(steps)) < _ON_GRID, np.round(steps), steps) + _OFFSETS[rounded.direction]
    lower, upper = np.where(rows.exact, [steps * rounded.width, (steps + 1) * rounded.width], [rows.lower, rows.upper])
    if not (lower <= upper).all() or np.isinf(lower[rows.exact]).any():
        raise InputError("wrong_outcome", "`rounded.width` is too small for values of this size.")
    return replace(rows, lower=lower, upper=upper)


def for_family(rows: Sample, family: LocationScale, noisy: bool) -> Sample:
    """For a positive outcome, a lower bound of 0 or less is an open end. Empty rows outside the support are dropped."""
    if (family.logged or family.distribution is not NORMAL) and (rows.variance * rows.count).any():
        detail = "Means and variances are enough only for the normal distribution in its linear form. Give brackets."
        raise InputError("wrong_outcome", detail)
    if not family.logged:
        return rows
    outside = rows.upper <= 0
    pooled_with_others = np.isin(rows.pool, rows.pool[~outside & (rows.pool >= 0)])
    if len(faults := np.flatnonzero(outside & ((rows.count > 0) | noisy) & ~pooled_with_others)):
        row = faults[0]
        detail = (
            f"Row {rows.rows[row]} has cases at {bracket_label(rows.lower[row], rows.upper[row])!r}, but a log-linear, "
            "exponential or Weibull outcome is above 0. Join that bracket to the next, leave it out, or use a linear "
            "normal or logistic fit."
        )
        raise InputError("non_positive_outcome", detail)
    if pooled_with_others[outside].any():
        rows = _handed_to_pool(rows, outside)
    return replace(rows, lower=np.where(rows.lower > 0, rows.lower, -np.inf)).where(~outside)


def _handed_to_pool(rows: Sample, outside: Flags) -> Sample:
    """A pool's count stays whole when one of its brackets has no probability."""
    members, pool = rows.pools
    count = rows.count.copy()
    inside = np.maximum(sums(pool, np.where(outside[members], 0.0, 1.0)), 1)
    count[members] = (sums(pool, count[members]) / inside)[pool]
    return replace(rows, count=count)


def table_cuts(rows: Sample, sample: Sample) -> Floats:
    """The cut points of all the table's `rows`, or only those of the `sample` if those are too many."""
    return rows.brackets.cuts if len(rows.brackets.cuts) < MOST_BRACKETS else sample.brackets.cuts


def empty_rows(rows: Sample, scheme: Scheme) -> EmptyRows:
    empty = empty_brackets(rows)
    return EmptyRows(empty.rows, *scheme.reach(empty.lower, empty.upper))


def gap_warnings(rows: Sample) -> list[Notice]:
    """For brackets such as 10–19 and 20–29. A gap as wide as a bracket beside it is more likely an empty one."""
    brackets = rows.brackets
    reached = np.maximum.accumulate(brackets.upper)[:-1]
    widths = brackets.upper - brackets.lower
    # Exact values have gaps between them, and mean nothing by it.
    gaps = np.where((widths[:-1] > 0) & (widths[1:] > 0), brackets.lower[1:] - reached, 0)
    everywhere = len(gaps) > 1 and (gaps > 0).all()
    found = np.flatnonzero((gaps > 0) & (everywhere | (gaps < np.minimum(widths[:-1], widths[1:]))))
    if not len(found):
        return []
    low, high = reached[found[0]], brackets.lower[found[0] + 1]
    message = (
        f"The brackets leave gaps, the first from {low:.15g} to {high:.15g}, and the fit takes it that no one is in "
        f"them. If the outcome was rounded, close each gap: here at {(low + high) / 2:.15g}, or at {high:.15g} if it "
        "was rounded down, as age is."
    )
    return [Notice(code="bracket_gaps", message=message)]


def scores_of(given: list[float] | None, rows: Sample, sample: Sample, family: LocationScale) -> Floats | None:
    """The score of each of the sample's brackets. One is given for each of those, or for each of the table's."""
    if given is None:
        return None
    scores = np.array(given)
    listed, used = rows.brackets, sample.brackets
    if len(scores) == len(listed.lower) and not listed.overlap:
        scores = scores[np.searchsorted(listed.upper, used.upper)]
    if len(scores) != len(used.lower):
        detail = f"`scores` needs a value for each of the {len(listed.lower)} brackets, but has {len(given)}."
        raise InputError("invalid_scores", detail)
    if len(faults := np.flatnonzero((scores < used.lower) | (scores > used.upper) | (family.logged & (scores <= 0)))):
        detail = f"The score {scores[faults[0]]:.15g} is not within its bracket, {used.labels()[faults[0]]!r}."
        raise InputError("invalid_scores", detail)
    return scores
