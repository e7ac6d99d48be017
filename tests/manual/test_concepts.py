"""The worked example of docs/concepts.md follows from its own rows, step by step."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "concepts.md").read_text("utf-8")


def table(heading):
    """The body of the page's table whose first line starts so."""
    lines = re.search(rf"(?m)^{re.escape(heading)}.*\n(\|.*\n)+", PAGE)[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


@pytest.fixture(scope="module")
def rows():
    return pd.DataFrame(table("| sex | area |"), columns=["sex", "area", "wage"]).astype({"wage": float})


@pytest.fixture(scope="module")
def example():
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], names)
    return names


def test_the_printed_tables_are_those_of_the_rows(rows):
    counts = pd.crosstab(rows.sex, rows.area)[["town", "rural"]]
    by_sex, by_area = (rows.groupby(name, sort=False).wage.agg(["size", "mean"]) for name in ("sex", "area"))
    expected = [*np.hstack([counts, by_sex]).tolist(), *by_area.T.to_numpy().tolist()]
    assert [[float(cell) for cell in line[1:] if cell] for line in table("| | town |")] == expected


def test_omega_and_the_coefficients_are_those_of_the_rows(rows, example):
    signs = [np.where(column == first, 1, -1) for column, first in [(rows.sex, "f"), (rows.area, "town")]]
    columns = np.column_stack([np.ones(len(rows)), *signs, rows.wage])
    omega = columns.T @ columns
    assert np.array([line[1:] for line in table("| Ω |")], dtype=float) == pytest.approx(omega)
    assert np.array(example["omega"]) == pytest.approx(omega)

    (mu, alpha, gamma), (residual,), *_ = np.linalg.lstsq(columns[:, :3], rows.wage, rcond=None)
    assert [each.estimate for each in example["fit"].coefficients] == pytest.approx([mu, alpha, -alpha, gamma, -gamma])
    assert example["fit"].residual_sum_of_squares == pytest.approx(residual)
    text = PAGE.replace("−", "-")
    assert f"μ = {mu:.0f}, α(f) = {alpha:.0f} and γ(town) = {gamma:.0f}." in text
    assert f"8γ) = {residual:.0f}," in text
