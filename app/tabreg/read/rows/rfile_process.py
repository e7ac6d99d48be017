"""The calls to the `rdata` package, which are made in a child process. It parses R's objects, and runs no R code."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np
import polars as pl

# Bits of a string's flags, from R Internals, section 1.1.2.
_LATIN1, _UTF8 = 1 << 2, 1 << 3
_VECTORS = ("INT", "REAL", "LGL", "STR")


@dataclass
class RColumn:
    name: str
    values: pl.Series | None
    """None for a list or a matrix."""
    labels: dict[str, str] = field(default_factory=dict)
    order: list[str] = field(default_factory=list)
    is_factor: bool = False


def data_frames(file: BinaryIO, encoding: str | None) -> Iterator[dict[str, list[RColumn]]]:
    """Each data frame by its name, which is "" in an .rds file."""
    from rdata.parser import parse_data

    with warnings.catch_warnings(action="ignore"):
        parsed = parse_data(file.read())
    reader = _ObjectReader(encoding or parsed.extra.encoding or "utf-8")
    objects = reader.pairs(parsed.object) if _type(parsed.object) == "LIST" else {"": parsed.object}
    yield {name: reader.columns(each) for name, each in objects.items() if "data.frame" in reader.classes(each)}


def _type(item: Any) -> str:
    return str(item.info.type.name)


class _ObjectReader:
    def __init__(self, encoding: str) -> None:
        """`encoding` is that of strings that are not marked with one."""
        self._encoding = encoding

    def pairs(self, item: Any) -> dict[str, Any]:
        found = {}
        while item is not None and _type(item) == "LIST":
            value, rest = item.value
            found[self._text((item.tag.referenced_object or item.tag).value) or ""] = value
            item = rest
        return found

    def classes(self, item: Any) -> list[str | None]:
        return self._texts(self.pairs(item.attributes).get("class"))

    def columns(self, frame: Any) -> list[RColumn]:
        names = self._texts(self.pairs(frame.attributes).get("names"))
        columns = [self._column(name or "", each) for name, each in zip(names, frame.value, strict=True)]
        if len({len(each.values) for each in columns if each.values is not None}) > 1:
            raise ValueError("columns of different lengths")
        return columns

    def _column(self, name: str, item: Any) -> RColumn:
        attributes, classes = self.pairs(item.attributes), self.classes(item)
        is_matrix = "dim" in attributes and np.prod(attributes["dim"].value[1:]) > 1
        if _type(item) not in _VECTORS or is_matrix:
            return RColumn(name, None)
        values = self._values(item)
        if "factor" in classes:
            levels = self._texts(attributes["levels"])
            order = [level for level in levels if level is not None]
            # R sorts the levels unless it is told their order.
            is_chosen = "ordered" in classes or order not in (sorted(order), sorted(order, key=str.casefold))
            labels = pl.Series(levels, dtype=pl.String).gather(values - 1)
            return RColumn(name, labels, order=order if is_chosen else [], is_factor=True)
        if "Date" in classes:
            return RColumn(name, values.cast(pl.Float64).floor().cast(pl.Int32, strict=False).cast(pl.Date))
        if "POSIXct" in classes:
            return RColumn(name, self._moments(values, next(iter(self._texts(attributes.get("tzone"))), None)))
        if "integer64" in classes:
            wholes = pl.Series(np.asarray(item.value).view(np.int64))
            return RColumn(name, wholes.set(wholes == np.iinfo(np.int64).min, None))
        return self._labelled(name, values, attributes)

    def _labelled(self, name: str, values: pl.Series, attributes: dict[str, Any]) -> RColumn:
        """As the packages haven and foreign keep a Stata or SPSS column, with its value labels and missing codes."""
        if "na_values" in attributes:
            values = values.set(values.is_in(self._values(attributes["na_values"]).cast(values.dtype).to_list()), None)
        if "na_range" in attributes:
            values = values.set(values.is_between(*self._values(attributes["na_range"])), None)
        labels = attributes.get("labels", attributes.get("value.labels"))
        if labels is None or _type(labels) not in _VECTORS:
            return RColumn(name, values)
        codes = self._values(labels).cast(pl.String)
        texts = self._texts(self.pairs(labels.attributes).get("names"))
        return RColumn(name, values, {code: text for code, text in zip(codes, texts, strict=False) if code and text})

    def _moments(self, seconds: pl.Series, zone: str | None) -> pl.Series:
        """As the clock in the column's time zone shows them, or else in UTC. An unknown zone's are marked as UTC."""
        moments = (seconds * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Datetime("us", "UTC"))
        try:
            return moments.dt.convert_time_zone(zone or "UTC").dt.replace_time_zone(None)
        except pl.exceptions.ComputeError:
            return moments

    def _values(self, item: Any) -> pl.Series:
        if _type(item) == "STR":
            return pl.Series(self._texts(item), dtype=pl.String)
        values = pl.Series(np.ma.getdata(item.value))
        return (
            values.fill_nan(None)
            if _type(item) == "REAL"
            else values.set(pl.Series(np.ma.getmaskarray(item.value)), None)
        )

    def _texts(self, item: Any) -> list[str | None]:
        return [] if item is None or _type(item) != "STR" else [self._text(each) for each in item.value]

    def _text(self, item: Any) -> str | None:
        if item.value is None:
            return None
        flags = item.info.gp
        return str(item.value.decode("utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self._encoding))
