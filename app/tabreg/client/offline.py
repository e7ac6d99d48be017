"""Reading a published table's file, with no server."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

from tabreg.client.bodies import Source, body_of, is_frame
from tabreg.documents.base import Notice
from tabreg.documents.environment import local_limits
from tabreg.documents.errors import InputError, validated
from tabreg.documents.published import TableOptions, TableReading
from tabreg.documents.tables import Tables
from tabreg.estimate import library
from tabreg.estimate.choice import variables_of
from tabreg.estimate.design.formula import Formula
from tabreg.formula import matching

_OWN_KEYS = {"tables", "tabulation", "count", "n"}
# Byte-order marks, the other half of a UTF-16 character, and white space.
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"


def read_table(source: Source, **options: Any) -> TableReading:
    """A published table as a fit's input. The options are those of `POST /v1/analyst/tabulations`.

    If the table raises a question, the error's `choices` hold the options to call this with again.
    """
    with body_of(source, write_table) as file:
        return _read(file, table_options(source, options))


def read_for(formula: Formula, source: Source, options: Mapping[str, Any]) -> tuple[Formula, TableReading]:
    """Reads a file as the formula's outcome asks, and gives the formula back with the table's own name for that."""
    name, is_logged = formula.outcome()
    given, plain = table_options(source, options), None
    with body_of(source, write_table) as file:
        if name is None or _own_json(file) is not None:
            return formula, _read(file, given)
        if given.outcome is not None:
            return replace(formula, left="log(.)" if is_logged else "."), _read(file, given)
        with suppress(InputError):
            plain = _read(file, given)
        if plain and matching(name, [_outcome_of(plain)]):
            return formula, plain
        try:
            reading = _read(file, given.model_copy(update={"outcome": name}))
        except InputError as error:
            if plain is None or error.code != "unknown_dimension":
                raise
            # The fit will refuse the formula, and say what the outcome and the covariates are.
            return formula, plain
    if message := _matched(name, reading, plain):
        reading.notes.append(Notice(code="outcome_matched", message=message))
    return replace(formula, left="log(.)" if is_logged else "."), reading


def _matched(name: str, reading: TableReading, plain: TableReading | None) -> str | None:
    found = _outcome_of(reading)
    if found and not matching(name, [found]):
        return f"The formula's {name!r} is the table's {found!r}."
    if plain and found not in variables_of(library.content_of(plain))[1]:
        guess = _outcome_of(plain) or "y"
        return f"The table does not name its outcome. The formula's {name!r} stands for what was read as {guess!r}."
    return None


def _outcome_of(reading: TableReading) -> str:
    return variables_of(library.content_of(reading))[0] or ""


def _read(file: BinaryIO, options: TableOptions) -> TableReading:
    from tabreg.read.published import table

    if (document := _own_json(file)) is None:
        return table.read_table(file, options, local_limits())
    if given := options.model_dump(exclude_defaults=True):
        raise InputError("invalid_request", f"This file holds figures ready to fit, so `{min(given)}` does not apply.")
    content = library.content_of(document)
    field = "tables" if isinstance(content, Tables) else "tabulation"
    return validated(TableReading, {field: content, "notes": document.get("notes", [])})


def _own_json(file: BinaryIO) -> dict[str, Any] | None:
    """A downloaded release or the like. JSON-stat has none of these keys."""
    file.seek(0)
    document = None
    if file.read(64).translate(None, _BEFORE_JSON).startswith(b"{"):
        file.seek(0)
        with suppress(ValueError, RecursionError):
            document = json.load(file)
    file.seek(0)
    return document if isinstance(document, dict) and not _OWN_KEYS.isdisjoint(document) else None


def table_options(source: Source, options: Mapping[str, Any]) -> TableOptions:
    written = {"encoding": "utf-8", "delimiter": ",", "decimal": "."} if is_frame(source) else {}
    return validated(TableOptions, {**written, **options})


def write_table(frame: Any, file: BinaryIO) -> None:
    from tabreg.client import frames

    frames.write_table(frame, file)
