"""What every fit takes and gives."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, StrictStr

from tabreg.documents.base import LARGEST_COUNT, Document, Id, Label, Name, Notice, Number
from tabreg.documents.errors import InputError
from tabreg.documents.printing.frames import INTERCEPT as INTERCEPT
from tabreg.documents.printing.frames import THRESHOLD, labelled, statsmodels_label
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
from tabreg.documents.printing.spreadsheet import CELL_CHARACTERS
from tabreg.documents.result import Result
from tabreg.documents.tabulation import Tabulation

# The lists of a result that have a row of its CSV for each entry.
_ESTIMATES = ("coefficients", "thresholds", "normalized", "ratios")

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
    outcome: Name | None = Field(None, description="Another variable of pairwise tables, to be the outcome.")
    terms: list[Name] | None = Field(None, description='Default: all. "a:b" is an interaction, and "x^2" a power.')
    coding: Literal["weighted", "reference", "sum"] = Field(
        "weighted",
        description="What levels are compared with: their weighted mean, a reference level, or their plain mean.",
    )
    reference: dict[Name, Label] = Field({}, description="With `reference` coding. Default: each first level.")
    cluster: Name | None = Field(None, description="The factor that clustered errors are clustered by.")
    sample_size: int | None = Field(
        None, ge=2, le=int(LARGEST_COUNT), description="For a table of weighted totals: the number of respondents."
    )
    design_effect: float | None = Field(
        None, ge=0.01, le=1000, description="For a table from a survey: what its design multiplies variances by."
    )
    confidence: float = Field(0.95, gt=0, lt=1, description="The level of every interval.")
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


@dataclass(frozen=True)
class Refitter:
    """How a fit can predict. It is no part of the fit's value, so all origins are equal."""

    predict: Callable[["Fit", Any], Any] | None = field(default=None, compare=False)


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
    absorbed: list[str] = Field(
        [],
        exclude_if=lambda terms: not terms,
        description="The terms after a formula's `|`, which were fitted and are left out of the estimates.",
    )
    _origin: Refitter = PrivateAttr(default_factory=Refitter)

    @property
    def params(self) -> Any:
        """The estimates, labelled as in statsmodels: a pandas Series, or without pandas a dictionary."""
        return self._by_label(lambda row: row["estimate"])

    @property
    def bse(self) -> Any:
        return self._by_label(lambda row: row["std_error"])

    @property
    def tvalues(self) -> Any:
        return self._by_label(lambda row: row.get("statistic"))

    @property
    def pvalues(self) -> Any:
        return self._by_label(lambda row: row.get("p_value"))

    def conf_int(self, alpha: float | None = None) -> Any:
        """Intervals of level 1 − `alpha`, in the columns 0 and 1. By default they are the fit's own."""
        if alpha is None:
            return self._by_label(lambda row: [row["ci_low"], row["ci_high"]])
        if not 0 < alpha < 1:
            raise InputError("invalid_request", "`alpha` is between 0 and 1: 0.05 gives 95% intervals.")
        from scipy.special import ndtri, stdtrit

        df = getattr(self, "df_inference", None)
        reach = -float(stdtrit(df, alpha / 2) if df else ndtri(alpha / 2))
        return self._by_label(
            lambda row: [
                None if row["ci_low"] is None else row["estimate"] + side * reach * row["std_error"] for side in (-1, 1)
            ]
        )

    def predict(self, exog: Any = None) -> Any:
        """The mean outcome for each row of a data frame, a dictionary of columns, or a list of dictionaries.

        An ordinal fit gives each category's probability. The option `predict` of a fit gives intervals too.
        """
        if self._origin.predict is None:
            detail = "This result was loaded without the figures that it was fitted to. Fit it again to predict."
            raise InputError("invalid_prediction", detail)
        return self._origin.predict(self, exog)

    def absorbing(self, terms: list[str]) -> Self:
        """The same fit, without these terms' estimates."""
        if not terms:
            return self
        changes: dict[str, Any] = {
            name: [row for row in getattr(self, name) if getattr(row, "term", None) not in terms]
            for name in (*_ESTIMATES, "marginal_effects", "starting_values")
            if getattr(self, name, None) and name != "scale_coefficients"
        }
        if self.covariance_matrix:
            kept = [at for at, row in enumerate(self.coefficients) if row.term not in terms]
            changes["covariance_matrix"] = [[self.covariance_matrix[i][j] for j in kept] for i in kept]
        return self.model_copy(update=changes | {"absorbed": terms})

    def _by_label(self, figure_of: Callable[[dict[str, Any]], Any]) -> Any:
        records = self._records()
        labels = [statsmodels_label(row, getattr(self, "coding", None) == "reference") for row in records]
        return labelled(labels, list(map(figure_of, records)))

    @abstractmethod
    def _expected(self) -> list[Any]:
        """What `predict` gives for each of the fit's predictions."""

    def _outcome_label(self) -> str:
        return self.outcome or "y"

    @abstractmethod
    def _title(self) -> str: ...

    def _laid_out(self, coding: str, covariance: str, clusters: int | None, *notes: str) -> Printout:
        title = self._title() + (
            "" if covariance == "classical" else f", {covariance.replace('design', 'design-based')} standard errors"
        )
        sizes = [("Number of obs", cases(self.n)), *([("Number of clusters", cases(clusters))] if clusters else [])]
        coded = [CODINGS[coding]] if any(row.level is not None for row in self.coefficients) else []
        absorbed = [f"Fitted, and not shown: {', '.join(self.absorbed)}."] if self.absorbed else []
        return Printout(
            title,
            [*sizes, *self._statistics()],
            [table for table in self._tables() if table.rows],
            [*absorbed, *coded, *notes, *(f"Warning: {warning.message}" for warning in self.warnings)],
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

    def _csv_rows(self) -> list[Sequence[object]]:
        """A row for each estimate. The fit's own figures repeat on every row, and its warnings are on the first."""
        document = self.model_dump(mode="json")
        estimates = [
            {"part": part, "term": THRESHOLD, "level": "|".join(entry.get("between", ())), **entry}
            for part, entries in document.items()
            if part in _ESTIMATES
            for entry in entries or ()
        ]
        own = [*Coefficient.model_fields, "part"]
        shared = {
            name: value for name, value in document.items() if name not in own and isinstance(value, str | int | float)
        }
        warnings = " ".join(f"[{warning.code}] {warning.message}" for warning in self.warnings)[:CELL_CHARACTERS]
        rows = [[*map(each.get, own), *shared.values(), None if at else warnings] for at, each in enumerate(estimates)]
        return [[*own, *shared, "warnings"], *rows]
