"""What a private release would cost in precision, before any budget is spent."""

from typing import Literal

from pydantic import Field

from tabreg.documents.base import Document, Label, Name, Notice
from tabreg.documents.release import Merges


class PreviewRequest(Document):
    epsilon: float = Field(gt=0, le=1000, description="The release's ε.")
    delta: float = Field(1e-6, gt=0, lt=1, description="The release's δ.")
    factors: list[Name] | None = Field(None, description="The factors to publish. Default: all.")
    numerics: list[Name] | None = Field(None, description="The numeric covariates to publish. Default: all.")
    merges: Merges = Field({}, description="As in a release.")
    terms: list[Name] | None = Field(None, description="The model to preview. Default: all that is published.")
    coding: Literal["weighted", "reference", "sum"] = "weighted"
    reference: dict[Name, Label] = Field({}, description="With `reference` coding. Default: each first level.")
    confidence: float = Field(0.95, gt=0, lt=1)


class IntervalWidth(Document):
    term: str
    level: str | None
    exact_width: float | None = Field(description="Of the confidence interval without noise.")
    private_width: float | None = Field(description="Null if the noise would swamp it.")
    ratio: float | None


class Preview(Document):
    """Worked out from the exact data, so for the dataset's owner alone."""

    epsilon: float
    delta: float
    fit: Literal["linear", "grouped", "ordinal"]
    count_sd: float = Field(description="The standard deviation of the noise on each count.")
    median_ratio: float | None
    coefficients: list[IntervalWidth]
    warnings: list[Notice]
