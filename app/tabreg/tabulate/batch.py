"""Rows as numbers: what the coder makes of a frame."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.tabulate.moments import Floats, Ints

# As narrow as they can be, since the time goes on moving them through the cache.
Codes = NDArray[np.unsignedinteger[Any]]


@dataclass(frozen=True)
class Sampled:
    """Where each row is in the survey's design."""

    stratum: Ints  # keys, which are all 0 if the design has no such column
    psu: Ints
    replicates: list[Floats]

    def only(self, rows: NDArray[np.bool_]) -> "Sampled":
        return Sampled(self.stratum[rows], self.psu[rows], [weights[rows] for weights in self.replicates])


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
    weight: Floats | None  # the survey weight of each of them; None if the design has none
    sampled: Sampled | None  # None if the spec has no design
    columns: dict[str, Floats]  # as the file has them, where the outcome or a numeric covariate changes them

    @property
    def people(self) -> Floats:
        return np.ones(self.size) if self.frequency is None else self.frequency.astype(np.float64)

    @property
    def total_weight(self) -> Floats:
        """Of each row's people together."""
        return self.people if self.weight is None else self.people * self.weight

    @property
    def outcomes(self) -> list[Floats]:
        """The outcome's column, or none."""
        return [] if self.outcome is None else [self.outcome]
