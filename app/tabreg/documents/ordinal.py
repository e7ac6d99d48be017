"""The request and result of a fit of ordered categories."""

from typing import Any

from pydantic import Field

from tabreg.documents.likelihood import (
    CategoryScore,
    ChiSquareTest,
    Estimate,
    LatentFit,
    LatentRequest,
    Link,
)
from tabreg.documents.printing.frames import THRESHOLD
from tabreg.documents.printing.layout import (
    PrintedRow,
    figures,
)
from tabreg.documents.tables import Tables


class OrdinalRequest(LatentRequest):
    link: Link = Field("probit", description="The distribution of the latent error.")
    tables: Tables | None = Field(None, description="Two-way tables in which one factor is the outcome.")
    test_proportional_odds: bool | None = Field(
        None, description="Test that every threshold has the same coefficients. Default: unless the table is large."
    )


class Threshold(Estimate):
    between: list[str] = Field(description="The categories below and above.")
    noise_share: float | None = None


class OrdinalFit(LatentFit):
    link: Link
    thresholds: list[Threshold]
    proportional_odds_test: ChiSquareTest | None = None
    category_scores: list[CategoryScore] | None = Field(None, description="For the probit link.")

    def _model_tests(self) -> dict[str, ChiSquareTest | None]:
        name = "Proportional odds " if self.link == "logit" else "Parallel lines "
        return super()._model_tests() | {name: self.proportional_odds_test}

    def _title(self) -> str:
        return f"Ordered {self.link} regression"

    def _expected(self) -> list[Any]:
        return [[each.estimate for each in prediction.probabilities] for prediction in self.predictions]

    def _ancillary_rows(self) -> list[PrintedRow]:
        return [PrintedRow("/cut", " | ".join(each.between), figures(each)) for each in self.thresholds]

    def _records(self) -> list[dict[str, Any]]:
        return super()._records() + [
            {"term": THRESHOLD, "level": "|".join(each.between)} | each.model_dump(exclude={"between"})
            for each in self.thresholds
        ]
