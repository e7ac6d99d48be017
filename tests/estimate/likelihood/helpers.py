"""Small tables, and one way to fit any likelihood to them."""

import numpy as np
import pytest

from tabreg.documents.errors import InputError
from tabreg.documents.grouped import GroupedRequest
from tabreg.documents.limits import DEFAULT_LIMITS
from tabreg.documents.ordinal import OrdinalRequest
from tabreg.documents.tobit import TobitRequest
from tabreg.estimate.models.grouped.fit import fit_grouped
from tabreg.estimate.models.ordinal.fit import fit_ordinal
from tabreg.estimate.models.tobit.fit import fit_tobit

CUTS = [10, 20, 35, 60]
GROUPED = [
    {"distribution": distribution, "form": form}
    for distribution in ("normal", "logistic", "exponential", "weibull")
    for form in ("linear", "log_linear")
]
ORDINAL = [{"link": link} for link in ("probit", "logit", "cloglog")]
SCALED = [
    {"distribution": "normal", "form": "linear", "scale_terms": ["g"]},
    {"distribution": "logistic", "form": "log_linear", "scale_terms": ["x"]},
    {"distribution": "weibull", "form": "linear", "scale_terms": ["x"]},
    {"link": "cloglog", "scale_terms": ["g"]},
]
FREE = [
    {"distribution": "free", "form": "linear"},
    {"distribution": "free", "form": "log_linear", "scale_terms": ["x"]},
]


def over(name, options):
    return pytest.mark.parametrize(name, options, ids=lambda each: "-".join(map("".join, each.values())) or "default")


def grouped(table=None, limits=DEFAULT_LIMITS, **options):
    return fit_grouped(GroupedRequest(tabulation=table, **options), limits)


def ordinal(table, limits=DEFAULT_LIMITS, **options):
    return fit_ordinal(OrdinalRequest(tabulation=table, **options), limits)


def tobit(table, **options):
    return fit_tobit(TobitRequest(tabulation=table, **options))


def fit(table, **options):
    return (ordinal if "link" in options else grouped)(table, **options)


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value


def bracket_table(counts, cuts=CUTS, **covariates):
    """`counts` has a row for each cell and a column for each bracket."""
    counts = np.array(counts, float)
    return {
        "covariates": {name: np.repeat(column, counts.shape[1]).tolist() for name, column in covariates.items()},
        "count": counts.ravel().tolist(),
        "lower": [None, *cuts] * len(counts),
        "upper": [*cuts, None] * len(counts),
    }


def incomes():
    """Made-up counts, in six cells of a factor and a numeric covariate."""
    counts = [[30, 41, 22, 9, 2], [21, 38, 30, 12, 5], [9, 30, 41, 25, 7]]
    counts += [[15, 33, 35, 16, 6], [8, 22, 38, 30, 11], [3, 12, 29, 36, 27]]
    return bracket_table(counts, g=list("aaabbb"), x=[0.0, 1.0, 3.0] * 2)


def rows_of(table, positions):
    """A table of the rows at these positions."""
    picked = {name: [column[at] for at in positions] for name, column in table.items() if isinstance(column, list)}
    return picked | {"covariates": {name: [each[at] for at in positions] for name, each in table["covariates"].items()}}


def joined(first, second):
    columns = {name: column + second[name] for name, column in first.items() if isinstance(column, list)}
    return columns | {
        "covariates": {name: each + second["covariates"][name] for name, each in first["covariates"].items()}
    }


def expanded(table):
    rows = rows_of(table, np.repeat(np.arange(len(table["count"])), np.array(table["count"], int)))
    return rows | {"count": [1] * len(rows["count"])}


def column(result, field="estimate"):
    """Of the coefficients, and then of any thresholds and any slopes of the scale."""
    rows = [*result.coefficients, *getattr(result, "thresholds", [])]
    rows += [row for row in getattr(result, "scale_coefficients", []) if row.term != "(Intercept)"]
    return np.array([getattr(row, field) for row in rows], float)


def codes(result):
    return {warning.code for warning in result.warnings}


def assert_same_fit(one, other, rtol=1e-7):
    for field in ("estimate", "std_error"):
        np.testing.assert_allclose(column(one, field), column(other, field), rtol=rtol, atol=1e-12)
    assert (one.sigma or 1) == pytest.approx(other.sigma or 1, rel=rtol)
    assert one.log_likelihood == pytest.approx(other.log_likelihood, rel=rtol)
