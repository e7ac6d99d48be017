"""Drafts a dataset spec from a file.

`profile` looks at every row, `kinds` guesses what each column is for, and `survey_design` finds weights and strata.
Then `from_formula` writes the spec that a formula asks for, or `guess` one for the whole file. Both have `variables`
fill in each variable's fields. A draft holds columns' names, and no values but the labels that its fields need.
"""

import re
import unicodedata
from typing import BinaryIO, Literal

from tabreg.documents.base import Notice, listed
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, validated
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.reading import ColumnKind, ColumnPreview, DatasetDraft, DraftColumn, RowOptions
from tabreg.read.draft.from_formula import FormulaDraft
from tabreg.read.draft.guess import guessed_spec
from tabreg.read.draft.kinds import codes_held, kind_of_column
from tabreg.read.draft.profile import Profile, named_columns, profiles, readable_beside
from tabreg.read.draft.survey_design import design_columns, is_like_design
from tabreg.read.draft.variables import Fields
from tabreg.read.numbers import decimal_marks
from tabreg.read.rows.file import unpacked_rows, with_rows
from tabreg.read.rows.header import locate
from tabreg.read.rows.source import RowSource
from tabreg.read.rows.spelling import natural_key

_NO_OPTIONS = RowOptions()
_LEVELS_PREVIEWED = 60


def draft_spec(
    file: BinaryIO,
    name: str,
    options: RowOptions = _NO_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
    outcome: str | None = None,
    *,
    formula: str | None = None,
    layout: Literal["pairwise", "cells"] = "pairwise",
    preview: bool = False,
) -> DatasetDraft:
    """`name` is made into a valid id. With no `formula`, `outcome` is a column, and is guessed if not given."""
    if formula and outcome:
        raise InputError("invalid_request", "Give a formula or an outcome, not both.")
    with unpacked_rows(file, [], options, limits) as (plain, reading):
        return with_rows(plain, reading, _draft, _as_id(name), outcome, formula, layout, preview)


def _draft(
    source: RowSource, name: str, outcome: str | None, formula: str | None, layout: str, preview: bool
) -> DatasetDraft:
    header = named_columns(source)
    asked = FormulaDraft(formula, header) if formula else None
    named = asked.columns if asked else [header[at] for at in locate(header, [outcome] if outcome else []).values()]
    is_narrow = asked and not asked.takes_all
    readable = readable_beside(source, named)
    found, rows = profiles(
        source, [each for each in readable if not is_narrow or each in named or is_like_design(each)]
    )
    design = design_columns([each for each in found if each.name not in named], header)
    kinds: dict[str, ColumnKind] = {
        each.name: "design" if each.name in design.names else kind_of_column(each) for each in found
    }
    notes: list[Notice] = source.reading.notes
    if not is_narrow and (unread := [each for each in header if each not in readable]):
        message = (
            f"These columns were left out, as they hold lists or bytes, or are of other records: {listed(unread)}."
        )
        notes.append(Notice(code="columns_left_out", message=message))
    model: Fields = {}
    if asked:
        spare = [column for column, kind in kinds.items() if kind in ("factor", "numeric")]
        spec, model = asked.fields(found, spare, layout, notes)
    else:
        spec = guessed_spec(found, kinds, outcome, source.reading.limits, notes)
        spec |= {"layout": layout, "design": design.spec}
    notes += design.notes(is_taken=not asked)
    return DatasetDraft(
        spec=validated(DatasetSpec, spec | {"name": name}, "invalid_spec"),
        columns=[_described(each, kinds[each.name], preview) for each in found],
        rows=rows,
        guessed=_guessed(source, found),
        notes=list({note.message: note for note in notes}.values()),
        **model,
    )


def _guessed(source: RowSource, columns: list[Profile]) -> list[Literal["decimal", "encoding"]]:
    has_commas = any("," in level for column in columns if column.is_mostly_number for level in column.levels)
    has_commas |= source.delimiter == ";" or "," in decimal_marks(source.sample)[0]
    options: list[Literal["decimal", "encoding"]] = (
        ["decimal"] if has_commas and not source.reading.options.decimal else []
    )
    return [*options, "encoding"] if any(note.code == "encoding_guessed" for note in source.reading.notes) else options


def _described(column: Profile, kind: ColumnKind, preview: bool) -> DraftColumn:
    return DraftColumn(
        name=column.name,
        kind=kind,
        is_number=column.is_number,
        distinct=len(column.levels),
        missing=float(column.is_missing.mean()),
        preview=_preview(column) if preview and kind not in ("identifier", "text") else None,
    )


def _preview(column: Profile) -> ColumnPreview:
    levels: dict[str, int] = {}
    if column.is_exact and len(column.counts) <= _LEVELS_PREVIEWED:
        place = {level: at for at, level in enumerate(column.order)}
        for level in sorted(column.counts, key=lambda each: (place.get(each, len(place)), natural_key(each))):
            levels[column.named(level)] = levels.get(column.named(level), 0) + column.counts[level]
    values = set(column.numbers) - set(codes_held(column)) if column.is_number else set()
    return ColumnPreview(
        levels=list(levels), counts=list(levels.values()), range=[min(values), max(values)] if values else None
    )


def _as_id(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9._@+=-]+", "-", plain).lstrip("._@+=-")[:100] or "dataset"
