"""From estimates and their covariance to the rows of a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Contrast, ContrastTest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.model import Model, row_name

# Of Student's t, or None for the normal.
Degrees = Floats | float | None


def nullable(values: Floats) -> list[Any]:
    """As (nested) lists, with None for what is not finite."""
    finite = np.isfinite(values)
    result: list[Any] = (values if finite.all() else np.where(finite, values.astype(object), np.array(None))).tolist()
    return result


def critical_value(confidence: float, df: Degrees) -> Floats:
    tail = (1 - confidence) / 2
    return np.asarray(-(special.ndtri(tail) if df is None else special.stdtrit(df, tail)), np.float64)


def combine(matrix: Floats, estimable: Flags, estimates: Floats, covariance: Floats | None) -> tuple[Floats, Floats]:
    """Linear combinations of the parameters and their standard errors, NaN where there is none."""
    values = np.where(estimable, matrix @ estimates, np.nan)
    if covariance is None:
        return values, np.full(len(values), np.nan)
    variances = np.einsum("ij,ij->i", matrix @ covariance, matrix)
    return values, np.where(estimable, np.sqrt(np.maximum(variances, 0)), np.nan)


def wald_columns(values: Floats, errors: Floats, confidence: float, df: Degrees, null: Floats | float = 0) -> Any:
    """Six lists: estimate, standard error, statistic, p-value and the interval's two ends."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        statistics = (values - null) / np.where(errors > 0, errors, np.nan)
        tails = special.ndtr(-np.abs(statistics)) if df is None else special.stdtr(df, -np.abs(statistics))
        reach = critical_value(confidence, df) * errors
        return nullable(np.array([values, errors, statistics, 2 * tails, values - reach, values + reach]))


def coefficient_rows(
    rows: Sequence[Row], values: Floats, errors: Floats, confidence: float, df: Degrees = None
) -> list[Any]:
    """The fields of each `Coefficient`, as dicts: a result validates them in one pass, faster than one by one."""
    return [
        {
            "term": term,
            "level": level,
            "estimate": estimate,
            "std_error": error,
            "statistic": statistic,
            "p_value": p_value,
            "ci_low": low,
            "ci_high": high,
        }
        for (term, level), estimate, error, statistic, p_value, low, high in zip(
            rows, *wald_columns(values, errors, confidence, df), strict=True
        )
    ]


def covariance_rows(matrix: Floats, estimable: Flags, covariance: Floats) -> list[Any]:
    """The covariance matrix of the combinations in `matrix`, with None for those that are not estimable."""
    full = matrix @ covariance @ matrix.T
    return nullable(np.where(estimable & estimable[:, None], (full + full.T) / 2, np.nan))


def contrast_rows(model: Model, contrasts: Sequence[Contrast]) -> tuple[Floats, Flags]:
    """Each contrast as a combination of the parameters, and which of them are estimable."""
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
    return weights @ coding.matrix, estimable & ~weights[:, ~coding.estimable].any(axis=1)


def contrast_tests(
    contrasts: Sequence[Contrast], values: Floats, errors: Floats, confidence: float, df: Degrees = None
) -> list[ContrastTest]:
    columns = wald_columns(values, errors, confidence, df, np.array([contrast.value for contrast in contrasts]))
    fields = ("estimate", "std_error", "statistic", "p_value", "ci_low", "ci_high")
    return [
        ContrastTest(name=contrast.name, value=contrast.value, **dict(zip(fields, figures, strict=True)))
        for contrast, *figures in zip(contrasts, *columns, strict=True)
    ]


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
    if table.rounding:
        message = (
            f"Counts were rounded at random to multiples of {table.rounding.base}, so the fit is close to that of "
            "the rows but not equal to it. The standard errors leave the rounding out."
        )
        warnings.append(Notice(code="rounded_counts", message=message))
    if bounds:
        message = f"The outcome was clipped to [{bounds[0]:g}, {bounds[1]:g}]: this is a fit of the clipped outcome."
        warnings.append(Notice(code="clipped_outcome", message=message))
    return warnings
