"""The fields of a Summary's JSON. Arrays are flat, in row-major order, and an extreme that does not exist is null."""

from typing import Annotated, Literal

from pydantic import Field, StrictStr

from tabreg.documents.base import LARGEST_COUNT, Document, Number
from tabreg.documents.dataset import DatasetSpec
from tabreg.tabulate.guesses import GuessedOption
from tabreg.tabulate.levels import LONGEST_LABEL
from tabreg.tabulate.sketch import Sketch
from tabreg.tabulate.summary.figures import RowFigures

FORMAT = "tabreg-summary"
# Version 2 only adds optional fields, so one reader serves both.
FORMAT_VERSION = 2

_Whole = Annotated[int, Field(strict=True, ge=0, le=int(LARGEST_COUNT))]
_Wholes = Annotated[list[_Whole], Field(fail_fast=True)]
_Numbers = Annotated[list[Number], Field(fail_fast=True)]
_Shares = Annotated[list[Annotated[Number, Field(ge=0, le=1)]], Field(fail_fast=True)]
_Extremes = Annotated[list[Number | None], Field(fail_fast=True)]
_Labels = Annotated[list[Annotated[StrictStr, Field(max_length=LONGEST_LABEL)]], Field(fail_fast=True)]


class StoredWeighted(Document):
    weight: _Numbers
    mean: _Numbers
    squares: _Numbers
    absolute: _Numbers


class StoredMoments(Document):
    count: _Wholes
    mean: _Numbers
    squares: _Numbers
    absolute: _Numbers
    largest: _Extremes
    smallest: _Extremes
    weighted: StoredWeighted | None = None
    contributions: "StoredMoments | None" = None


class _Weights(Document):
    products: _Numbers
    crosstabs: list[StoredMoments] = Field(fail_fast=True)


class _Leverages(Document):
    total: _Shares
    by_level: list[_Shares] = Field(fail_fast=True)


class _Pairwise(Document):
    total: StoredMoments
    products: _Numbers
    by_level: list[StoredMoments] = Field(fail_fast=True)
    crosstabs: list[_Wholes] = Field(fail_fast=True)
    weights: _Weights | None = None
    leverages: _Leverages | None = None


class _Cells(Document):
    codes: _Wholes
    values: _Numbers
    state: _Wholes
    moments: StoredMoments


class StoredRows(Document):
    rows_read: _Whole
    rows_used: _Whole
    rows_filtered: _Whole = 0
    dropped: dict[str, _Whole]
    guessed: list[GuessedOption] = []


class StoredSummary(Document):
    format: Literal["tabreg-summary"]
    format_version: Literal[1, 2]
    spec: DatasetSpec
    rows: StoredRows | None = None
    levels: list[_Labels] = Field(fail_fast=True)
    file_orders: dict[str, list[_Labels]] = {}
    bracket_labels: _Labels = []
    origin: _Numbers
    pairwise: _Pairwise | None = None
    cells: _Cells | None = None
    figures: RowFigures | None = None
    sketch: Sketch | None = None
    bounded: "StoredSummary | None" = None
