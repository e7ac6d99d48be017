"""Other people's reference figures, from rows through the tabulator to the fit."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from tabreg.disclosure.protection.exact import exact_content
from tests.estimate.models.linear.helpers import by_row, column, fit, summarise


def nist(shared, name, columns):
    lines = (shared / "data" / "nist" / f"{name}.dat").read_text().splitlines()
    rows = pd.DataFrame([line.split() for line in lines[60:] if line.strip()], columns=columns)
    return "\n".join(lines[:60]), rows


def fit_rows(rows, layout, **spec):
    content = exact_content(summarise(rows, layout=layout, **spec))
    return fit(**{"tables" if layout == "pairwise" else "tabulation": content})


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize(
    ("name", "digits"), [("SmLs01", 13), ("SiRstv", 11), ("AtmWtAg", 8), ("SmLs04", 8), ("SmLs07", 2.5)]
)
def test_nist_analysis_of_variance(shared, layout, name, digits):
    header, rows = nist(shared, name, ["group", "y"])
    certified = float(re.search(r"^Between .* (\S+)\s*$", header, re.M)[1])
    result = fit_rows(rows, layout, factors=[{"name": "group"}])
    assert result.f_statistic == pytest.approx(certified, rel=10**-digits)


@pytest.mark.parametrize("layout", ["pairwise", "cells"])
@pytest.mark.parametrize(("name", "covariates"), [("Norris", 1), ("Longley", 6)])
def test_nist_regressions(shared, layout, name, covariates):
    names = [f"x{number}" for number in range(covariates)]
    header, rows = nist(shared, name, ["y", *names])
    certified = np.array(re.findall(r"^\s+B\d\s+(\S+)\s+(\S+)", header, re.M), float)
    result = fit_rows(rows, layout, numerics=[{"name": name} for name in names])
    assert column(result) == pytest.approx(certified[:, 0], rel=1e-9)
    assert column(result, "std_error") == pytest.approx(certified[:, 1], rel=1e-9)


@pytest.mark.parametrize("name", ["linear-boulet-robillard-table-4", "microdata-cps1988"])
def test_reference_cases(shared, name):
    case = json.loads((shared / "cases" / f"{name}.json").read_text())
    request = case["request"] | {"release": None}
    if "dataset" in case:
        request["tables"] = exact_content(summarise(pd.read_csv(shared / "cases" / case["file"]), **case["dataset"]))
    result = fit(**request)
    for wanted in case["expect"]:
        path = wanted["path"]
        got = by_row(result, path[3])[path[1], path[2]] if len(path) > 1 else getattr(result, path[0])
        assert abs(got - wanted["value"]) <= wanted["within"], path
