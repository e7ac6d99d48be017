"""What a table says of the survey that it comes from. It travels inside the table, so an inline fit knows it too."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tabreg.documents.base import LARGEST_COUNT, Document, Label, Name, NonNegative, Number

Matrix = list[list[Number]]
Respondents = Annotated[int, Field(strict=True, ge=0, le=int(LARGEST_COUNT))]


def require_square(matrix: Matrix, size: int, what: str) -> None:
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ValueError(f"{what} must have {size} rows of {size} numbers")


class ModelColumn(Document):
    term: Name
    level: Label | None = None


class DesignEffects(Document):
    """D = L⁻¹VL⁻ᵀ for the linear model with every covariate: V is the design's covariance, and LLᵀ the classical one.

    L is the inverse of the upper Cholesky factor of X′WX/σ², where X is the constant and then `columns`.
    """

    columns: list[ModelColumn]
    matrix: Matrix
    psu_factor: Name | None = Field(None, description="The factor whose levels are the PSUs, if there is one.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_square(self.matrix, len(self.columns) + 1, "`matrix`")
        return self


class SurveyDesign(Document):
    weighted: bool = Field(description="Counts are then sums of weights, and means and variances are weighted.")
    respondents: Respondents = Field(description="The sample's size. Weighted variances have this less 1 as divisor.")
    independent: bool = Field(False, description="There are no strata or clusters, so its errors are the robust ones.")
    df: float | None = Field(None, ge=1, le=LARGEST_COUNT, description="PSUs less strata, or replicates less 1.")
    design_effect: NonNegative = Field(description="The mean ratio of a design-based variance to the classical one.")
    effects: DesignEffects | None = Field(None, description="Without these, fits can use only `design_effect`.")
