"""An ordinal fit's reading of the outcome: category k of those that hold someone is the interval from k to k + 1."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Flags, Floats, sums
from tabreg.estimate.likelihood.problem import too_noisy
from tabreg.estimate.likelihood.sample import (
    MOST_BRACKETS,
    NOISE_MARGIN,
    Sample,
    bracket_label,
    empty_brackets,
    informative,
    join_pools,
    nothing_to_fit,
    read_intervals,
    with_pools,
)
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.postestimation.goodness import EmptyRows


def read_categories(table: Tabulation, warnings: list[Notice]) -> tuple[Sample, list[str]]:
    count = np.fromiter(table.count, np.float64, len(table.count))
    noisy = table.noise is not None
    sample = with_pools(Sample.of(count, count, count), table)
    used = (sample.count > 0) | noisy
    first, last, names = _declared(table) if table.category is not None else _from_brackets(table, used)
    sample, first, last = sample.where(used), first[used], last[used]
    if table.noise:
        ranks, names = _merge_swamped(first, sample.count, names, table.noise.count_sd, warnings)
    else:
        ranks, names = _drop_empty(np.append(first, last), names, warnings)
    if len(names) > MOST_BRACKETS:
        detail = f"The outcome has {len(names):,} categories, and the most is {MOST_BRACKETS:,}. Merge some."
        raise InputError("too_many_categories", detail)
    sample = join_pools(
        replace(sample, lower=ranks[first].astype(np.float64), upper=(ranks[last] + 1).astype(np.float64))
    )
    if len(names) > 1 and (unknown := (sample.lower == 0) & (sample.upper == len(names))).any():
        lower, upper = np.where(unknown, [[-np.inf], [np.inf]], [sample.lower, sample.upper])
        sample = replace(sample, lower=lower, upper=upper)
    return informative(sample, noisy, warnings), names


def empty_rows(table: Tabulation, sample: Sample, scheme: Scheme) -> EmptyRows:
    """A row takes in each of the scheme's categories that starts within its own bounds."""
    if min(table.count) > 0:
        return EmptyRows(*np.zeros((3, 0), np.intp))
    if table.category is None:
        rows = read_intervals(table)
    else:
        codes = _declared(table)[0].astype(np.float64)
        rows = Sample.of(np.array(table.count), codes, codes + 1)
    starts = np.full(len(scheme.labels), np.inf)
    np.minimum.at(starts, scheme.reach(sample.lower, sample.upper)[0], rows.lower[sample.rows])
    starts = np.minimum.accumulate(starts[::-1])[::-1]
    empty = empty_brackets(with_pools(rows, table))
    return EmptyRows(empty.rows, np.searchsorted(starts, empty.lower), np.searchsorted(starts, empty.upper) - 1)


def _declared(table: Tabulation) -> tuple[Codes, Codes, list[str]]:
    names, column = table.categories or [], table.category or []
    code_of = {name: code for code, name in enumerate(names)}
    try:
        codes = np.fromiter(map(code_of.__getitem__, column), np.intp, len(column))
    except KeyError as missing:
        detail = f"Row {column.index(missing.args[0])} is in the category {missing}, which `categories` lacks."
        raise InputError("unknown_category", detail) from None
    return codes, codes, names


def _from_brackets(table: Tabulation, used: Flags) -> tuple[Codes, Codes, list[str]]:
    """Each row's first and last category. A bracket that takes in the bounds of others spans several."""
    rows = read_intervals(table)
    if rows.variance.any():
        raise InputError("wrong_outcome", "An ordinal fit needs categories or brackets, not means and variances.")
    if not (used & (np.isfinite(rows.lower) | np.isfinite(rows.upper))).any():
        raise nothing_to_fit()
    brackets = rows.where(used).brackets
    first, last = np.zeros((2, len(used)), np.intp)
    if not brackets.overlap:
        first[used] = brackets.codes
        return first, first, brackets.labels(table.closed)
    # The categories are the finest brackets, which have no other's bound inside them.
    bounds = np.union1d(brackets.lower, brackets.upper)
    low, high = np.searchsorted(bounds, brackets.lower), np.searchsorted(bounds, brackets.upper)
    finest = np.zeros(len(bounds), bool)
    finest[low[high == low + 1]] = True
    runs = (finest[low] & finest[high - 1]) | (np.isinf(brackets.lower) & np.isinf(brackets.upper))
    if table.noise or (high == low).any() or not runs.all():
        detail = (
            "Some brackets overlap and are not runs of finer ones, so they are not categories. Use the grouped fit."
        )
        raise InputError("overlapping_brackets", detail)
    starts, ends = bounds[finest], bounds[np.flatnonzero(finest) + 1]
    first[used] = np.searchsorted(starts, brackets.lower)[brackets.codes]
    last[used] = np.searchsorted(ends, brackets.upper, "right")[brackets.codes] - 1
    return first, last, [bracket_label(*bounds, table.closed) for bounds in zip(starts, ends, strict=True)]


def _drop_empty(codes: Codes, names: list[str], warnings: list[Notice]) -> tuple[Codes, list[str]]:
    filled = np.bincount(codes, minlength=len(names)) > 0
    if not filled.all():
        empty = listed(names[at] for at in np.flatnonzero(~filled))
        message = f"Categories that hold no one have no threshold of their own, and were left out: {empty}."
        warnings.append(Notice(code="empty_category", message=message))
    return np.cumsum(filled) - 1, [names[at] for at in np.flatnonzero(filled)]


def _merge_swamped(
    codes: Codes, count: Floats, names: list[str], sd: float, warnings: list[Notice]
) -> tuple[Codes, list[str]]:
    """Joins neighbours until each total stands clear of its noise. The model still holds for what is joined."""
    totals, rows = (sums(codes, each, len(names)) for each in (count, np.ones(len(count))))
    ranks = np.zeros(len(names), np.intp)
    start = rank = 0
    for end in range(1, len(names) + 1):
        ranks[end - 1] = rank
        if totals[start:end].sum() > NOISE_MARGIN * sd * np.sqrt(rows[start:end].sum()):
            start = end
            rank += 1
    if rank < 2:
        raise too_noisy()
    ranks = np.minimum(ranks, rank - 1)
    merged = [" + ".join(names[at] for at in np.flatnonzero(ranks == each)) for each in range(rank)]
    if rank < len(names):
        message = (
            f"Privacy noise swamps some categories, so they were joined: {listed(sorted(set(merged) - set(names)))}."
        )
        warnings.append(Notice(code="noise_swamps_category", message=message))
    return ranks, merged
