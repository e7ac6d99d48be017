"""How to read a file of rows, and what came of it."""

from pydantic import Field

from tabreg.documents.base import Document, Notice
from tabreg.documents.dataset import DatasetSpec


class FileOptions(Document):
    """Each overrides a guess. They are query parameters and command-line flags, so they stay flat."""

    encoding: str | None = Field(None, max_length=40)
    delimiter: str | None = Field(None, min_length=1, max_length=3)
    decimal: str | None = Field(None, pattern=r"^[.,]$")
    sheet: str | None = Field(None, max_length=200)
    member: str | None = Field(None, max_length=500, description="The file to read in a zip archive.")


class RowOptions(FileOptions):
    pass


class PartReport(Document):
    rows_read: int
    rows_used: int
    dropped: dict[str, int] = Field(description="For each column, the dropped rows that were missing in it.")
    notes: list[Notice]


class DatasetDraft(Document):
    spec: DatasetSpec
    notes: list[Notice]
