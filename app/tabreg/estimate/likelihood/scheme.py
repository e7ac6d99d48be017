"""The brackets in which a fit counts its cases, or predicts them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.likelihood.sample import bracket_label


@dataclass(frozen=True)
class Scheme:
    """Brackets that cover the whole line."""

    cuts: Floats
    labels: list[str]
    has_bounds: bool = True

    @classmethod
    def of(cls, cuts: Floats, closed: str | None = None) -> "Scheme":
        return cls(
            cuts, [bracket_label(*ends, closed) for ends in pairwise([-np.inf, *cuts, np.inf])] if len(cuts) else []
        )

    def reach(self, lower: Floats, upper: Floats) -> tuple[Codes, Codes]:
        """The first and last bracket that each interval takes in."""
        return np.searchsorted(self.cuts, lower, "right"), np.searchsorted(self.cuts, upper)
