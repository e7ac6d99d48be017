"""What a rule is given."""

from dataclasses import dataclass
from functools import cached_property

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.rules.disguised import TwoValued, two_valued
from tabreg.disclosure.rules.leverage import HatMatrix, parameters_of
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.tabulate.summary import PairwiseSummary, Summary


@dataclass(frozen=True)
class Case:
    candidate: Candidate
    policy: Policy
    limits: Limits

    @property
    def shown(self) -> Summary:
        """Narrowed to what would be published."""
        return self.candidate.shown

    @property
    def declared(self) -> DatasetSpec:
        """The spec before narrowing."""
        return self.candidate.summary.spec

    @property
    def exact(self) -> bool:
        """Or else the counts are rounded."""
        return self.candidate.protection.mode == "exact"

    @cached_property
    def two_valued(self) -> list[TwoValued]:
        return two_valued(self.shown)

    @cached_property
    def hat(self) -> HatMatrix:
        """Of the model with every dummy and numeric covariate of pairwise tables."""
        assert isinstance(self.shown, PairwiseSummary)
        self.limits.require(
            "max_parameters",
            parameters_of(self.shown),
            "Apart from its largest factor, the release has too many levels to check for isolation",
            "Merge levels, or publish fewer factors.",
        )
        return HatMatrix(self.shown)
