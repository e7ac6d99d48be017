"""How published figures differ from the true ones. It travels inside the table, so an inline fit knows it too."""

from pydantic import Field

from tabreg.documents.base import Document, Positive


class Rounding(Document):
    base: int = Field(ge=2, le=1000, description="Every count is rounded at random to a multiple of this.")


class Noise(Document):
    """The scales of a private release's noise."""

    count_sd: Positive = Field(description="The standard deviation of the independent noise on each measured count.")
