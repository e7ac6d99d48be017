"""Measured variables that are factors in disguise, so that their sums give counts.

With two values a < b, a group of n records whose mean is m has n(m − a)/(b − a) at b, however the two are coded. Only
two values reach Bhatia and Davis's bound on the variance, (b − m)(m − a) ("A better bound on the variance", American
Mathematical Monthly 107, 2000). And where a variable is mostly zero, a group's sum is that of the few who are not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.rules.spread import ON_THE_LIMIT, Spread
from tabreg.disclosure.sketched import Sketched, sketched_cells, sketched_levels
from tabreg.documents.dataset import NumericSpec, OutcomeSpec, number_label
from tabreg.tabulate.moments import Floats, Ints, Moments, nonzero
from tabreg.tabulate.sketch import ZERO_BUCKET, channels_of, variable_channel
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary

# Beyond this ratio of the values to their gap, the sums at each value cannot be told apart in doubles.
_FARTHEST_FROM_ZERO = 1e6


@dataclass(frozen=True)
class TwoValued:
    v: int
    name: str
    low: float
    high: float
    origin: float

    @property
    def labels(self) -> list[str]:
        return [number_label(self.low), number_label(self.high)]

    def counts(self, groups: Moments) -> Ints:
        """(groups, 2): the records at the lower value and at the higher."""
        share = (groups.mean[:, self.v] - (self.low - self.origin)) / (self.high - self.low)
        highs = np.rint(groups.count * share).astype(np.int64)
        return np.column_stack([groups.count - highs, highs])

    def centred_sums(self, shown: PairwiseSummary) -> Floats:
        """(2, variables): Σ(x − x̄) among the records at each value."""
        return np.outer([-1, 1], shown.products[self.v] / (self.high - self.low))

    def crosstab(self, other: "TwoValued", shown: PairwiseSummary) -> Ints:
        count, theirs = self.counts(shown.total)[0], other.counts(shown.total)[0]
        highs = count * theirs[1] / shown.people + self.centred_sums(shown)[:, other.v] / (other.high - other.low)
        return np.asarray(np.rint(np.column_stack([count - highs, highs])), np.int64)

    def split(self, weighed: Floats, everyone: Floats) -> Floats:
        """(2, …): Σg at each value, from Σwg over everyone, where w is this variable, and from Σg."""
        if max(abs(self.low), abs(self.high)) > _FARTHEST_FROM_ZERO * (self.high - self.low):
            return np.full((2, *everyone.shape), np.nan)
        highs = (weighed - self.low * everyone) / (self.high - self.low)
        return np.stack([everyone - highs, highs])


@dataclass(frozen=True)
class MostlyZero:
    v: int
    name: str
    counts: list[Ints]  # for each of the Summary's `groups`, the records that are proved not to be zero


def two_valued(shown: Summary) -> list[TwoValued]:
    found = []
    for v, variable in enumerate(shown.spec.measured):
        whole = Spread(shown.total, shown.origin, v)
        bound = -shown.people * whole.deviations[0, 0] * whole.deviations[0, 2]
        if whole.varies[0] and whole.squares[0] >= ON_THE_LIMIT * bound:
            found.append(TwoValued(v, variable.name, whole.ends[0, 2], whole.ends[0, 0], shown.origin[v]))
    return found


def mostly_zero(candidate: Candidate) -> list[MostlyZero]:
    """Those that may be zero for over half the records. A group with no sketch has at least (Σ|x|)² / Σx² others."""
    shown, found = candidate.shown, []
    sketches = cache(partial(_sketches, candidate))
    for v, variable in enumerate(shown.spec.measured):
        spreads = [Spread(groups, shown.origin, v) for groups in shown.groups()]
        counts = [_fewest_not_zero(spread) for spread in spreads]
        if 2 * max(each.sum() for each in counts) >= shown.people:
            continue
        has_zeros = any(((spread.ends == 0) & (spread.count[:, None] > 1)).any() for spread in spreads)
        channel = _channel(candidate, variable)
        for table, (sketched, spread) in enumerate(zip(sketches(), spreads, strict=False)):
            zeros = sketched.of(sketched.sketch.histograms[:, channel, ZERO_BUCKET])
            counts[table] = np.where(sketched.known, spread.count - zeros, counts[table])
            has_zeros |= bool(zeros.any())
        if has_zeros and 2 * max(each.sum() for each in counts) < shown.people:
            found.append(MostlyZero(v, variable.name, counts))
    return found


def three_valued(candidate: Candidate) -> Iterator[tuple[str, int, Ints]]:
    """A variable's name, one of the Summary's `groups` that has its sum and its sum of squares, and (groups, 3) counts.

    With the count, those two sums are three equations in the numbers at the three values.
    """
    shown = candidate.shown
    if (sketch := candidate.summary.sketch) is None:
        return
    for variable in shown.spec.measured:
        has_square = isinstance(variable, NumericSpec) and square_is_published(variable, shown.spec.numerics)
        if has_square or isinstance(shown, CellsSummary):
            histograms = sketch.histograms[:, _channel(candidate, variable)]
            filled = np.flatnonzero(histograms.any(axis=0))
            if len(filled) == 3 and (sketches := _sketches(candidate))[0].known.all():
                yield from ((variable.name, at, each.of(histograms[:, filled])) for at, each in enumerate(sketches))


def square_is_published(numeric: NumericSpec, numerics: list[NumericSpec]) -> bool:
    return any((other.source, other.power) == (numeric.source, 2 * numeric.power) for other in numerics)


def _sketches(candidate: Candidate) -> list[Sketched]:
    """For each of the Summary's `groups`, or none."""
    if isinstance(candidate.shown, CellsSummary):
        return list(filter(None, [sketched_cells(candidate)]))
    return sketched_levels(candidate) or []


def _channel(candidate: Candidate, variable: OutcomeSpec | NumericSpec) -> int:
    return channels_of(candidate.summary.spec).index(variable_channel(variable))


def crossed_sums(candidate: Candidate) -> Floats | None:
    """The sketch's `crossed`, for the variables that are shown."""
    summary = candidate.summary
    if summary.sketch is None or summary.sketch.crossed is None:
        return None
    columns = [summary.spec.column_of(variable.name) for variable in candidate.shown.spec.measured]
    return summary.sketch.crossed[:, columns][..., columns]


def _fewest_not_zero(spread: Spread) -> Ints:
    by_sums = np.ceil(ON_THE_LIMIT * spread.absolute**2 / nonzero(spread.raw_squares)).astype(np.int64)
    return np.where((spread.ends[:, 2] > 0) | (spread.ends[:, 0] < 0), spread.count, by_sums)
