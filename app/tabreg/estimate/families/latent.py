"""What the families share in which each outcome is an interval of a latent variable z with a known distribution F.

    P = F(z_high) − F(z_low)

Each end's z falls with η and rises with the ancillary parameters. It is linear in them in a family's concave form.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from tabreg.estimate.arrays import Codes, Flags, Floats
from tabreg.estimate.likelihood.distributions import Distribution
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.likelihood.sample import Sample


@dataclass(frozen=True)
class Ends:
    """Each distinct bracket, on the scale that `LatentFamily.end_slopes` takes."""

    low: Floats
    high: Floats
    ancillary: int  # how many such parameters there are

    @property
    def all_open(self) -> bool:
        return not np.isfinite(self.high - self.low).any()

    def by_row(self, sample: Sample) -> tuple[Floats, Floats]:
        """A pooled row has the ends of its whole pool."""
        return sample.hull(self.low[sample.brackets.codes], self.high[sample.brackets.codes])


class LatentFamily(Family):
    distribution: Distribution

    @abstractmethod
    def ends(self, sample: Sample) -> Ends: ...

    @abstractmethod
    def end_slopes(self, ends: Floats, ancillary: int) -> Floats:
        """How the z of the finite `ends` moves with each ancillary parameter, as (ends, ancillary)."""

    @abstractmethod
    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        """The z of a cut point in a row with this linear predictor is the first, by cut, less the second, by row."""

    def barriers(self, sample: Sample) -> tuple[Flags, Flags]:
        low, high = self.ends(sample).by_row(sample)
        return np.isfinite(low), np.isfinite(high)

    def barrier_slopes(self, sample: Sample) -> tuple[Codes, Floats]:
        ends = self.ends(sample)
        both = np.concatenate(ends.by_row(sample))
        values, kinds = np.unique(both[np.isfinite(both)], return_inverse=True)
        return kinds, self.end_slopes(values, ends.ancillary)

    def collapsed(self, sample: Sample) -> Sample | None:
        """Rows with the same bracket are one row."""
        if len(sample.pools[0]):
            return None
        brackets = sample.brackets
        totals = brackets.totals(sample.count)
        within = brackets.totals(sample.count * sample.variance) / totals
        return replace(Sample.of(totals, brackets.lower, brackets.upper), variance=within)

    def standard_eta(self, eta: Floats, ancillary: Floats) -> Floats:
        return self.standardise(np.zeros(0), eta, ancillary)[1]
