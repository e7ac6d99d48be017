"""A result's `predict`. A fit keeps no model, so it is made again, which from tables is quick, for the new points."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import log, nan
from typing import Any

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.choice import variables_of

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
    raise InputError("invalid_prediction", "Give a data frame, a dictionary of columns, or a list of dictionaries.")


def _point(record: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    """The record's covariates, with None for a missing value. One called `log(x)` or `I(x^2)` may be given as x."""
    from tabreg.estimate.design.derived import functions_in

    point = {name: _plain(record[name]) for name in names if name in record}
    for name, (base, power) in functions_in([name for name in names if name not in record], record).items():
        if name in names and not isinstance(value := _plain(record[base]), str):
            point[name] = None if value is None else value**power if power else log(value) if value > 0 else None
    return point


def _absent(point: dict[str, Any]) -> frozenset[str]:
    return frozenset(name for name, value in point.items() if value is None)


def _key(point: dict[str, Any]) -> Key:
    return tuple((name, value) for name, value in point.items() if value is not None)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        return str(value).lower()
    return None if value != value else value
