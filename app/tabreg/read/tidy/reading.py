"""Reads a release's own CSV back."""

import json
from math import prod

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.printing.spreadsheet import unguarded
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.read.tidy.layout import CELL_COLUMNS, FORMAT_VERSION, METADATA, Json, pairwise_fields
from tabreg.read.workbook import Cell, cell_text


def read_tidy(grid: list[list[Cell]], limits: Limits) -> Tables | Tabulation | None:
    """None if the grid is not a release's CSV."""
    top = next((at for at, row in enumerate(grid[:20]) if METADATA in row), None)
    if top is None:
        return None
    width = grid[top].index(METADATA)
    try:
        rows = [[unguarded(cell_text(cell)) for cell in row] + [""] * (width + 1 - len(row)) for row in grid[top + 1 :]]
        metadata = json.loads("".join(row[width] for row in rows))
        rows = [row[:width] for row in rows if any(row[:width])]
        if metadata["format_version"] > FORMAT_VERSION:
            raise InputError("malformed_table", "The file was written by a newer tabreg. Upgrade to read it.")
        if len(rows) != metadata["rows"]:
            raise ValueError
        if "tables" in metadata:
            return Tables.model_validate(_pairwise(metadata["tables"], rows))
        limits.require("max_cells", len(rows), "The table has too many cells")
        return Tabulation.model_validate(_cells(metadata["tabulation"], rows))
    # The metadata is anyone's JSON, so each of these means that it and the rows do not agree.
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        detail = (
            f"The file is a release's CSV, but its rows do not agree with its `{METADATA}` column. Download it again, "
            "or delete that column to have it read as any other table."
        )
        raise InputError("malformed_table", detail) from None


def _number(text: str) -> float | None:
    """A spreadsheet may have saved the file again with decimal commas."""
    return float(text.replace(",", ".")) if text.strip() else None


def _pairwise(tables: Json, rows: list[list[str]]) -> Json:
    figures = {tuple(row[:-1]): _number(row[-1]) for row in rows}
    used = 0
    for field in pairwise_fields(tables):
        values = [figures[key] for key in field.keys]
        used += prod(field.shape)
        if len(field.shape) == 2:
            field.owner[field.name] = [values[at : at + field.shape[1]] for at in range(0, len(values), field.shape[1])]
        else:
            field.owner[field.name] = values if field.shape else values[0]
        # Metadata that names one table many times could otherwise make a small file fill memory.
        if used > len(rows):
            raise ValueError
    return tables


def _cells(tabulation: Json, rows: list[list[str]]) -> Json:
    covariates = tabulation["covariates"]
    fields = [(covariates, name, kind == "text") for name, kind in covariates.items()]
    fields += [(tabulation, name, name == "category") for name in CELL_COLUMNS if name in tabulation]
    for (owner, name, is_text), column in zip(fields, zip(*rows, strict=True), strict=True):
        owner[name] = list(column) if is_text else [_number(cell) for cell in column]
    return tabulation
