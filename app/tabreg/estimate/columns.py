"""A tabulation's covariates as arrays."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from pydantic import TypeAdapter

from tabreg.documents.base import Label
from tabreg.documents.errors import InputError
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.terms import unknown_variable

_LABEL = TypeAdapter(Label, config={"defer_build": True})


def label(value: str | float) -> str:
    """A value as a level: 2.0 is "2"."""
    return value if isinstance(value, str) else _LABEL.validate_python(value)


@dataclass(frozen=True)
class FactorColumn:
    levels: list[str]
    codes: Codes


def is_factor(tabulation: Tabulation, name: str) -> bool:
    return name in tabulation.levels or isinstance(tabulation.covariates[name][0], str)


def factor_column(tabulation: Tabulation, name: str) -> FactorColumn:
    """Any column as a factor: a numeric one has a level for each value."""
    values = tabulation.covariates[name]
    declared = tabulation.levels.get(name)
    # One pass gives each row the position at which its value first appeared.
    first: dict[str | float, int] = {}
    positions = np.fromiter(map(first.setdefault, values, count()), np.intp, len(values))
    labels = list(map(label, first))
    levels = labels if declared is None else declared
    code_of = {level: code for code, level in enumerate(levels)}
    lookup = np.zeros(len(values), np.intp)
    for level, position in zip(labels, first.values(), strict=True):
        if level not in code_of:
            raise InputError("unknown_level", f"{name!r} is {level!r} in row {position}, which its `levels` lack.")
        lookup[position] = code_of[level]
    return FactorColumn(levels, lookup[positions])


def cluster_codes(tabulation: Tabulation, name: str | None, counts: Floats) -> tuple[Codes, int]:
    """Each row's cluster, and the number of clusters that hold someone."""
    if name is None:
        raise InputError("invalid_cluster", "Clustered errors need `cluster`, the name of a covariate in the table.")
    if name not in tabulation.covariates:
        raise unknown_variable(name, list(tabulation.covariates), "`cluster`")
    codes = factor_column(tabulation, name).codes
    filled = np.bincount(codes, counts) > 0
    if filled.sum() < 2:
        raise InputError("invalid_cluster", f"Clustered errors need two clusters or more, but {name!r} has one.")
    return np.maximum(np.cumsum(filled) - 1, 0)[codes], int(filled.sum())
