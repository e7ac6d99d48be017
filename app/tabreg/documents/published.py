"""How to read a published table, and what came of it."""

from typing import Annotated, Literal

from pydantic import Field

from tabreg.documents.base import Document, Name, Notice
from tabreg.documents.reading import FileOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation

Choices = Annotated[list[Annotated[str, Field(min_length=1, max_length=1500)]], Field(max_length=1000)]


class TableOptions(FileOptions):
    outcome: Name | None = Field(None, description="The dimension that holds the outcome's brackets or categories.")
    select: Choices = Field([], description="`dimension=level`: keep only the levels that are named so.")
    omit: Choices = Field([], description="`dimension=level`: leave this level out.")
    totals: Choices = Field([], description="`dimension=level`: this level is a total or a subtotal, not data.")
    not_totals: Choices = Field([], description="`dimension=level`: this level is data, though it looks like a total.")
    names: Choices = Field([], description="`dimension=new name`: rename a dimension.")
    drop: Choices = Field([], description="Dimensions that are not to be covariates. Their cells are all kept.")
    numeric: Choices = Field([], description="Dimensions whose levels are numbers, to be numeric covariates.")
    brackets: Choices = Field([], description="`label=lower..upper`: a bracket's bounds. An open end is left out.")
    marks: Choices = Field([], description="Further texts that stand for a suppressed figure.")
    table: int | None = Field(None, ge=1, description="Which of the file's tables to read, counting from 1.")
    count: Name | None = Field(None, description="The column or measure that holds the counts.")
    mean: Name | None = Field(None, description="The column or measure that holds the outcome's means.")
    header_rows: int | None = Field(None, ge=1, le=20, description="How many rows above the figures are headings.")
    label_columns: int | None = Field(None, ge=0, le=100, description="How many columns on the left are labels.")
    cumulative: bool | None = Field(None, description='Whether "and over" or "under" brackets include one another.')
    blank: Literal["suppressed", "zero"] | None = Field(None, description="What a cell with no figure stands for.")
    scale: float = Field(1, gt=0, le=1e9, description="Multiplies the counts: 1000 for a table in thousands.")
    as_counts: bool = Field(False, description="Take the figures as counts, whatever their unit seems to be.")
    ignore_totals: bool = Field(False, description="Read the table even if its figures are far from its totals.")


class TableReading(Document):
    """Either `tabulation` or `tables`, ready to post to a fit."""

    tabulation: Tabulation | None = None
    tables: Tables | None = Field(None, description="For a set of two-way tables, or a pairwise release's CSV.")
    notes: list[Notice] = []
