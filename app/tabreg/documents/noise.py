"""How published figures differ from the true ones. It travels inside the table, so an inline fit knows it too."""

from typing import Annotated

from pydantic import Field

from tabreg.documents.base import Count, Document, Name, Number
from tabreg.documents.dataset import Bounds

LARGEST_NOISE = 1e9
Scale = Annotated[float, Field(strict=True, ge=1e-9, le=LARGEST_NOISE)]


class Rounding(Document):
    base: int = Field(ge=2, le=1000, description="Every count is rounded at random to a multiple of this.")
    random_means: bool | None = Field(
        None, description="Means were rounded at random too, and not to the nearest step, so they have no bias."
    )
    two_valued: dict[Name, Bounds] | None = Field(
        None, description="The variables that have only these two values. The number at each is rounded as a count is."
    )
    within: dict[Name, list[list[Number]]] | None = Field(
        None,
        description="For factors with many levels, the sums of products within their levels over n − 1: of the outcome "
        "and then the numeric covariates.",
    )


class NoisyMoments(Document):
    """The unbiased sums that linear fits use, since a mean says nothing where the noisy count is near zero.

    The variables are the outcome, if it has a mean, and then the numeric covariates, each rescaled so that its bounds
    are −1 and 1.
    """

    sum_sd: Scale = Field(description="Of the noise on each measured sum.")
    square_sd: Scale = Field(description="Of the noise on the first variable's sum of squares.")
    product_sd: Scale | None = Field(None, description="Of the noise on every other sum of products.")
    sums: list[list[Count]] = Field(description="A row for each cell, or one row for pairwise tables.")
    level_sums: dict[Name, list[list[Count]]] = Field({}, description="For each factor, a row for each level.")
    products: list[list[Count]] = Field(description="The sums of squares and products, not centred.")


class Noise(Document):
    """The scales of a private release's noise."""

    count_sd: Scale = Field(description="The standard deviation of the independent noise on each measured count.")
    moments: NoisyMoments | None = None


def unit_scale(bounds: list[float]) -> tuple[float, float]:
    """The midpoint and half the range, which take the bounds to −1 and 1."""
    return (bounds[0] + bounds[1]) / 2, (bounds[1] - bounds[0]) / 2
