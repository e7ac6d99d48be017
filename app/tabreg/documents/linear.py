"""Linear fits, the moment matrix, and comparisons of two fits."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from tabreg.documents.base import Document, Id, Label, Name, Notice
from tabreg.documents.fit import Coefficient, Fit, FitRequest
from tabreg.documents.printing.layout import (
    CODINGS,
    PrintedRow,
    PrintedTable,
    Printout,
    Statistics,
    cases,
    estimates_table,
    figure,
    figures,
    headings,
    tests_table,
)
from tabreg.documents.result import Result
from tabreg.documents.tables import Tables

Covariance = Literal["classical", "robust", "HC0", "HC1", "HC2", "HC3", "clustered", "design"]


class LinearRequest(FitRequest):
    tables: Tables | None = None
    covariance: Literal["auto", Covariance] = Field(
        "auto",
        description="`auto` is `design` for a table that has one, and otherwise `classical`. `robust` is HC1, as in "
        "Stata. Naming a `cluster` implies `clustered`.",
    )
    endogenous: list[Name] = Field(
        [], max_length=100, description="For two-stage least squares: the covariates that `instruments` stand in for."
    )
    instruments: list[Name] = Field(
        [], max_length=100, description="Terms that move `endogenous`, and are not in the model. `terms` omits them."
    )

    @property
    def varies_covariates(self) -> bool:
        """An instrument moves an endogenous covariate, and with it those that derive from it."""
        return bool(self.predict or self.endogenous)

    @model_validator(mode="after")
    def _check_instruments(self) -> Self:
        if bool(self.endogenous) != bool(self.instruments):
            raise ValueError("`endogenous` and `instruments` come together")
        return self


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


class FirstStage(Document):
    """The test that the instruments do not move an endogenous column, given the exogenous terms."""

    term: str
    level: str | None = Field(description="A factor has a column for each level but its largest.")
    f_statistic: float | None
    df: int
    df_inference: float | None
    p_value: float | None
    partial_r_squared: float | None


class Overidentification(Document):
    """The χ² test that the instruments agree with one another."""

    test: Literal["sargan", "hansen"]
    statistic: float | None
    df: int
    p_value: float | None


class LinearFit(Fit):
    coefficients: list[LinearCoefficient]  # type: ignore[assignment]
    coding: Literal["weighted", "reference", "sum"]
    covariance: Covariance
    clusters: int | None
    standard_errors: str | None = Field(None, description="What the standard errors are, in words.")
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
    first_stages: list[FirstStage] | None = Field(None, description="Of two-stage least squares.")
    overidentification: Overidentification | None = Field(None, description="If there are instruments to spare.")

    def _printout(self) -> Printout:
        # Plain errors go without saying.
        is_noisy = any(row.noise_share is not None for row in self.coefficients)
        notes = [f"Standard errors: {self.standard_errors}"] * is_noisy
        return self._laid_out(self.coding, self.covariance, self.clusters, *notes)

    def _expected(self) -> list[Any]:
        return [each.estimate for each in self.predictions]

    def _title(self) -> str:
        return "Instrumental variables (2SLS) regression" if self.first_stages else "Linear regression"

    def _statistics(self) -> Statistics:
        denominator = "inf" if self.df_inference is None else f"{self.df_inference:.15g}"
        yield f"F({self.df_model}, {denominator})", figure(self.f_statistic, ".2f")
        yield "Prob > F", figure(self.f_p_value, ".4f")
        yield "R-squared", figure(self.r_squared, "z.4f")
        yield "Adj R-squared", figure(self.adjusted_r_squared, "z.4f")
        yield "Root MSE", figure(self.sigma)
        if test := self.overidentification:
            yield f"{test.test.capitalize()} chi2({test.df})", figure(test.statistic, ".2f")
            yield "Prob > chi2", figure(test.p_value, ".4f")

    def _tables(self) -> Iterator[PrintedTable]:
        letter = "t" if self.df_inference else "z"
        yield self._coefficient_table(self.outcome or "y", letter)
        yield tests_table("F", ((test.term, test.df, test.f_statistic, test.p_value) for test in self.term_tests))
        stages = [
            PrintedRow(
                each.term, each.level, [str(each.df), figure(each.f_statistic, ".2f"), figure(each.p_value, ".4f")]
            )
            for each in self.first_stages or []
        ]
        yield PrintedTable("First stage", ["df", "F", "P>F"], stages)
        yield self._contrast_table(letter)
        predictions = ((str(number), None, each) for number, each in enumerate(self.predictions, 1))
        yield estimates_table("Prediction", self.confidence, predictions)


class MomentMatrixRequest(Document):
    release: Id | None = Field(None, description="A release's name, in place of inline tables.")
    tables: Tables | None = None
    outcome: Name | None = Field(None, description="Another of the tables' variables, to be the outcome.")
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

    def _printout(self) -> Printout:
        rows = [
            PrintedRow(
                row.term,
                row.level,
                [figure(row.first), figure(row.second), *figures(row, (row.statistic, row.p_value))],
            )
            for row in self.differences
        ]
        tables = [
            PrintedTable(
                self.first.outcome or "y", ["First", "Second", *headings("Difference", self.confidence)], rows
            ),
            tests_table("chi2", ((test.term, test.df, test.chi_squared, test.p_value) for test in self.term_tests)),
        ]
        messages = dict.fromkeys(each.message for each in [*self.warnings, *self.first.warnings, *self.second.warnings])
        return Printout(
            "Two linear regressions compared",
            [("Number of obs, first", cases(self.first.n)), ("Number of obs, second", cases(self.second.n))],
            [table for table in tables if table.rows],
            [CODINGS[self.first.coding], *(f"Warning: {message}" for message in messages)],
        )

    def _records(self) -> list[dict[str, Any]]:
        return [row.model_dump() for row in self.differences]
