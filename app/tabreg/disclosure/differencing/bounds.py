"""The fewest records by which two groups can be apart, given one kind of figure.

Two groups are k records apart if taking r records out of one and putting a in gives the other, with k = max(a, r) as
small as can be. A changed record is one out and one in. Let d = |a − r|, which is the difference of the two counts.

Counts. Sort the records into classes in any fixed way: by the levels of a factor, or by the buckets of a histogram.
The classes gain at most a records in all, and lose at most r. So k is at least the larger of the gains and the losses.

Sums. Let every value x of either group be within h of a centre c. A record that goes in or out moves Σ(x − c) by at
most h, and a + r = 2k − d, so |ΔΣ(x − c)| ≤ (2k − d)h. Likewise |ΔΣ(x − c)(z − c′)| ≤ (2k − d)hh′. And Σ(x − c)² gains
at most ah² and loses at most rh², so |ΔΣ(x − c)²| ≤ kh².
"""

import numpy as np

from tabreg.tabulate.moments import Floats, Ints

# Taken off a bound from sums, for each record summed, so that a rounding error never raises it.
_ERROR_A_RECORD = 1e-9


def by_counts(old: Ints, new: Ints) -> Ints:
    """The last axis is the classes."""
    change = new - old
    return np.asarray(np.maximum(change.clip(min=0).sum(axis=-1), (-change).clip(min=0).sum(axis=-1)))


def by_sum(change: Floats, old: Ints, new: Ints) -> Ints:
    """`change` is ΔΣ(x − c) / h or ΔΣ(x − c)(z − c′) / hh′, between groups of `old` and `new` records."""
    return _at_least((np.abs(change) + np.abs(new - old)) / 2, old + new)


def by_squares(change: Floats, old: Ints, new: Ints) -> Ints:
    """`change` is ΔΣ(x − c)² / h²."""
    return _at_least(np.abs(change), old + new)


def _at_least(records: Floats, summed: Ints) -> Ints:
    """A sum that is not known is NaN, and proves nothing."""
    return np.ceil(np.fmax(records - _ERROR_A_RECORD * summed, 0)).astype(np.int64)
