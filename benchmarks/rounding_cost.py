"""What a rounded release costs a linear fit, in standard errors of the exact fit.

python benchmarks/rounding_cost.py [samples]
"""

import io
import sys

import numpy as np
import polars as pl

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.protection.rounded import rounded_content
from tabreg.disclosure.protection.rounding import Rounder
from tabreg.disclosure.view import requested_view
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.linear import LinearRequest
from tabreg.documents.release import ReleaseOptions, RoundedProtection
from tabreg.estimate.models.linear.fit import fit_linear
from tabreg.tabulate.parts import count_file

SIZES = {"a": 2, "b": 4, "c": 5, "d": 6}
SPEC = DatasetSpec(
    name="s", outcome={"name": "y"}, factors=[{"name": name} for name in SIZES], numerics=[{"name": "x"}]
)


def survey(random, n, r_squared):
    columns = {name: random.integers(size, size=n) for name, size in SIZES.items()} | {"x": random.normal(size=n)}
    signal = sum(column / column.std() for column in columns.values())
    y = np.sqrt(r_squared) * signal / signal.std() + np.sqrt(1 - r_squared) * random.normal(size=n)
    return count_file(io.BytesIO(pl.DataFrame(columns | {"y": y}).write_csv().encode()), SPEC)[0]


def figures(tables):
    coefficients = fit_linear(LinearRequest(tables=tables)).coefficients
    return np.array([[each.estimate, each.std_error] for each in coefficients], float).T


def main(samples=30):
    random = np.random.default_rng(0)
    print(
        "| Rows | R² | Base | Shift of an estimate, in standard errors | Error of a standard error |\n"
        + "|---" * 5
        + "|"
    )
    for n, r_squared, base in [
        (500, 0.3, 5),
        (5000, 0.3, 5),
        (50_000, 0.3, 5),
        (5000, 0.3, 10),
        (500, 0.9, 5),
        (5000, 0.9, 5),
    ]:
        shifts, errors = [], []
        for _ in range(samples):
            summary = survey(random, n, r_squared)
            protection = RoundedProtection(mode="rounded", base=base)
            candidate = Candidate(summary, requested_view(summary, ReleaseOptions()), protection)
            rounded = rounded_content(candidate, Rounder(random.bytes(32), [base]))
            exact, near = figures(exact_content(summary)), figures(rounded)
            shifts.append((near[0] - exact[0]) / exact[1])
            errors.append(near[1] / exact[1] - 1)
        shift, error = (np.sqrt(np.mean(np.square(each))) for each in (shifts, errors))
        print(f"| {n:,} | {r_squared} | {base} | {shift:.2f} | {error:.1%} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
