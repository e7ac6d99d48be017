"""What a table says of the survey that it comes from. It travels inside the table, so an inline fit knows it too."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tabreg.documents.base import LARGEST_COUNT, Document, Label, Name, NonNegative, Notice, Number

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


class DeclaredModel(Document):
    """A fit that the custodian made on the rows. Post its request to the model's route to read it in any coding.

    The matrices are in coordinates in which X′WX is the identity, made by Gram and Schmidt's method from the constant
    and `columns`. With the `information` U′U there, the covariance is U⁻¹DU⁻ᵀ for the `effects` D.
    """

    model: Name
    options: dict[str, Any] = Field(description="The fields of its request that make it this model.")
    columns: list[ModelColumn] = Field(description="After the intercept. Each factor's first level is the reference.")
    scale_columns: list[ModelColumn] | None = None
    labels: list[Label] | None = Field(None, description="An ordinal outcome's categories, or a binomial one's event.")
    estimates: list[Number] = Field(description="The intercept, `columns`, σ or the thresholds' gaps, `scale_columns`.")
    precision: list[NonNegative] = Field(description="Each is cut to a step of at least so many standard errors.")
    information: Matrix
    covariance: Literal["classical", "robust", "HC0", "HC1", "HC2", "HC3", "clustered", "design"]
    effects: Matrix | None = Field(None, description="Absent for classical errors.")
    df: float | None = Field(None, ge=1, le=LARGEST_COUNT)
    clusters: Respondents | None = None
    caveats: list[Notice] | None = Field(None, description="Warnings from the fit on the rows.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.estimates)
        if size != len(self.precision) or size <= len(self.columns) + len(self.scale_columns or []):
            raise ValueError("`estimates` and `precision` must have a number for each parameter")
        require_square(self.information, size, "`information`")
        require_square(self.effects or self.information, size, "`effects`")
        return self


DeclaredModels = Annotated[list[DeclaredModel] | None, Field(max_length=20)]
