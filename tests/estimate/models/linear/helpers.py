"""Aggregates worked out from rows with pandas, independently of tabreg's own tabulator."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import TabregError
from tabreg.documents.linear import LinearRequest
from tabreg.estimate.models.linear.fit import fit_linear
from tabreg.tabulate.parts import count_file


def random_rows(seed, n=400, **sizes):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"x": rng.integers(0, 4, n) * 1.5 + 2, "z": rng.integers(-2, 3, n) * 1.0})
    rows["y"] = 0.5 * rows.x - rows.z + rng.normal(size=n) * (1 + rows.x / 3)
    for name, size in (sizes or {"a": 3, "b": 4, "c": 2}).items():
        shares = rng.uniform(1, 3, size)
        codes = rng.choice(size, n, p=shares / shares.sum())
        rows[name] = [f"{name}{code}" for code in codes]
        rows["y"] += rng.normal(size=size)[codes]
    return rows


def tables_of(rows, factors="abc", numerics="xz"):
    factors, numerics = list(factors), list(numerics)
    covariances = rows[["y", *numerics]].cov()
    return {
        "n": len(rows),
        "outcome": {"name": "y", "mean": rows.y.mean(), "variance": rows.y.var(), "sum_of_squares": (rows.y**2).sum()},
        "factors": [
            {"name": name, "levels": list(by.groups), "counts": by.size().tolist(), "means": by.y.mean().tolist()}
            for name, by in ((name, rows.groupby(name)) for name in factors)
        ],
        "crosstabs": [
            {"rows": first, "columns": second, "counts": pd.crosstab(rows[first], rows[second]).to_numpy().tolist()}
            for first, second in combinations(factors, 2)
        ],
        "numerics": [
            {
                "name": name,
                "mean": rows[name].mean(),
                "level_deviations": {
                    factor: (rows[name] - rows[name].mean()).groupby(rows[factor]).mean().tolist() for factor in factors
                },
                "covariances": covariances[name][numerics].tolist(),
                "outcome_covariance": covariances[name]["y"],
            }
            for name in numerics
        ],
    }


def cells_of(rows, names="abcxz"):
    cells = rows.groupby(list(names)).y.agg(["size", "mean", "var"]).reset_index()
    return {
        "covariates": {name: cells[name].tolist() for name in names},
        "levels": {name: sorted(set(rows[name])) for name in names if isinstance(rows[name].iloc[0], str)},
        "count": cells["size"].tolist(),
        "mean": cells["mean"].tolist(),
        "variance": [None if np.isnan(value) else value for value in cells["var"]],
    }


def summarise(rows, **spec):
    file = io.BytesIO(rows.to_csv(index=False).encode())
    return count_file(file, DatasetSpec.model_validate({"name": "rows", "outcome": {"name": "y"}} | spec))[0]


def fit(**request):
    return fit_linear(LinearRequest.model_validate(request))


def by_row(result, field="estimate"):
    return {(row.term, row.level): getattr(row, field) for row in result.coefficients}


def column(result, field="estimate"):
    return np.array([getattr(row, field) for row in result.coefficients], float)


def warning(result, code):
    (found,) = [each.message for each in result.warnings if each.code == code]
    return found


def refusal(code, call=fit, **request):
    with pytest.raises(TabregError) as raised:
        call(**request)
    assert raised.value.code == code, raised.value.detail
    return raised.value.detail


def dense(rows, result):
    """A column for each reported coefficient, built from its name."""
    columns = []
    for row in result.coefficients:
        values, levels = np.ones(len(rows)), (row.level or "").split(":")
        for name in row.term.split(":") if row.term != "(Intercept)" else []:
            values = values * (rows[name] == levels.pop(0) if isinstance(rows[name].iloc[0], str) else rows[name])
        columns.append(values)
    return np.column_stack(columns).astype(float)
