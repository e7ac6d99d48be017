"""The calls to pyreadstat, which are made in a child process. It need not load Polars."""

import datetime
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

_READERS = {
    "stata": "read_dta",
    "spss": "read_sav",
    "sas": "read_sas7bdat",
    "xport": "read_xport",
    "portable": "read_por",
    "catalog": "read_sas7bcat",
}
# Each batch but Stata's is found by reading up to it, so batches are large.
_VALUES_A_BATCH = 4_000_000


def description(file: BinaryIO, kind: str, encoding: str | None, catalog: bytes | None) -> Iterator[Any]:
    _, about = _read(file, kind, encoding=encoding, metadataonly=True)
    labels = about.variable_value_labels
    if catalog:
        _, formats = _read(io.BytesIO(catalog), "catalog", encoding=encoding)
        by_format = {_format_name(name): each for name, each in formats.value_labels.items()}
        labels = {column: by_format.get(_format_name(name), {}) for column, name in about.variable_to_label.items()}
    types = about.readstat_variable_types, about.original_variable_types
    yield about.column_names, *types, labels, about.number_rows, sum(about.variable_storage_width.values())


def _format_name(written: str) -> str:
    """A column may give its format with a width, as in SEXFMT8., and a format's name never ends in a digit."""
    return written.rstrip(".0123456789").upper()


def batches(file: BinaryIO, kind: str, encoding: str | None, columns: list[str]) -> Iterator[dict[str, list[Any]]]:
    start, size = 0, _VALUES_A_BATCH // len(columns)
    while True:
        batch, _ = _read(file, kind, encoding=encoding, usecols=columns, row_offset=start, row_limit=size)
        yield {name: _plain(batch[name]) for name in columns}
        if len(batch[columns[0]]) < size:
            return
        start += size


def _read(file: BinaryIO, kind: str, **options: Any) -> Any:
    import pyreadstat

    if kind == "stata":
        # pyreadstat knows only a few of the ways in which Stata shows a date, so `statfile` reads them all.
        options["disable_datetime_conversion"] = True
    if kind == "portable":
        del options["encoding"]
    file.seek(0)
    return getattr(pyreadstat, _READERS[kind])(file, output_format="dict", **options)


def _plain(column: Any) -> list[Any]:
    return [str(value) if isinstance(value, datetime.date | datetime.time) else value for value in column]
