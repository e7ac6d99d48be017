"""The thresholds of the disclosure rules."""

from pydantic import Field

from tabreg.documents.base import Document


class Policy(Document):
    """In a request, the fields that are given may only tighten the operator's policy."""

    threshold: int = Field(10, ge=1, le=1_000_000_000, description="The smallest non-zero count.")
    residual_df: int = Field(10, ge=0, le=1_000_000_000, description="The fewest residual degrees of freedom.")
    dominance: float = Field(0.9, gt=0, le=1, description="The two largest must hold under this share of a total.")
    p_percent: float = Field(10, ge=0, le=1000, description="The rest must be at least this percent of the largest.")
    leverage: float = Field(1 / 3, gt=0, le=1, description="Every record's leverage must be provably under this.")
    block_group_disclosure: bool = False
    block_empty_cells: bool = False
    epsilon: float | None = Field(
        None, gt=0, le=1000, description="Caps the ε of a dataset's private releases together, at δ = 1e-6."
    )
