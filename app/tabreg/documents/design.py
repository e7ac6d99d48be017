"""What a custodian declares of the way the rows were sampled."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tabreg.documents.base import Document, Name, Positive, require_distinct


class ReplicateWeights(Document):
    columns: Annotated[list[Name], Field(min_length=2, max_length=1000)] = Field(
        description="Each is a whole weight, not a multiplier of `weight`."
    )
    scale: Positive = Field(description="The variance is `scale` × Σ(replicate − estimate)².")


class DesignSpec(Document):
    """Each is a column of the file, and optional: with none the errors are robust, and with `psu` alone clustered."""

    weight: Name | None = Field(None, description="The survey weight. A row with the weight 0 is nobody.")
    strata: Name | None = None
    psu: Name | None = Field(None, description="The primary sampling unit, or cluster, within its stratum.")
    replicate_weights: ReplicateWeights | None = None

    @property
    def replicates(self) -> list[str]:
        return self.replicate_weights.columns if self.replicate_weights else []

    @property
    def weight_columns(self) -> list[str]:
        return [self.weight, *self.replicates] if self.weight else []

    @property
    def label_columns(self) -> list[str]:
        return [column for column in (self.strata, self.psu) if column]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.replicate_weights and (self.strata or self.psu or not self.weight):
            raise ValueError("`replicate_weights` need `weight`, and take the place of `strata` and `psu`")
        if self.strata and self.strata == self.psu:
            raise ValueError("`strata` and `psu` must be different columns")
        require_distinct(self.weight_columns, "the columns of weights")
        return self
