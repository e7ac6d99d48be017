"""The request and result of a fit whose outcome is known only in brackets."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from tabreg.documents.base import Document, Number, Positive
from tabreg.documents.likelihood import (
    CategoryScore,
    ChiSquareTest,
    ContinuousRequest,
    DistributionName,
    Form,
    LatentFit,
    Method,
    scale_row,
)
from tabreg.documents.printing.layout import (
    PrintedRow,
    PrintedTable,
    figure,
)
from tabreg.documents.shape import Density, FreeDistribution
from tabreg.documents.tables import Tables


class Rounded(Document):
    """The exact values in the tabulation were rounded, so each stands for a bracket."""

    width: Positive
    direction: Literal["nearest", "up", "down"] = "nearest"


class GroupedRequest(ContinuousRequest):
    tables: Tables | None = Field(None, description="Two-way tables in which one factor is the bracket.")
    distribution: DistributionName = Field(
        "normal", description="Of the error. `free` estimates its shape too, as a spline."
    )
    form: Form = Field("linear", description="`log_linear` models the outcome's logarithm.")
    method: Method = Field("ml", description="`ml` is maximum likelihood. Most others are approximations to it.")
    rounded: Rounded | None = Field(None, description="How the exact values were rounded, if they were.")
    scores: list[Number] | None = Field(
        None,
        description="A value for each bracket in rising order, in the outcome's units, for `midpoint` to use or for "
        "Stewart's approximations to start from.",
    )
    known_mean: Number | None = Field(
        None, description="The outcome's mean over all cases, which the fit then matches."
    )
    density: bool = Field(False, description="Also give the fitted density over all cases, as a curve.")
    compare_midpoint: bool = Field(False, description="Also show how far a fit to midpoints would mislead.")
    rank_distributions: bool = Field(False, description="Also rank every distribution and form by AIC.")
    test_cut_points: bool = Field(False, description="Also test the stated cut points against free ones.")


class Marginal(Document):
    """Stewart's normal distribution for the outcome alone."""

    mean: float
    sigma: float


class MidpointDifference(Document):
    term: str
    level: str | None
    estimate: float | None
    midpoint: float | None
    difference_in_std_errors: float | None


class MidpointComparison(Document):
    coarseness: float | None = Field(description="The mean width of the closed brackets over σ, on the model's scale.")
    open_share: float = Field(description="The share of cases in open-ended brackets.")
    sigma: float | None = Field(description="The midpoint fit's.")
    sigma_ratio: float | None = Field(description="The midpoint fit's σ over this fit's.")
    log_likelihood_gap: float | None
    coefficients: list[MidpointDifference]


class RankedDistribution(Document):
    distribution: DistributionName
    form: Form
    log_likelihood: float | None = None
    aic: float | None = None
    delta_aic: float | None = None
    refusal: str | None = Field(None, description="Why this one cannot be fitted.")


class GroupedFit(LatentFit):
    distribution: DistributionName
    form: Form
    method: Method
    sigma_std_error: float | None = None
    sigma_ci_low: float | None = None
    sigma_ci_high: float | None = None
    shape: float | None = Field(None, description="The Weibull's, which is 1/σ.")
    shape_std_error: float | None = None
    shape_ci_low: float | None = None
    shape_ci_high: float | None = None
    log_likelihood_gap: float | None = Field(None, description="How far `log_likelihood` is below the maximum.")
    trace: list[float] | None = Field(None, description="EM's log-likelihood, from the start to the last iteration.")
    marginal: Marginal | None = None
    category_scores: list[CategoryScore] | None = Field(None, description="For the normal distribution.")
    midpoint_comparison: MidpointComparison | None = None
    ranking: list[RankedDistribution] | None = None
    cut_point_test: ChiSquareTest | None = None
    free: FreeDistribution | None = None
    normality_test: ChiSquareTest | None = Field(None, description="The normal, against the free distribution.")
    density: Density | None = None

    def _title(self) -> str:
        method = "" if self.method == "ml" else f", method {self.method}"
        return f"Interval regression ({self.distribution}, {self.form.replace('_', '-')}{method})"

    def _model_tests(self) -> dict[str, ChiSquareTest | None]:
        return super()._model_tests() | {"Cut points ": self.cut_point_test, "Normality ": self.normality_test}

    def _ancillary_rows(self) -> list[PrintedRow]:
        sigma = scale_row("sigma", self.sigma, self.sigma_std_error, self.sigma_ci_low, self.sigma_ci_high)
        rows = sigma + scale_row("shape", self.shape, self.shape_std_error, self.shape_ci_low, self.shape_ci_high)
        for tail in self.free.tails if self.free else []:
            name = f"{tail.side} {'Pareto index' if tail.kind == 'pareto' else 'tail rate'}"
            rows += scale_row(name, tail.rate, None, tail.ci_low, tail.ci_high)
        return rows

    def _outcome_label(self) -> str:
        name = super()._outcome_label()
        return f"log({name})" if self.form == "log_linear" else name

    def _tables(self) -> Iterator[PrintedTable]:
        yield from super()._tables()
        rows = [
            PrintedRow(
                str(number),
                f"{'below' if part.side == 'lower' else 'above'} {part.bound:.15g}",
                [figure(x, "z.4g") for x in (part.probability, part.of_mean, part.of_gini)],
            )
            for number, prediction in enumerate(self.predictions, 1)
            for part in prediction.tails
        ]
        yield PrintedTable("Resting on a tail", ["Probability", "Of the mean", "Of the Gini"], rows)
        rows = [
            PrintedRow(
                f"{row.distribution}, {row.form}", None, [figure(x, ".2f") for x in (row.log_likelihood, row.aic)]
            )
            for row in self.ranking or []
        ]
        yield PrintedTable("Distribution", ["Log likelihood", "AIC"], rows)
        rows = [
            PrintedRow(
                row.term, row.level, [figure(x) for x in (row.estimate, row.midpoint, row.difference_in_std_errors)]
            )
            for row in (self.midpoint_comparison.coefficients if self.midpoint_comparison else [])
        ]
        yield PrintedTable("Midpoints", ["This fit", "Midpoint fit", "Gap in std. err."], rows)
