"""How often the disclosure rules refuse a safe release, and how often they miss a near copy.

python benchmarks/disclosure_errors.py [samples]
"""

import io
import sys

import numpy as np
import pandas as pd

from tabreg.disclosure.control import History, check, prepare
from tabreg.disclosure.rules.leverage import HatMatrix
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import StateError
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.parts import count_file

SQUARE = [{"name": "x"}, {"name": "x2", "column": "x", "power": 2}]
COVARIATES = {
    "no numerics": (lambda random, n: {}, []),
    "age and age²": (lambda random, n: {"x": random.integers(18, 66, n)}, SQUARE),
    "normal x and x²": (lambda random, n: {"x": random.normal(40, 10, n)}, SQUARE),
    "two normals, independent": (lambda random, n: correlated(random, n, 0), [{"name": "x"}, {"name": "z"}]),
    "two normals, correlation 0.8": (lambda random, n: correlated(random, n, 0.8), [{"name": "x"}, {"name": "z"}]),
}
OUTCOMES = {
    "continuous": (lambda y: y, {}),
    "whole numbers": (np.round, {}),
    "five-point scale": (lambda y: np.round(y / 10 - 2).clip(1, 5), {}),
    "0 or 1": (lambda y: 1 * (y > 55), {}),
    "three brackets": (lambda y: y, {"layout": "cells", "outcome": {"name": "y", "brackets": [48, 58]}}),
}


def correlated(random, n, correlation):
    x = random.normal(size=n)
    return {"x": x, "z": correlation * x + np.sqrt(1 - correlation**2) * random.normal(size=n)}


def people(random, n, sizes=(2, 3, 3)):
    codes = {name: random.integers(size, size=n) for name, size in zip("abc", sizes, strict=False)}
    return pd.DataFrame(codes | {"y": random.normal(50, 10, n) + sum(codes.values())})


def summarise(rows, factors, **spec):
    spec = DatasetSpec(**{"name": "rows", "outcome": {"name": "y"}, "factors": factors} | spec)
    return count_file(io.BytesIO(rows.to_csv(index=False).encode()), spec)[0]


def needless_isolation(random, n, draw, numerics, samples):
    factors, safe, refused = [*({"name": name} for name in "abc"), {"name": "ab", "cross": ["a", "b"]}], 0, 0
    for _ in range(samples):
        rows = people(random, n).assign(**draw(random, n))
        columns = [rows[each.get("column", each["name"])] ** each.get("power", 1) for each in numerics]
        dummies = [pd.get_dummies(3 * rows.a + rows.b), pd.get_dummies(rows.c, drop_first=True)]
        if (np.linalg.qr(np.column_stack([*dummies, *columns]).astype(float))[0] ** 2).sum(axis=1).max() < 1 / 3:
            safe += 1
            refused += HatMatrix(summarise(rows, factors, numerics=numerics)).suspect(1 / 3) is not None
    return f"{refused}/{safe}"


def differencing(random, transform, spec, samples):
    """The owner has one earlier release for the near copies, and all the earlier samples for the independent ones."""
    factors, history, missed, refused, tried = [{"name": "a"}, {"name": "b"}], [], np.zeros(4, int), 0, 0

    def is_refused(rows, others):
        summary = summarise(rows.assign(y=transform(rows.y)), factors, **spec)
        findings = check(summary, ReleaseOptions(), Policy(), History((), others)).findings
        return any(each.rule == "differencing" and each.blocking for each in findings)

    for _ in range(samples):
        rows = people(random, 600 + random.integers(3), (2, 3))
        try:
            summary = summarise(rows.assign(y=transform(rows.y)), factors, **spec)
            footprint = prepare(summary, ReleaseOptions(), Policy(), History(), b"").footprint
        except StateError:
            continue
        tried += 1
        refused += is_refused(rows, history)
        history.append(footprint)
        edited = rows.assign(y=rows.y.mask(rows.index == rows.y.sub(40).abs().idxmin(), 62))
        replaced = pd.concat([rows[5:], people(random, 5, (2, 3))])
        missed += [not is_refused(copy, [footprint]) for copy in (rows[1:], edited, replaced, rows[9:])]
    return [f"{each}/{tried}" for each in (*missed, refused)]


def main(samples=50):
    random = np.random.default_rng(0)
    print("| Numeric covariates | 200 rows | 400 rows | 1,000 rows |\n|---|---|---|---|")
    for name, (draw, numerics) in COVARIATES.items():
        rates = [needless_isolation(random, n, draw, numerics, samples) for n in (200, 400, 1000)]
        print(f"| {name} | {' | '.join(rates)} |")
    print("\n| Outcome | 1 removed | 1 changed | 5 replaced | 9 removed | Independent, refused |\n" + "|---" * 6 + "|")
    for name, (transform, spec) in OUTCOMES.items():
        print(f"| {name} | {' | '.join(differencing(random, transform, spec, samples))} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
