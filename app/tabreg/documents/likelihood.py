"""What the requests and results of all the likelihood fits share."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from tabreg.documents.base import Document, Name, Notice
from tabreg.documents.dataset import CutPoints
from tabreg.documents.fit import Coefficient, Fit, FitRequest
from tabreg.documents.printing.layout import (
    PrintedRow,
    PrintedTable,
    Printout,
    Statistics,
    WithInterval,
    estimates_table,
    figure,
    figures,
    tests_table,
)
from tabreg.documents.shape import TailPart

DistributionName = Literal["normal", "logistic", "exponential", "weibull", "free"]
Form = Literal["linear", "log_linear"]
Link = Literal["probit", "logit", "cloglog"]
Method = Literal["ml", "em", "initial", "moment", "two_iterations", "two_step", "midpoint", "sheppard", "rank_one"]
Covariance = Literal["classical", "robust", "clustered", "design"]

# In standard errors.
_DOUBTFUL = 1
_TEST_NAMES = {"likelihood_ratio": "LR", "wald": "Wald", "score": "score"}


class LikelihoodRequest(FitRequest):
    covariance: Literal["auto", Covariance] = Field(
        "auto",
        description="`auto` is `design` for a table that has one, and otherwise `classical`. The others are as in "
        "Stata. Naming a `cluster` implies `clustered`.",
    )
    term_tests: Literal["auto", "likelihood_ratio", "wald", "none"] = Field(
        "auto", description="`auto` is likelihood ratio, but Wald for very large tables and for sandwich errors."
    )
    drop_separated: bool = Field(False, description="Leave out cells whose estimate is infinite, and fit the rest.")
    marginal_effects: bool = Field(False, description="Also give each covariate's average marginal effects.")

    @property
    def covariance_kind(self) -> Covariance:
        return "clustered" if self.cluster else "classical" if self.covariance == "auto" else self.covariance

    @property
    def varies_covariates(self) -> bool:
        return bool(self.predict) or self.marginal_effects


class LatentRequest(LikelihoodRequest):
    scale_terms: list[Name] = Field([], description="Covariates of log σ, written like `terms`. Default: none.")


class ContinuousRequest(LatentRequest):
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.25, 0.5, 0.75], max_length=99, description="The quantiles that each prediction gives."
    )
    cut_points: CutPoints | None = Field(
        None, description="The brackets of predictions and marginal effects. Default: the table's."
    )


class Estimate(Document):
    estimate: float | None
    std_error: float | None
    ci_low: float | None
    ci_high: float | None


class Quantile(Estimate):
    probability: float


class Probability(Estimate):
    bracket: str


class Prediction(Document):
    linear_predictor: Estimate
    mean: Estimate | None = Field(description="Tobit: E(W), with the limits applied. Ordinal: null.")
    quantiles: list[Quantile]
    probabilities: list[Probability]
    non_limit_probability: Estimate | None = None
    gini: Estimate | None = Field(None, description="For an outcome that the model keeps at 0 or above.")
    tails: list[TailPart] = Field(
        [], description="With a free distribution: what the mean and `gini` owe to each tail."
    )


class MarginalEffect(Document):
    """The mean over all cases of a numeric covariate's slope, or of a level's difference from `against`."""

    term: str
    level: str | None
    against: str | None
    mean: Estimate | None
    probabilities: list[Probability]
    non_limit_probability: Estimate | None = None


def _labelled(name: str, figures: Prediction | MarginalEffect) -> list[tuple[str, str | None, WithInterval]]:
    named = [("mean", figures.mean), ("Pr(not at a limit)", figures.non_limit_probability)]
    if isinstance(figures, Prediction):
        named += [("Gini", figures.gini)]
        named += [(f"quantile {each.probability:g}", each) for each in figures.quantiles]
    named += [(f"Pr({each.bracket})", each) for each in figures.probabilities]
    return [(name, label, estimate) for label, estimate in named if estimate]


def scale_row(name: str, value: float | None, *error_and_ends: float | None) -> list[PrintedRow]:
    error, *ends = map(figure, error_and_ends)
    return [] if value is None else [PrintedRow(f"/{name}", None, [figure(value), error, "", "", *ends])]


class ChiSquareTest(Document):
    test: Literal["likelihood_ratio", "wald", "score"]
    statistic: float | None
    df: int
    p_value: float | None


class TermChiSquare(ChiSquareTest):
    term: str


class BracketCount(Document):
    bracket: str
    lower: float | None
    upper: float | None
    observed: float
    expected: float


class GoodnessOfFit(Document):
    brackets: list[BracketCount]
    groups: int = Field(description="The test compares counts in this many groups by bracket.")
    grouped_by: Literal["cell", "linear_predictor", "two_way_tables"]
    pearson: float | None
    deviance: float | None
    df: int | None
    p_value: float | None = Field(description="Of `pearson`.")
    small_expected_share: float = Field(description="Of expected counts below 5. Above 0.2, `p_value` is rough.")


class Convergence(Document):
    iterations: int
    largest_gradient: float | None = Field(description="Of the log-likelihood, on the internally scaled design.")
    condition_number: float | None = Field(description="Of the information matrix, scaled to a unit diagonal.")


class CategoryScore(Document):
    bracket: str
    score: float = Field(description="The mean over its cases of the latent outcome's conditional expectation.")


class Reconstruction(Document):
    """The fit is that of a full cross-classification that was reconstructed from two-way tables."""

    cells: int = Field(description="The combinations of the factors' levels that it holds.")
    sampled: bool = Field(description="They are a sample, as there are too many to hold. The errors allow for that.")
    sensitivity: float = Field(
        description="The most that a coefficient moves, in standard errors, if the model has no part in spreading the "
        "cells over the brackets."
    )
    measured_gap: float | None = Field(
        description="The custodian found every estimate of this model within so many standard errors of the rows'."
    )

    def notices(self) -> list[Notice]:
        message = (
            "This fit is reconstructed from two-way tables, and is not exactly that of the rows. It assumes that the "
            "factors have no interaction of three ways or more, among themselves or with the outcome."
        )
        if self.measured_gap is not None:
            message += f" The custodian found its estimates within {self.measured_gap:g} standard errors of the rows'."
        notices = [Notice(code="reconstruction", message=message)]
        if (doubt := self.sensitivity if self.measured_gap is None else self.measured_gap) > _DOUBTFUL:
            message = (
                f"The fit on the rows may be about {doubt:.2g} standard errors from this one. The normal "
                "distribution depends least on what the tables do not show, and a declared model not at all."
            )
            notices.append(Notice(code="doubtful_reconstruction", message=message))
        return notices


class LikelihoodFit(Fit):
    coding: Literal["weighted", "reference", "sum"]
    covariance: Covariance
    clusters: int | None = None
    df_inference: float | None = Field(
        None, description="A design's degrees of freedom. Null where the normal is used."
    )
    standard_errors: str = Field(description="What the standard errors are, in words.")
    parameters: int
    null_log_likelihood: float | None = None
    null_test: ChiSquareTest | None = Field(None, description="Against the model with no covariates.")
    term_tests: list[TermChiSquare] = []
    goodness_of_fit: GoodnessOfFit | None = None
    predictions: list[Prediction] = []
    marginal_effects: list[MarginalEffect] = []
    convergence: Convergence
    reconstruction: Reconstruction | None = None

    def _printout(self) -> Printout:
        return self._laid_out(self.coding, self.covariance, self.clusters, f"Standard errors: {self.standard_errors}")

    def _model_tests(self) -> dict[str, ChiSquareTest | None]:
        """By the words that go before each one's name."""
        return {"": self.null_test}

    def _statistics(self) -> Statistics:
        for name, test in self._model_tests().items():
            if test and test.df:
                yield f"{name}{_TEST_NAMES[test.test]} chi2({test.df})", figure(test.statistic, ".2f")
                yield "Prob > chi2", figure(test.p_value, ".4f")
        if (goodness := self.goodness_of_fit) and goodness.df:
            yield f"Goodness of fit chi2({goodness.df})", figure(goodness.pearson, ".2f")
            yield "Prob > chi2", figure(goodness.p_value, ".4f")
        yield "Log likelihood", figure(self.log_likelihood, ".4f")
        yield "AIC", figure(self.aic, ".2f")

    def _ancillary_rows(self) -> list[PrintedRow]:
        """They go below the coefficients."""
        return []

    def _expected(self) -> list[Any]:
        return [each.mean and each.mean.estimate for each in self.predictions]

    def _tables(self) -> Iterator[PrintedTable]:
        letter = "t" if self.df_inference else "z"
        yield self._coefficient_table(self._outcome_label(), letter, *self._ancillary_rows())
        statistic = "Wald chi2" if any(test.test == "wald" for test in self.term_tests) else "LR chi2"
        yield tests_table(statistic, ((test.term, test.df, test.statistic, test.p_value) for test in self.term_tests))
        yield self._contrast_table(letter)
        rows = [row for number, each in enumerate(self.predictions, 1) for row in _labelled(str(number), each)]
        yield estimates_table("Prediction", self.confidence, rows)
        rows = []
        for effect in self.marginal_effects:
            against = "" if effect.level is None else f" ({effect.level} vs {effect.against})"
            rows += _labelled(effect.term + against, effect)
        yield estimates_table("Marginal effect", self.confidence, rows)


class LatentFit(LikelihoodFit):
    scale_coefficients: list[Coefficient] = Field(
        [], description="Of log σ, with `scale_terms`. `sigma` is then the geometric mean of the cases' σ."
    )
    scale_test: ChiSquareTest | None = Field(None, description="Against a constant scale.")

    def _model_tests(self) -> dict[str, ChiSquareTest | None]:
        return super()._model_tests() | {"Constant scale ": self.scale_test}

    def _tables(self) -> Iterator[PrintedTable]:
        coefficients, *others = super()._tables()
        rows = [
            PrintedRow(row.term, row.level, figures(row, (row.statistic, row.p_value)))
            for row in self.scale_coefficients
        ]
        yield from (coefficients, PrintedTable("log(sigma)", coefficients.headings, rows), *others)

    def _records(self) -> list[dict[str, Any]]:
        return super()._records() + [
            row.model_dump() | {"term": f"(Scale) {row.term}"} for row in self.scale_coefficients
        ]
