"""What every fit takes and gives."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field, StrictStr

from tabreg.documents.base import Document, Id, Label, Name, Notice, Number
from tabreg.documents.printing.frames import frame_of
from tabreg.documents.printing.layout import (
    CODINGS,
    PrintedRow,
    PrintedTable,
    Printout,
    Statistics,
    cases,
    figure,
    figures,
    headings,
)
from tabreg.documents.tabulation import Tabulation

INTERCEPT = "(Intercept)"


Point = dict[Name, StrictStr | Number]


class ContrastWeight(Document):
    term: Name
    level: Label | None = None
    weight: Number


class Contrast(Document):
    """The hypothesis that a weighted sum of the reported coefficients equals `value`."""

    name: Name | None = None
    weights: list[ContrastWeight] = Field(min_length=1, max_length=10_000)
    value: Number = 0


class FitRequest(Document):
    release: Id | None = Field(None, description="A release's name, in place of inline data.")
    tabulation: Tabulation | None = None
    terms: list[Name] | None = Field(None, description='Default: all. "a:b" is an interaction, and "x^2" a power.')
    coding: Literal["weighted", "reference", "sum"] = "weighted"
    reference: dict[Name, Label] = Field({}, description="With `reference` coding. Default: each first level.")
    cluster: Name | None = Field(None, description="The factor that clustered errors are clustered by.")
    confidence: float = Field(0.95, gt=0, lt=1)
    covariance_matrix: bool = Field(False, description="Also give the coefficients' covariance matrix.")
    contrasts: list[Contrast] = Field([], max_length=1000, description="Weighted sums of coefficients to test.")
    predict: list[Point] = Field([], max_length=10_000, description="Covariates' values at which to predict.")

    @property
    def varies_covariates(self) -> bool:
        """Whether it asks about cases other than the table's, whose derived covariates must then follow."""
        return bool(self.predict)


class Coefficient(Document):
    term: str
    level: str | None
    estimate: float | None
    std_error: float | None
    statistic: float | None
    p_value: float | None
    ci_low: float | None
    ci_high: float | None
    noise_share: float | None = Field(
        None, description="The share of the variance that is privacy noise or rounding, and not sampling."
    )


class ContrastTest(Document):
    name: str | None
    value: float = Field(description="What `statistic` and `p_value` test the estimate against.")
    estimate: float | None
    std_error: float | None
    statistic: float | None
    p_value: float | None
    ci_low: float | None
    ci_high: float | None


class Result(Document):
    """It prints as a regression table."""

    def __str__(self) -> str:
        return self.to_text()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def to_text(self, style: Literal["text", "markdown", "latex"] = "text") -> str:
        from tabreg.documents.printing.typesetting import STYLES

        return STYLES[style](self._printout())

    def to_frame(self, library: Literal["polars", "pandas"] = "polars") -> Any:
        """A row for each coefficient."""
        return frame_of(self._records(), library)

    @abstractmethod
    def _printout(self) -> Printout: ...

    @abstractmethod
    def _records(self) -> list[dict[str, Any]]:
        """The rows of `to_frame`."""


# A model's result extends `_title`, `_statistics` and `_tables` to print what it adds.
class Fit(Result):
    outcome: str | None
    n: float
    sigma: float | None
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    confidence: float | None = Field(None, description="The level of every interval.")
    coefficients: list[Coefficient]
    covariance_matrix: list[list[float | None]] | None = Field(None, description="In the order of `coefficients`.")
    contrasts: list[ContrastTest] = []
    warnings: list[Notice]

    @abstractmethod
    def _title(self) -> str: ...

    def _laid_out(self, coding: str, covariance: str, clusters: int | None, *notes: str) -> Printout:
        title = self._title() + ("" if covariance == "classical" else f", {covariance} standard errors")
        sizes = [("Number of obs", cases(self.n)), *([("Number of clusters", cases(clusters))] if clusters else [])]
        coded = [CODINGS[coding]] if any(row.level is not None for row in self.coefficients) else []
        return Printout(
            title,
            [*sizes, *self._statistics()],
            [table for table in self._tables() if table.rows],
            [*coded, *notes, *(f"Warning: {warning.message}" for warning in self.warnings)],
        )

    @abstractmethod
    def _statistics(self) -> Statistics: ...

    @abstractmethod
    def _tables(self) -> Iterator[PrintedTable]: ...

    def _coefficient_table(self, outcome: str, letter: str = "z", *below: PrintedRow) -> PrintedTable:
        rows = [
            PrintedRow(row.term, row.level, figures(row, (row.statistic, row.p_value))) for row in self.coefficients
        ]
        return PrintedTable(outcome, headings("Coefficient", self.confidence, letter), [*rows, *below])

    def _contrast_table(self, letter: str = "z") -> PrintedTable:
        rows = [
            PrintedRow(f"{row.name or number} = {figure(row.value)}", None, figures(row, (row.statistic, row.p_value)))
            for number, row in enumerate(self.contrasts, 1)
        ]
        return PrintedTable("Contrast", headings("Estimate", self.confidence, letter), rows)

    def _records(self) -> list[dict[str, Any]]:
        return [row.model_dump() for row in self.coefficients]
