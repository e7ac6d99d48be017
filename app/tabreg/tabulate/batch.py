"""Rows as numbers: what the coder makes of a frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.tabulate.moments import Floats, Ints

# As narrow as they can be, since the time goes on moving them through the cache.
Codes = NDArray[np.unsignedinteger[Any]]


@dataclass(frozen=True)
class Batch:
    """Complete rows, each of which stands for someone."""

    size: int
    levels: list[list[str]]  # in the order in which they were met; a later batch only adds to them
    codes: list[Codes]  # for each of the spec's `factors`, positions in `levels`
    numerics: list[Floats]
    state: Ints | None  # positions in the outcome's `states`, if it has any
    outcome: Floats | None  # if it is measured
    frequency: Ints | None  # how many people each row is; None if one each
    weight: Floats | None  # what multiplies each row's values in a sum; None if 1

    @property
    def outcomes(self) -> list[Floats]:
        """The outcome's column, or none."""
        return [] if self.outcome is None else [self.outcome]
