"""The variance of a total under stratified sampling of primary units (PSUs) with replacement.

With zₕⱼ the total of PSU j among the nₕ of stratum h, and Tₕ = Σⱼ zₕⱼ,

    M = Σₕ nₕ/(nₕ − 1) · (Σⱼ zₕⱼzₕⱼ′ − TₕTₕ′/nₕ).

Applied to an estimator's scores, M is the meat of its sandwich (Binder 1983, International Statistical Review 51), as
in R's `survey` and Stata's `svy`. A PSU with no one in the subpopulation has z = 0, and still counts in nₕ. A stratum
with one PSU adds zz′, its distance from the mean of all PSUs' scores, which is 0: this is R's lonely.psu = "adjust"
and Stata's singleunit(centered), and errs on the large side.
"""

from dataclasses import dataclass

import numpy as np

from tabreg.estimate.arrays import Codes, Floats, sums


@dataclass(frozen=True)
class Strata:
    keys: Codes  # in rising order
    psus: Floats  # nₕ

    def places(self, keys: Codes) -> Codes:
        return np.searchsorted(self.keys, keys)

    def factors(self, keys: Codes) -> Floats:
        """nₕ/(nₕ − 1) for some strata, or 1 for a lone PSU."""
        return (self.psus / np.maximum(self.psus - 1, 1))[self.places(keys)]

    def of_psus(self, keys: Codes, totals: Floats) -> Floats:
        """M, from each PSU's stratum and totals."""
        return self.centred((totals.T * self.factors(keys)) @ totals, keys, totals)

    def centred(self, squares: Floats, keys: Codes, totals: Floats) -> Floats:
        """M, from Σₕ nₕ/(nₕ − 1) Σⱼ zₕⱼzₕⱼ′ and any totals that add up to the strata's."""
        by_stratum = np.array([sums(self.places(keys), column, len(self.keys)) for column in totals.T])
        shares = np.where(self.psus > 1, 1 / np.maximum(self.psus - 1, 1), 0)
        return np.asarray(squares - (by_stratum * shares) @ by_stratum.T)

    def degrees_of_freedom(self, keys: Codes) -> float:
        """PSUs less strata, over the strata that hold someone in the subpopulation, as in Stata."""
        return float((self.psus[np.unique(self.places(keys))] - 1).sum())

    def lone_psus(self, keys: Codes) -> int:
        return int(np.count_nonzero(self.psus[np.unique(self.places(keys))] == 1))
