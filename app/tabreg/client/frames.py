"""Writes pandas and Polars frames with every value as it was. pandas needs no PyArrow here."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.read.rows.header import locate

# These get a fourth, to show that 1.234 is not a thousand and more, whatever the strings beside it suggest.
_THREE_DECIMALS = r"-?[0-9]+\.[0-9]{3}"


def write_rows(frame: Any, file: BinaryIO, spec: DatasetSpec | None = None) -> None:
    """As Parquet. Given a spec, the columns that it does not use never leave this machine."""
    with _refusing_objects():
        rows = _as_polars(frame, spec.columns if spec else None)
        try:
            rows.sink_parquet(file)
        except TypeError:
            # An older Polars streams only to a path, and rows must not be left in a file that has a name.
            rows.collect().write_parquet(file)


def write_table(frame: Any, file: BinaryIO) -> None:
    """As CSV, in which published tables come."""
    with _refusing_objects():
        _as_polars(frame, None).collect().write_csv(file)


@contextmanager
def _refusing_objects() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, UnicodeError) as error:
        raise InputError("unreadable_value", f"The frame cannot be written out: {error}") from error


def _as_polars(frame: Any, wanted: list[str] | None) -> pl.LazyFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().select(pl.nth(_positions(frame.collect_schema().names(), wanted)))
    columns = [*_index_columns(frame), *frame.items()]
    names = [str(name) for name, _ in columns]
    return pl.LazyFrame({names[at]: _series(columns[at][1], wanted is None) for at in _positions(names, wanted)})


def _index_columns(frame: Any) -> Iterator[tuple[object, Any]]:
    """The levels of a pandas index, but for row numbers and for copies of a column."""
    for at, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(at)
        if name is None and values.dtype.kind not in "iu":
            yield f"index {at + 1}", values
        elif name is not None and name not in frame.columns:
            yield name, values


def _positions(names: Sequence[str], wanted: list[str] | None) -> list[int]:
    if wanted is not None:
        return sorted(set(locate(names, wanted).values()))
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError("duplicate_column", f"{times} columns are called {name!r}. Rename all but one.")
    return list(range(len(names)))


def _series(column: Any, may_be_drafted: bool = False) -> pl.Series:
    """Of a pandas Series or Index. Numbers and truth values keep their bits, and all else goes as its text."""
    values, missing = column.array, np.asarray(column.isna())
    if hasattr(values, "categories"):
        categories = _series(values.categories)
        # A formula takes a categorical of numbers as a factor, so it must still be one.
        is_coded = may_be_drafted and categories.dtype.is_numeric()
        labels = categories.cast(pl.String)
        if categories.dtype.is_float():
            labels = labels.str.replace(f"^({_THREE_DECIMALS})$", "${1}0")
        if (is_coded or (values.ordered and categories.dtype == pl.String)) and labels.is_unique().all():
            categories = labels.cast(pl.Enum(labels if values.ordered else labels.gather(categories.arg_sort())))
        return categories.gather(pl.Series(values.codes).set(pl.Series(missing), None))
    kind = getattr(column.dtype, "numpy_dtype", column.dtype)
    if isinstance(kind, np.dtype) and kind.kind in "biuf":
        kind = (
            np.dtype(np.float32 if kind.itemsize == 4 else np.float64) if kind.kind == "f" else kind.newbyteorder("=")
        )
        return pl.Series(values.to_numpy(dtype=kind, na_value=kind.type(0))).set(pl.Series(missing), None)
    texts = [None if is_missing else _text(value) for value, is_missing in zip(column.tolist(), missing, strict=True)]
    return pl.Series(texts, dtype=pl.String)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    text = value.decode() if isinstance(value, bytes) else str(value)
    return text + "0" if re.fullmatch(_THREE_DECIMALS, text) and not isinstance(value, bytes) else text
