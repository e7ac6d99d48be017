"""What the engine needs of a tabulation that was reconstructed from two-way tables, and so was never counted."""

from dataclasses import dataclass
from typing import Literal, Protocol

from tabreg.documents.likelihood import GoodnessOfFit, Reconstruction
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.family import Family

Cause = Literal["privacy noise", "rounding"]


@dataclass(frozen=True)
class Uncertainty:
    """What the tables add to the errors, in the likelihood's own parameters."""

    information: Floats  # in place of the likelihood's own
    sampled: Floats  # the covariance that sampling the cells adds to the total score
    cause: Cause | None
    noise: Floats | None  # the covariance of their errors in the total score, and then in the totals X′1


class Origin(Protocol):
    @property
    def tables(self) -> Tables:
        """As they were published."""

    def settled(self, family: Family, optimum: Optimum) -> Optimum:
        """The maximum on the counts that agree with both it and the tables. Its likelihood's sample has them."""

    def uncertainty(self, optimum: Optimum) -> Uncertainty: ...

    def tested(self, goodness: GoodnessOfFit, optimum: Optimum) -> GoodnessOfFit:
        """With the test of what the tables show in place of that of the cells."""

    def description(self) -> Reconstruction | None:
        """None if the tables are the whole cross-classification."""
