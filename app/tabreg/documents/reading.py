"""How to read a file of rows, and what came of it."""

from typing import Literal

from pydantic import Field

from tabreg.documents.base import Document, Notice, QueryDocument
from tabreg.documents.dataset import DatasetSpec

ColumnKind = Literal["factor", "numeric", "count", "design", "identifier", "text", "constant"]


class FileOptions(QueryDocument):
    """Each overrides a guess. They are query parameters and command-line flags, so they stay flat."""

    encoding: str | None = Field(None, max_length=40)
    delimiter: str | None = Field(None, min_length=1, max_length=3)
    decimal: str | None = Field(None, pattern=r"^[.,]$")
    sheet: str | None = Field(None, max_length=200)
    member: str | None = Field(None, max_length=500, description="The file to read in a zip archive.")


class RowOptions(FileOptions):
    header_row: int | None = Field(None, ge=1, le=1000, description="The line or row that holds the column names.")


class UploadOptions(RowOptions):
    release: str | None = Field(
        None,
        max_length=60_000,
        description="A release's `factors`, `numerics` and `merges`, as JSON. The spec's `design` and `models` are "
        "then measured for that release. Default: every variable, with no merge.",
    )


class PartReport(Document):
    rows_read: int
    rows_used: int
    rows_filtered: int = Field(0, description="The rows that `where` left out.")
    dropped: dict[str, int] = Field(
        description="For each column, or each variable with an `expression`, the dropped rows that were missing in it."
    )
    notes: list[Notice]


class DraftOptions(RowOptions):
    formula: str | None = Field(None, max_length=10_000, description="Such as log(wage) ~ sex + age + I(age^2).")
    preview: bool = Field(False, description="Show each column's levels or range. The answer is then confidential.")


class ColumnPreview(Document):
    levels: list[str] = Field(description="Empty if the column has many values.")
    counts: list[int] = Field(description="The rows at each level.")
    range: list[float] | None = Field(description="The lowest and highest number in the rows that were looked at.")


class DraftColumn(Document):
    name: str
    kind: ColumnKind = Field(description="A guess. The draft takes the `factor` and `numeric` columns.")
    is_number: bool = Field(description="Whether it can be an outcome, a numeric covariate or a factor with `breaks`.")
    distinct: int = Field(description="Its distinct values in the rows that were looked at.")
    missing: float = Field(0, description="The share of the rows in which it is missing.")
    preview: ColumnPreview | None = None


class PrivateNeeds(Document):
    needs: list[Notice] = Field(description="Empty if the spec allows a private release.")


class DatasetDraft(Document):
    spec: DatasetSpec
    columns: list[DraftColumn]
    rows: int = Field(0, description="Of the file.")
    guessed: list[Literal["decimal", "encoding"]] = Field(
        [], description="Options that may be guessed from the rows. A private release needs them declared."
    )
    terms: list[str] = Field([], description="With a formula, its model's terms, by the names of the spec's variables.")
    absorbed: list[str] = Field([], description="Those of the `terms` that follow a `|`.")
    notes: list[Notice]
