"""Linear fits, the moment matrix, and comparisons of two fits."""

from typing import Literal

from pydantic import Field

from tabreg.documents.base import Document, Id, Label, Name, Notice
from tabreg.documents.fit import Coefficient, Fit, FitRequest, Result
from tabreg.documents.tables import Tables

Covariance = Literal["classical", "robust", "HC0", "HC1", "HC2", "HC3", "clustered"]


class LinearRequest(FitRequest):
    tables: Tables | None = None
    covariance: Covariance = Field(
        "classical", description="`robust` is HC1, as in Stata. Naming a `cluster` implies `clustered`."
    )


class LinearCoefficient(Coefficient):
    count: float | None = Field(None, description="The cases at this level of a main effect.")
    raw_difference: float | None = Field(
        None, description="The level's effect with no other term: in `weighted` coding, its mean less the overall mean."
    )


class TermTest(Document):
    """The test of a term, given every term that does not contain it."""

    term: str
    df: int
    sum_of_squares: float | None
    f_statistic: float | None
    p_value: float | None


class LinearPrediction(Document):
    estimate: float | None
    std_error: float | None
    ci_low: float | None = Field(description="With `ci_high`, the interval for the mean outcome.")
    ci_high: float | None
    prediction_low: float | None = Field(description="With `prediction_high`, the interval for one new case.")
    prediction_high: float | None


class LinearFit(Fit):
    coefficients: list[LinearCoefficient]  # type: ignore[assignment]
    coding: Literal["weighted", "reference", "sum"]
    covariance: Covariance
    clusters: int | None
    df_model: int
    df_residual: float
    df_inference: float | None = Field(description="Of the t and F distributions. Null where the normal is used.")
    r_squared: float | None
    adjusted_r_squared: float | None
    f_statistic: float | None
    f_p_value: float | None
    model_sum_of_squares: float | None
    residual_sum_of_squares: float | None
    term_tests: list[TermTest]
    predictions: list[LinearPrediction]


class MomentMatrixRequest(Document):
    release: Id | None = Field(None, description="A release's name, in place of inline tables.")
    tables: Tables | None = None
    terms: list[Name] | None = Field(None, description="Default: all.")
    reference: dict[Name, Label] = Field({}, description="The level that each factor leaves out. Default: its last.")


class MomentRow(Document):
    term: str
    level: str | None


class MomentMatrix(Document):
    """Boulet and Robillard's Ω = [Z:Y]'[Z:Y]."""

    n: float
    names: list[str] = Field(description="Of the rows and columns: the constant, the columns of Z, the outcome.")
    rows: list[MomentRow] = Field(description="The same, as terms and levels.")
    matrix: list[list[float | None]]
    reference: dict[str, str] = Field(description="The level that each factor leaves out.")
    warnings: list[Notice]


class CompareRequest(Document):
    """Two fits of independent samples, in the same coding."""

    first: LinearRequest
    second: LinearRequest
    confidence: float = Field(0.95, gt=0, lt=1)


class Difference(Coefficient):
    """`estimate` is `second` less `first`."""

    first: float | None
    second: float | None


class TermComparison(Document):
    """The Wald test that a term's effects are the same in both samples."""

    term: str
    df: int
    chi_squared: float | None
    p_value: float | None


class Comparison(Result):
    confidence: float
    differences: list[Difference]
    term_tests: list[TermComparison]
    first: LinearFit
    second: LinearFit
    warnings: list[Notice]
