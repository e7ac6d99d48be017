import io

import numpy as np
import pandas as pd

from tabreg.disclosure.control import History, check, prepare
from tabreg.disclosure.differencing.footprint import Footprint
from tabreg.disclosure.protection.exact import exact_content
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.parts import count_file

SECRET = bytes(range(32))
ROUNDED = {"mode": "rounded", "base": 5}


def summarise(rows, factors=None, numerics=(), outcome=None, **spec):
    """By default the outcome is `y`, and the factors are the columns of text."""
    rows = pd.DataFrame(rows)
    if factors is None:
        factors = [name for name in rows if not pd.api.types.is_numeric_dtype(rows[name])]
    spec = DatasetSpec(
        name=spec.pop("name", "data"),
        outcome={"name": "y"} | (outcome or {}),
        factors=[each if isinstance(each, dict) else {"name": each} for each in factors],
        numerics=[each if isinstance(each, dict) else {"name": each} for each in numerics],
        **spec,
    )
    return count_file(io.BytesIO(rows.to_csv(index=False).encode()), spec)[0]


def sample(seed, n=400, sizes=(2, 3), even=False):
    """Factors a, b, … with levels a0, a1, …, and a normal outcome."""
    random = np.random.default_rng(seed)
    rows, y, step = {}, random.normal(50, 10, n), 1
    for name, size in zip("abcdefghij", sizes, strict=False):
        codes = np.arange(n) // step % size if even else random.integers(size, size=n)
        rows[name], y, step = [f"{name}{code}" for code in codes], y + 2 * codes, step * size
    return pd.DataFrame(rows | {"y": y})


def from_counts(counts, names="ab", seed=0):
    """Rows with so many of each combination of levels."""
    rows = pd.DataFrame([levels for levels, n in counts.items() for _ in range(n)], columns=list(names))
    return rows.assign(y=np.random.default_rng(seed).normal(50, 10, len(rows)))


def checked(summary, own=(), others=(), floor=None, **options):
    return check(summary, ReleaseOptions(**options), floor or Policy(), History(own, others, SECRET))


def published(summary, own=(), others=(), secret=SECRET, **options):
    return prepare(summary, ReleaseOptions(**options), Policy(), History(own, others, secret))


def footprint(summary, **options):
    """As it comes back from the store."""
    stored = Footprint.model_validate_json(published(summary, **options).footprint.model_dump_json())
    return stored.model_copy(update={"dataset": summary.spec.name, "population": summary.spec.population})


def blocked_by(summary, **options):
    return {finding.rule for finding in checked(summary, **options).findings if finding.blocking}


def unprotected(summary):
    return exact_content(summary)


def level_sum(tables, factor, level):
    table = next(each for each in tables.factors if each.name == factor)
    position = table.levels.index(level)
    return table.counts[position] * table.means[position]


def true_leverage(rows, factors, numerics=()):
    columns = [np.ones((len(rows), 1)), *(pd.get_dummies(rows[name]).to_numpy(float) for name in factors)]
    design = np.hstack([*columns, *((each - each.mean())[:, None] / (each.std() or 1) for each in numerics)])
    left, values, _ = np.linalg.svd(design, full_matrices=False)
    return (left[:, values > 1e-9 * values[0]] ** 2).sum(axis=1).max()
