"""How often a safe release is refused for isolation, by the tables' bound alone.

python benchmarks/disclosure_errors.py [samples]
"""

import io
import sys

import numpy as np
import pandas as pd

from tabreg.disclosure.rules.leverage import HatMatrix
from tabreg.documents.dataset import DatasetSpec
from tabreg.tabulate.parts import count_file

SQUARE = [{"name": "x"}, {"name": "x2", "column": "x", "power": 2}]
COVARIATES = {
    "no numerics": (lambda random, n: {}, []),
    "age and age²": (lambda random, n: {"x": random.integers(18, 66, n)}, SQUARE),
    "normal x and x²": (lambda random, n: {"x": random.normal(40, 10, n)}, SQUARE),
    "two normals, independent": (lambda random, n: correlated(random, n, 0), [{"name": "x"}, {"name": "z"}]),
    "two normals, correlation 0.8": (lambda random, n: correlated(random, n, 0.8), [{"name": "x"}, {"name": "z"}]),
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


def main(samples=50):
    random = np.random.default_rng(0)
    print("| Numeric covariates | 200 rows | 400 rows | 1,000 rows |\n|---|---|---|---|")
    for name, (draw, numerics) in COVARIATES.items():
        rates = [needless_isolation(random, n, draw, numerics, samples) for n in (200, 400, 1000)]
        print(f"| {name} | {' | '.join(rates)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
