"""Releases as tidy CSV: one header, one row for each figure or cell, and nothing that a spreadsheet runs."""

import json
from typing import Any

from tabreg.documents.printing.spreadsheet import CELL_CHARACTERS, csv_text
from tabreg.documents.release import Release
from tabreg.read.tidy.layout import (
    CELL_COLUMNS,
    FORMAT_VERSION,
    IN_ROWS,
    METADATA,
    PAIRWISE_HEADER,
    Json,
    pairwise_fields,
)


def release_csv(release: Release) -> str:
    """`read_table` gives back exactly the release's `tables` or `tabulation`."""
    layout = "tables" if release.tables else "tabulation"
    document = release.model_dump(mode="json", include={layout}, exclude_defaults=True)[layout]
    header, rows = _pairwise_rows(document) if release.tables else _cell_rows(document)
    text = json.dumps({"format_version": FORMAT_VERSION, "release": release.name, "rows": len(rows), layout: document})
    pieces = [text[at : at + CELL_CHARACTERS] for at in range(0, len(text), CELL_CHARACTERS)]
    rows += [[None] * len(header)] * (len(pieces) - len(rows))
    return csv_text(
        [[*header, METADATA], *([*row, pieces[at] if at < len(pieces) else None] for at, row in enumerate(rows))]
    )


def _pairwise_rows(tables: Json) -> tuple[list[str], list[list[Any]]]:
    rows = []
    for field in pairwise_fields(tables):
        values, field.owner[field.name] = field.owner[field.name], IN_ROWS
        flat = [values]
        for _ in field.shape:
            flat = [each for inner in flat for each in inner]
        rows += [[*key, value] for key, value in zip(field.keys, flat, strict=True)]
    return PAIRWISE_HEADER, rows


def _cell_rows(tabulation: Json) -> tuple[list[str], list[list[Any]]]:
    covariates = tabulation.get("covariates", {})
    outcomes = [name for name in CELL_COLUMNS if name in tabulation]
    columns = [*covariates.values(), *(tabulation[name] for name in outcomes)]
    header = [f"{name} (covariate)" if name in (*outcomes, METADATA) else name for name in covariates] + outcomes
    tabulation |= dict.fromkeys(outcomes, IN_ROWS)
    tabulation["covariates"] = {
        name: "text" if isinstance(each[0], str) else "number" for name, each in covariates.items()
    }
    return header, [list(row) for row in zip(*columns, strict=True)]
