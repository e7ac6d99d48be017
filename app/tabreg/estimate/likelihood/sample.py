"""The outcome of a tabulation as arrays: a count and an interval for each row that bears on the likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Flags, Floats, sums
from tabreg.estimate.design.spreads import spreads_of
from tabreg.grouping import distinct, group_rows

# A noisy count within this many standard deviations of 0 cannot be told from none: chance gives more once in 740 times.
NOISE_MARGIN = 3
# A thousand cut points. With more, an outcome is as good as continuous, and is not listed or given thresholds.
MOST_BRACKETS = 1001
# Stands in for a count that noise made 0 or less, where a weight must be positive but should count for next to nothing.
_TOKEN_COUNT = 1e-3


@dataclass(frozen=True)
class Brackets:
    """A sample's distinct intervals in rising order, and which of them each row has."""

    lower: Floats
    upper: Floats
    codes: Codes

    @property
    def overlap(self) -> bool:
        return bool((self.lower[1:] < self.upper[:-1]).any())

    @property
    def cuts(self) -> Floats:
        bounds = np.union1d(self.lower, self.upper)
        return bounds[np.isfinite(bounds)]

    def totals(self, values: Floats) -> Floats:
        return sums(self.codes, values, len(self.lower))

    def labels(self, closed: str | None = None) -> list[str]:
        return [bracket_label(*ends, closed) for ends in zip(self.lower, self.upper, strict=True)]


@dataclass(frozen=True)
class Sample:
    rows: Codes  # positions in the tabulation
    count: Floats
    lower: Floats  # an open end is infinite
    upper: Floats
    variance: Floats  # of the exact values that a row summarises, with divisor `count`
    pool: Codes  # −1, or a number shared by rows whose counts are known only as their sum

    @classmethod
    def of(cls, count: Floats, lower: Floats, upper: Floats) -> "Sample":
        return cls(np.arange(len(count)), count, lower, upper, np.zeros(len(count)), np.full(len(count), -1))

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, chosen: Flags) -> "Sample":
        if chosen.all():
            return self
        figures = (column[chosen] for column in (self.count, self.lower, self.upper, self.variance))
        count, lower, upper, variance = figures
        return Sample(self.rows[chosen], count, lower, upper, variance, self.pool[chosen])

    @cached_property
    def n(self) -> float:
        """Whole, if only the sharing out of counts among rows kept it from being so."""
        total = float(self.count.sum())
        return float(round(total)) if abs(total - round(total)) < 1e-14 * total else total

    @cached_property
    def exact(self) -> Flags:
        return np.asarray(self.lower == self.upper)

    @cached_property
    def weight(self) -> Floats:
        """The counts, made positive where noise did not leave them so. For starting values and summaries."""
        return np.where(self.count > 0, self.count, _TOKEN_COUNT)

    @cached_property
    def brackets(self) -> Brackets:
        lowers, low = distinct(self.lower)
        uppers, high = distinct(self.upper)
        if len(lowers) == len(uppers) and np.array_equal(low, high):
            return Brackets(lowers, uppers, low)
        codes, members = group_rows([low, high], len(self))
        return Brackets(self.lower[members], self.upper[members], codes)

    @cached_property
    def pools(self) -> tuple[Codes, Codes]:
        """The positions of the pooled rows, and the pool of each, numbered from 0."""
        members = np.flatnonzero(self.pool >= 0)
        return members, np.unique(self.pool[members], return_inverse=True)[1]

    def hull(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The rows' bounds, with those of a pooled row widened to take in its whole pool."""
        members, pool = self.pools
        if len(members):
            low, high = low.copy(), high.copy()
            for bound, widest, start in ((low, np.minimum, np.inf), (high, np.maximum, -np.inf)):
                ends = np.full(len(members), start)
                widest.at(ends, pool, bound[members])
                bound[members] = ends[pool]
        return low, high


def bracket_label(lower: float, upper: float, closed: str | None = None) -> str:
    """`closed` is the end that belongs to a bracket, if that is known."""
    if lower == upper:
        return f"{lower:.15g}"
    if lower == -np.inf:
        return f"{upper:.15g} or less" if closed == "right" else f"below {upper:.15g}"
    if upper == np.inf:
        return f"{lower:.15g} or more" if closed == "left" else f"above {lower:.15g}"
    return f"{lower:.15g} to {upper:.15g}"


def floats(column: list[float | None] | None, size: int) -> Floats:
    """NaN for null."""
    return np.full(size, np.nan) if column is None else np.fromiter(column, np.float64, size)


def read_intervals(tabulation: Tabulation) -> Sample:
    """Every row, empty or not. A row with a mean is an exact value."""
    if tabulation.category is not None:
        detail = "This tabulation's outcome is a `category`, which has no bounds: use the ordinal fit."
        raise InputError("wrong_outcome", detail)
    count = np.fromiter(tabulation.count, np.float64, len(tabulation.count))
    lower, upper = floats(tabulation.lower, len(count)), floats(tabulation.upper, len(count))
    if len(reversed_rows := np.flatnonzero(lower > upper)):
        row = reversed_rows[0]
        detail = f"Row {row} has `lower` {lower[row]:.15g} above `upper` {upper[row]:.15g}. Are the two swapped?"
        raise InputError("reversed_bounds", detail)
    sample = Sample.of(count, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))
    return sample if tabulation.mean is None else _with_means(sample, tabulation)


def _with_means(sample: Sample, tabulation: Tabulation) -> Sample:
    count = sample.count
    size = len(sample)
    mean, spread = floats(tabulation.mean, size), spreads_of(tabulation)
    has_mean = ~np.isnan(mean)
    bounded = (np.isfinite(sample.lower) | np.isfinite(sample.upper)) & ~(sample.exact & (sample.lower == mean))
    if len(both := np.flatnonzero(has_mean & bounded & (count != 0))):
        detail = f"Row {both[0]} has both a `mean` and a bracket. Give each row one or the other."
        raise InputError("wrong_outcome", detail)
    if len(lacking := np.flatnonzero(has_mean & np.isnan(spread) & (count > 0))):
        detail = f"Row {lacking[0]} has a `mean` of several cases but no `variance`. Give 0 if they are all equal."
        raise InputError("missing_variance", detail)
    spread = np.where(has_mean & (count > 0), spread, 0.0)
    lower, upper = np.where(has_mean, mean, sample.lower), np.where(has_mean, mean, sample.upper)
    return replace(sample, lower=lower, upper=upper, variance=spread)


def with_pools(sample: Sample, tabulation: Tabulation) -> Sample:
    """Shares each pool's count evenly among its rows, which the likelihood never looks at one by one."""
    if tabulation.pool is None:
        return sample
    numbers: dict[int, int] = {}
    pool = np.array([-1 if each is None else numbers.setdefault(each, row) for row, each in enumerate(tabulation.pool)])
    members = np.flatnonzero(pool >= 0)
    if len(members) and tabulation.noise:
        raise InputError("invalid_pool", "A table with privacy noise cannot also have a `pool`.")
    for name, column in tabulation.covariates.items():
        for row in members:
            if column[row] != column[pool[row]]:
                detail = f"Rows {pool[row]} and {row} share a `pool` but differ in {name!r}. A pool lies in one cell."
                raise InputError("invalid_pool", detail)
    count = sample.count.copy()
    first = pool[members]
    count[members] = sums(first, count[members])[first] / np.bincount(first)[first]
    return replace(sample, count=count, pool=pool)


def join_pools(sample: Sample) -> Sample:
    """Joins a pool's neighbouring brackets into one row. A pool whose brackets all adjoin becomes an ordinary row."""
    members, pool = sample.pools
    if not len(members):
        return sample
    order = np.lexsort((sample.lower[members], pool))
    members, pool = members[order], pool[order]
    same_pool = pool[1:] == pool[:-1]
    gap = sample.lower[members[1:]] - sample.upper[members[:-1]]
    if len(faults := members[np.append(same_pool & (gap < 0), False) | sample.exact[members]]):
        detail = f"Row {sample.rows[faults[0]]} is in a `pool`, whose rows must be brackets that do not overlap."
        raise InputError("invalid_pool", detail)
    starts = np.flatnonzero(np.append(True, ~same_pool | (gap > 0)))
    count, upper, numbers = sample.count.copy(), sample.upper.copy(), sample.pool.copy()
    count[members[starts]] = np.add.reduceat(count[members], starts)
    upper[members[starts]] = np.maximum.reduceat(upper[members], starts)
    numbers[members[np.bincount(pool[starts])[pool] == 1]] = -1
    kept = sample.pool < 0
    kept[members[starts]] = True
    return replace(sample, count=count, upper=upper, pool=numbers).where(kept)


def informative(sample: Sample, noisy: bool, warnings: list[Notice]) -> Sample:
    """Leaves out the rows that say nothing. Under noise a count of 0 is a measurement like any other."""
    sample = join_pools(sample if noisy else sample.where(sample.count > 0))
    unbounded = np.isinf(sample.lower) & np.isinf(sample.upper)
    if lost := sample.count[unbounded].sum():
        message = (
            f"{lost:.15g} cases were left out, the first in row {sample.rows[unbounded][0]}, because their bracket is "
            "open at both ends and so says nothing about the outcome."
        )
        warnings.append(Notice(code="unbounded_rows", message=message))
    if unbounded.all():
        raise nothing_to_fit()
    return sample.where(~unbounded)


def empty_brackets(rows: Sample) -> Sample:
    """The rows that hold no one and have a bound, with their pools joined."""
    return join_pools(
        rows.where((rows.count == 0) & (rows.lower < rows.upper) & np.isfinite([rows.lower, rows.upper]).any(axis=0))
    )


def nothing_to_fit() -> InputError:
    return InputError("not_identified", "No row has both a count above 0 and an outcome, so there is nothing to fit.")
