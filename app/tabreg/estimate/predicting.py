"""A result's `predict`. A fit keeps no model, so it is made again, which from tables is quick, for the new points."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from typing import Any

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.choice import variables_of
from tabreg.expressions import Expression, ExpressionError, parse
from tabreg.expressions.kinds import kind_of
from tabreg.formula import as_sql, matching

# One request takes so many points, and so many points times parameters.
_MOST_POINTS = 10_000
_MOST_FIGURES = 2_000_000

Key = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Refit:
    """`content` gives the figures that were fitted, and `fit` makes the model of them with some options."""

    content: Callable[[], Tables | Tabulation]
    fit: Callable[[Tables | Tabulation, Mapping[str, Any]], Fit]
    options: Mapping[str, Any]

    def __call__(self, fitted: Fit, data: Any) -> Any:
        content = self.content()
        names = variables_of(content)[1]
        points = [_point(record, names) for record in _records(data)]
        found: dict[Key, Any] = {}
        for absent in dict.fromkeys(map(_absent, points)):
            alike = list(dict.fromkeys(_key(point) for point in points if _absent(point) == absent))
            try:
                found |= zip(alike, self._expected(content, alike, len(fitted.coefficients)), strict=True)
            except InputError as refusal:
                # A missing value matters only if the model needs it, and then the prediction is missing too.
                if not absent or refusal.code != "invalid_prediction":
                    raise
        blank = np.full(np.shape(next(iter(found.values()), nan)), nan)
        figures = np.array([found.get(_key(point), blank) for point in points], float)
        if not hasattr(data, "iloc"):
            return figures
        import pandas as pd

        return (pd.Series if figures.ndim == 1 else pd.DataFrame)(figures, index=data.index)

    def _expected(self, content: Tables | Tabulation, points: list[Key], coefficients: int) -> Iterator[Any]:
        step = min(_MOST_POINTS, _MOST_FIGURES // (coefficients + 1))
        for start in range(0, len(points), step):
            asked = [dict(point) for point in points[start : start + step]]
            yield from self.fit(content, {**self.options, "predict": asked})._expected()


def _records(data: Any) -> list[Mapping[str, Any]]:
    if hasattr(data, "iloc"):
        return list(data.astype(object).where(data.notna(), None).to_dict("records"))
    if hasattr(data, "to_dicts"):
        return list(data.to_dicts())
    if isinstance(data, Mapping):
        columns = np.broadcast_arrays(*(np.array(column, object, ndmin=1) for column in data.values()))
        return [dict(zip(data, row, strict=True)) for row in zip(*columns, strict=True)] if data else [{}]
    if isinstance(data, list | tuple) and all(isinstance(each, Mapping) for each in data):
        return list(data)
    raise InputError(
        "invalid_prediction",
        "Tables hold no rows, so give the points to predict: a data frame, a dictionary of columns, or a list of "
        "dictionaries.",
    )


def _point(record: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """The record's covariates, with None for a missing value.

    One that is named by a call, such as `log(x)`, is worked out from x.
    """
    point = {}
    for name in names:
        if (key := name if name in record else _spelling_of(name, tuple(record), tuple(names))) is not None:
            point[name] = _plain(record[key])
        elif (expression := _expression_in(name)) and all(column in record for column in expression.columns):
            values = {column: _plain(record[column]) for column in expression.columns}
            if not any(isinstance(value, str) for value in values.values()):
                [value] = expression.evaluate(values)
                point[name] = _plain(bool(value) if kind_of(expression.tree) == "truth" and value == value else value)
    return point


@lru_cache(maxsize=256)
def _spelling_of(name: str, keys: tuple[Any, ...], names: tuple[str, ...]) -> str | None:
    """The key that stands for a covariate as it would in a formula."""
    return matching(name, [key for key in keys if isinstance(key, str) and key not in names])


@lru_cache(maxsize=256)
def _expression_in(name: str) -> Expression | None:
    """A covariate that was tabulated from a formula is named as the formula wrote it."""
    with suppress(ExpressionError):
        if re.fullmatch(r"[\w.]+\(.+\)", name):
            return parse(as_sql(name))
    return None


def _absent(point: dict[str, Any]) -> frozenset[str]:
    return frozenset(name for name, value in point.items() if value is None)


def _key(point: dict[str, Any]) -> Key:
    return tuple((name, value) for name, value in point.items() if value is not None)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        return str(value).lower()
    return None if value != value else value
