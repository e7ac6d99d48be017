"""How to read a published table, and what came of it."""

from typing import Annotated, Literal

from pydantic import Field

from tabreg.documents.base import Document, Name, Notice
from tabreg.documents.reading import FileOptions
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation

_Texts = Annotated[list[Annotated[str, Field(min_length=1, max_length=1500)]], Field(max_length=1000)]
_Span = Annotated[str, Field(pattern=r"^[1-9][0-9]{0,6}(-[1-9][0-9]{0,6})?$")]
CellRole = Literal["heading", "label", "bracket", "count", "total", "other"]


class TableOptions(FileOptions):
    outcome: Name | None = Field(None, description="The dimension that holds the outcome's brackets or categories.")
    select: _Texts = Field([], description="`dimension=level`: keep only the levels that are named so.")
    omit: _Texts = Field([], description="`dimension=level`: leave this level out.")
    totals: _Texts = Field([], description="`dimension=level`: this level is a total or a subtotal, not data.")
    not_totals: _Texts = Field([], description="`dimension=level`: this level is data, though it looks like a total.")
    disjoint: _Texts = Field([], description="Dimensions whose levels, totals apart, are separate groups of cases.")
    tier: _Texts = Field([], description="`dimension=depth`: keep one tier of nested levels, counting from 1.")
    names: _Texts = Field([], description="`dimension=new name`: rename a dimension.")
    drop: _Texts = Field([], description="Dimensions that are not to be covariates. Their cells are all kept.")
    numeric: _Texts = Field([], description="Dimensions whose levels are numbers, to be numeric covariates.")
    brackets: _Texts = Field([], description="`label=lower..upper`: a bracket's bounds. An open end is left out.")
    numbers: Literal["exact", "lower_limits", "upper_limits", "categories"] | None = Field(
        None, description="What the outcome's labels stand for, if they are bare numbers."
    )
    marks: _Texts = Field([], description="Further texts that stand for a suppressed figure.")
    table: int | None = Field(None, ge=1, description="Which of the file's tables to read, counting from 1.")
    count: Name | None = Field(None, description="The column or measure that holds the counts.")
    mean: Name | None = Field(None, description="The column or measure that holds the outcome's means.")
    header_rows: int | None = Field(None, ge=1, le=20, description="How many rows above the figures are headings.")
    label_columns: int | None = Field(None, ge=0, le=100, description="How many columns on the left are labels.")
    row_range: _Span | None = Field(None, description="Read only the figures in these rows of the file, as `10-29`.")
    column_range: _Span | None = Field(None, description="Read only the figures in these columns, as `2-9`.")
    number_repeats: bool = Field(False, description="Rows or columns with the same labels are different groups.")
    cumulative: bool | None = Field(None, description='Whether "and over" or "under" brackets include one another.')
    blank: Literal["suppressed", "zero"] | None = Field(None, description="What a cell with no figure stands for.")
    scale: float = Field(1, gt=0, le=1e9, description="Multiplies the counts: 1000 for a table in thousands.")
    as_counts: bool = Field(False, description="Take the figures as counts, whatever their unit seems to be.")
    ignore_totals: bool = Field(False, description="Read the table even if its figures are far from its totals.")
    preview: bool = Field(False, description="Answer with the table's first cells too, marked with how each was read.")


class TableChoice(Document):
    """One answer to a refusal's question."""

    label: str
    options: dict[str, bool | int | float | str | list[str]] = Field(description="All the options of the next try.")


class FoundDimension(Document):
    name: str
    size: int = Field(description="Its number of levels.")
    levels: list[str] = Field(description="The first of them.")
    figures: list[float] = Field(description="The sum of each level's figures, without labelled totals.")


class PreviewRow(Document):
    number: int | None = Field(None, description="In the file, if the file is laid out in rows like these.")
    cells: list[str]
    roles: list[CellRole]


class TablePreview(Document):
    rows: list[PreviewRow]
    is_whole: bool = Field(description="False if the table has more rows or columns.")


class TableReading(Document):
    """Either `tabulation` or `tables`, ready to post to a fit."""

    tabulation: Tabulation | None = None
    tables: Tables | None = Field(None, description="For a set of two-way tables, or a pairwise release's CSV.")
    notes: list[Notice] = []
    preview: TablePreview | None = Field(None, description="If `preview` was asked for.")
