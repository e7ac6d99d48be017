"""Whether a few records make up nearly all of a sum.

For contributions x₁ ≥ x₂ ≥ … ≥ 0 with the total T, a sum is dominated by

    an (n, k) rule    if x₁ + … + xₙ ≥ kT. `dominance` is the k of n = 2, and `nk_rules` adds others;
    the p% rule       if T − x₁ − x₂ < (p/100) x₁, where p is `p_percent`: the second could then estimate the first.

See Hundepool et al., Statistical Disclosure Control, Wiley 2012, chapter 4. Where a contribution is not known, an upper
bound stands for it, so a sum passes only if it is proved to.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tabreg.disclosure.rules.spread import ON_THE_LIMIT, Mask
from tabreg.documents.policy import Policy
from tabreg.tabulate.moments import Floats, Ints, nonzero


@dataclass(frozen=True)
class Contributions:
    """To the sum of each of some groups. All but `total` are upper bounds."""

    total: Floats
    first: Floats  # x₁
    two: Floats  # x₁ + x₂
    second: Floats  # x₂, and so each of the later ones

    @classmethod
    def known(cls, largest: Floats, total: Floats) -> Self:
        """`largest` is (groups, 2)."""
        return cls(total, largest[:, 0], largest.sum(axis=1), largest[:, 1])

    @classmethod
    def counted(cls, records: Ints) -> Self:
        """Of so many records that each add 1."""
        return cls.known((records[:, None] > [0, 1]).astype(np.float64), records.astype(np.float64))

    @classmethod
    def bounded(cls, count: Ints, total: Floats, squares: Floats, caps: Floats) -> Self:
        """From m contributions' sum T, their sum of squares Q if it is not NaN, and caps on x₁ and x₂.

        x₁ + … + xₙ ≤ nT/m + √(n(m − n)/m · (Q − T²/m)), by Cauchy and Schwarz (Arnold and Groeneveld, "Bounds on
        expectations of linear systematic statistics based on dependent samples", Annals of Statistics 7, 1979).
        """
        m = np.maximum(count, 1)
        spread = np.maximum(squares - total**2 / m, 0)

        def largest(n: int, cap: Floats) -> Floats:
            by_sums = n * total / m + np.sqrt(n * np.maximum(m - n, 0) / m * spread)
            return np.asarray(np.fmin(np.minimum(total, cap), by_sums))

        two = largest(2, caps.sum(axis=-1))
        return cls(total, largest(1, caps[..., 0]), two, np.minimum(two / 2, caps[..., 1]))

    def share(self, n: int) -> Floats:
        held = self.first if n == 1 else self.two + (n - 2) * self.second
        return np.minimum(held / nonzero(self.total), 1)

    def rest(self) -> Floats:
        """As a percentage of x₁."""
        return 100 * (self.total - self.two) / nonzero(self.first)

    def dominated(self, policy: Policy) -> Mask:
        faulty = (self.rest() < policy.p_percent) & (policy.p_percent > 0)
        for n, share in policy.shares:
            faulty |= self.share(n) >= ON_THE_LIMIT * share
        return np.asarray(faulty & (self.first > 0))
