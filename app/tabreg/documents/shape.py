"""What a grouped fit says of its distribution's shape."""

from typing import Literal

from pydantic import Field

from tabreg.documents.base import Document


class Tail(Document):
    """The shape beyond the outermost cut point, which no bracket shows."""

    side: Literal["lower", "upper"]
    kind: Literal["pareto", "exponential"] = Field(description="Pareto in the log-linear form.")
    rate: float = Field(
        description="The Pareto index, or the exponential's rate for each unit of the outcome. With `scale_terms` it "
        "is that of a case whose scale is `sigma`."
    )
    ci_low: float | None
    ci_high: float | None


class FreeDistribution(Document):
    effective_parameters: float = Field(description="Of the shape, beyond a location and a scale. The normal has 0.")
    smoothing: float = Field(description="The weight of the penalty on roughness, as REML chose it.")
    tails: list[Tail]


class TailPart(Document):
    """How much of a prediction rests on a tail: the figure less what it would be with those cases at `bound`."""

    side: Literal["lower", "upper"]
    bound: float = Field(description="The table's outermost cut point on that side.")
    probability: float | None = Field(description="Of a case beyond `bound`.")
    of_mean: float | None = Field(description="In the outcome's units.")
    of_gini: float | None


class Density(Document):
    """The fitted density of the outcome over all cases, as a curve."""

    values: list[float] = Field(description="Of the outcome, in rising order.")
    densities: list[float]
