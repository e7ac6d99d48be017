"""From estimates and their covariance to the rows of a result.

A coefficient's test is Wald's, and its interval is the estimate plus or minus a quantile of Student's t, or of the
normal, times that error.
"""

from collections.abc import Sequence
from functools import cache
from itertools import repeat
from math import isfinite
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from scipy import special

from tabreg.documents.base import AnyDocument, Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Contrast, ContrastTest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.model import Model, row_name

# Of Student's t, or None for the normal.
Degrees = Floats | float | None
# A count that is this close to a whole number, as a share of itself, is one.
_WHOLE = 1e-12


def nullable(values: Floats) -> list[Any]:
    """As (nested) lists, with None for what is not finite."""
    finite = np.isfinite(values)
    if np.count_nonzero(finite) < values.size:
        values = np.where(finite, values.astype(object), np.array(None))
    result: list[Any] = values.tolist()
    return result


def finite(value: float | np.floating[Any]) -> float | None:
    return float(value) if isfinite(value) else None


def documents(kind: type[AnyDocument], **columns: Sequence[object] | Floats) -> list[AnyDocument]:
    """A document for each row of the columns, with null for NaN. One pass is several times faster than one by one."""
    lists = [nullable(column) if isinstance(column, np.ndarray) else column for column in columns.values()]
    rows = list(map(dict, map(zip, repeat(tuple(columns)), zip(*lists, strict=True))))
    result: list[AnyDocument] = _list_of(kind).validate_python(rows)
    return result


@cache
def _list_of(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(list[kind])


def critical_value(confidence: float, df: Degrees) -> Floats:
    tail = (1 - confidence) / 2
    return np.asarray(-(special.ndtri(tail) if df is None else special.stdtrit(df, tail)), np.float64)


def wald_columns(
    values: Floats, errors: Floats, confidence: float, df: Degrees = None, null: Floats | float = 0
) -> dict[str, Floats]:
    """The columns of a regression table, by their fields' names."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        statistics = (values - null) / np.where(errors > 0, errors, np.nan)
        tails = special.ndtr(-np.abs(statistics)) if df is None else special.stdtr(df, -np.abs(statistics))
        reach = critical_value(confidence, df) * errors
        return {
            "estimate": values,
            "std_error": errors,
            "statistic": statistics,
            "p_value": np.asarray(2 * tails, np.float64),
            "ci_low": values - reach,
            "ci_high": values + reach,
        }


def labelled(kind: type[AnyDocument], rows: Sequence[Row], **columns: Sequence[object] | Floats) -> list[AnyDocument]:
    """As `documents`, for those that have a `term` and a `level`."""
    return documents(kind, term=[row[0] for row in rows], level=[row[1] for row in rows], **columns)


def covariance_rows(matrix: Floats, estimable: Flags, covariance: Floats) -> list[list[float | None]]:
    """The covariance matrix of the combinations in `matrix`, with None for those that are not estimable."""
    full = matrix @ covariance @ matrix.T
    return nullable(np.where(estimable & estimable[:, None], (full + full.T) / 2, np.nan))


def contrast_rows(model: Model, contrasts: Sequence[Contrast]) -> tuple[Floats, Flags]:
    """Each contrast as a combination of the coefficients, and which of them are estimable."""
    coding = model.coding
    position = {row: index for index, row in enumerate(coding.rows)}
    empty = {(name, level) for name, factor in model.basis.factors.items() for level in factor.empty}
    weights, estimable = np.zeros((len(contrasts), len(position))), np.ones(len(contrasts), bool)
    for index, contrast in enumerate(contrasts):
        for part in contrast.weights:
            if (row := (part.term, part.level)) in position:
                weights[index, position[row]] += part.weight
            elif row in empty or row in coding.empty:
                estimable[index] &= part.weight == 0
            elif row not in coding.references:
                detail = f"A contrast names {row_name(row)!r}, which is not the term and level of any coefficient."
                raise InputError("unknown_coefficient", detail)
    return weights, estimable & ~weights[:, ~coding.estimable].any(axis=1)


def contrast_tests(
    contrasts: Sequence[Contrast], values: Floats, errors: Floats, confidence: float, df: Degrees = None
) -> list[ContrastTest]:
    nulls = np.array([contrast.value for contrast in contrasts])
    names = [contrast.name for contrast in contrasts]
    return documents(ContrastTest, name=names, value=nulls, **wald_columns(values, errors, confidence, df, nulls))


def not_estimable(what: str, estimable: Flags) -> list[Notice]:
    """A warning for the entries of the request's list `what` that have no answer."""
    if estimable.all():
        return []
    positions = ", ".join(map(str, np.flatnonzero(~estimable)[:20]))
    message = f"The data cannot estimate these entries of `{what}` (counted from 0), which are null: {positions}."
    return [Notice(code="not_estimable", message=message)]


def table_warnings(table: Tables | Tabulation, bounds: Sequence[float] | None) -> list[Notice]:
    """What any fit of this table must pass on: its caveats, its rounding and the outcome's `bounds`."""
    warnings = list(table.caveats)
    counts = np.array(
        table.count if isinstance(table, Tabulation) else [table.n, *(n for f in table.factors for n in f.counts)]
    )
    if table.noise is None and not table.is_weighted and (np.abs(counts - counts.round()) > _WHOLE * counts).any():
        message = (
            "Some counts are not whole numbers. They are taken as numbers of cases. If they are weighted totals or "
            "percentages, the standard errors and tests are wrong, often many times too small: give the number of "
            "respondents as `sample_size`."
        )
        warnings.append(Notice(code="fractional_counts", message=message))
    if table.rounding:
        message = (
            f"Counts were rounded at random to multiples of {table.rounding.base}, so the fit is not that of the "
            "rows. The standard errors include the rounding's variance, and `noise_share` gives its part. Likelihoods, "
            "and sums of squares, are those of the rounded figures."
        )
        warnings.append(Notice(code="rounded_counts", message=message))
    if bounds:
        message = f"The outcome was clipped to [{bounds[0]:g}, {bounds[1]:g}]: this is a fit of the clipped outcome."
        warnings.append(Notice(code="clipped_outcome", message=message))
    return warnings
