"""A tabulation's covariates as arrays."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from operator import itemgetter

import numpy as np
from pydantic import TypeAdapter

from tabreg.documents.base import Label
from tabreg.documents.errors import InputError
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes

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
    # One pass, all of it in C, numbers the values as they first appear. The extra one keeps the result a tuple.
    first: dict[str | float, int] = defaultdict(count().__next__)
    found = itemgetter(*values, values[0])(first)
    codes = (np.frombuffer(bytes(found), np.uint8) if len(first) <= 256 else np.array(found))[:-1].astype(np.intp)
    labels = list(map(label, first))
    if declared is None or declared == labels:
        return FactorColumn(labels, codes)
    code_of = {level: code for code, level in enumerate(declared)}
    for code, level in enumerate(labels):
        if level not in code_of:
            row = (codes == code).argmax()
            raise InputError("unknown_level", f"{name!r} is {level!r} in row {row}, which its `levels` lack.")
    return FactorColumn(declared, np.array([code_of[level] for level in labels], np.intp).take(codes))


def cell_codes(tabulation: Tabulation) -> Codes:
    """Numbers the rows so that those with the same value of every covariate share a number."""
    cells = np.zeros(len(tabulation.count), np.intp)
    for name in tabulation.covariates:
        codes = column_codes(tabulation, name)
        cells = np.unique(cells * (codes.max() + 1) + codes, return_inverse=True)[1]
    return cells


def column_codes(tabulation: Tabulation, name: str) -> Codes:
    if is_factor(tabulation, name):
        return factor_column(tabulation, name).codes
    return np.unique(tabulation.covariates[name], return_inverse=True)[1]
