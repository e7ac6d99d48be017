"""What a rule is given."""

from dataclasses import dataclass
from functools import cached_property

from tabreg.disclosure.rules.leverage import HatMatrix
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.tabulate.summary import PairwiseSummary, Summary


@dataclass(frozen=True)
class Case:
    shown: Summary  # narrowed to what would be published
    declared: DatasetSpec  # the spec before narrowing
    policy: Policy
    exact: bool  # or else the counts are rounded
    limits: Limits

    @cached_property
    def hat(self) -> HatMatrix:
        """Of the model with every dummy and numeric covariate of pairwise tables."""
        assert isinstance(self.shown, PairwiseSummary)
        sizes = sorted(map(len, self.shown.levels))
        self.limits.require(
            "max_parameters",
            sum(sizes[:-1]) + len(self.shown.spec.numerics),
            "Apart from its largest factor, the release has too many levels to check for isolation",
            "Merge levels, or publish fewer factors.",
        )
        return HatMatrix(self.shown)
