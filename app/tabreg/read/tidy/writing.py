"""Releases and fits as tidy CSV: one header, one row for each figure or cell, and nothing that a spreadsheet runs."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from tabreg.documents.fit import Coefficient, Fit
from tabreg.documents.release import Release
from tabreg.read.tidy.layout import (
    CELL_COLUMNS,
    FORMAT_VERSION,
    IN_ROWS,
    METADATA,
    PAIRWISE_HEADER,
    Json,
    guarded,
    pairwise_fields,
)

# A spreadsheet's cell holds 32,767 characters.
_CELL_CHARACTERS = 30_000
_ESTIMATES = ("coefficients", "thresholds", "normalized", "ratios")


def release_csv(release: Release) -> str:
    """`read_table` gives back exactly the release's `tables` or `tabulation`."""
    layout = "tables" if release.tables else "tabulation"
    document = release.model_dump(mode="json", include={layout}, exclude_defaults=True)[layout]
    header, rows = _pairwise_rows(document) if release.tables else _cell_rows(document)
    text = json.dumps({"format_version": FORMAT_VERSION, "release": release.name, "rows": len(rows), layout: document})
    pieces = [text[at : at + _CELL_CHARACTERS] for at in range(0, len(text), _CELL_CHARACTERS)]
    rows += [[None] * len(header)] * (len(pieces) - len(rows))
    return _csv(
        [[*header, METADATA], *([*row, pieces[at] if at < len(pieces) else None] for at, row in enumerate(rows))]
    )


def fit_csv(fit: Fit) -> str:
    """A row for each estimate. The fit's own figures repeat on every row, and its warnings are on the first."""
    document = fit.model_dump(mode="json")
    estimates = [
        {"part": part, "term": "(Threshold)", "level": "|".join(entry.get("between", ())), **entry}
        for part, entries in document.items()
        if part in _ESTIMATES
        for entry in entries or ()
    ]
    own = [*Coefficient.model_fields, "part"]
    shared = {
        name: value for name, value in document.items() if name not in own and isinstance(value, str | int | float)
    }
    warnings = " ".join(f"[{warning.code}] {warning.message}" for warning in fit.warnings)[:_CELL_CHARACTERS]
    rows = [[*map(each.get, own), *shared.values(), None if at else warnings] for at, each in enumerate(estimates)]
    return _csv([[*own, *shared, "warnings"], *rows])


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


def _field(value: object) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    text = guarded(str(value))
    return text if text.isidentifier() else '"' + text.replace('"', '""') + '"'


def _csv(rows: Iterable[Sequence[object]]) -> str:
    return "".join(",".join(map(_field, row)) + "\r\n" for row in rows)
