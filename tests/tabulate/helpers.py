import io
from itertools import combinations

import numpy as np
import polars as pl
import pytest

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import TabregError
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.tabulate.parts import OneFile, finished
from tabreg.tabulate.summary import PairwiseSummary
from tabreg.tabulate.work import Counting


def spec_of(*factors, **fields):
    """The outcome is `y`, and a factor may be given by its name alone."""
    factors = [{"name": factor} if isinstance(factor, str) else factor for factor in factors]
    return DatasetSpec.model_validate({"name": "test", "outcome": {"name": "y"}, "factors": factors} | fields)


def count(data, spec=None, limits=None, **options):
    """As `count_file`, but with no child process for Parquet."""
    file = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return finished(
        OneFile(file, RowOptions(**options), guarded=False).read(Counting(spec or spec_of("g"), Limits(**limits or {})))
    )


def refusal(data, spec=None, limits=None, **options):
    with pytest.raises(TabregError) as caught:
        count(data, spec, limits, **options)
    return caught.value


def parquet(columns, **options):
    file = io.BytesIO()
    pl.DataFrame(columns).write_parquet(file, **options)
    return file.getvalue()


def csv(columns, **options):
    return pl.DataFrame(columns).write_csv(**options).encode()


def level_means(summary, factor=0):
    means = summary.origin[0] + summary.by_level[factor].mean[:, 0]
    return dict(zip(summary.levels[factor], means.tolist(), strict=True))


def note_codes(report):
    return {note.code for note in report.notes}


def assert_same(first, second):
    assert first.levels == second.levels
    np.testing.assert_array_equal(first.origin, second.origin)
    if isinstance(first, PairwiseSummary):
        groups = zip([first.total, *first.by_level], [second.total, *second.by_level], strict=True)
        np.testing.assert_allclose(first.products, second.products, rtol=1e-11, atol=1e-9)
        for pair in combinations(range(len(first.levels)), 2):
            np.testing.assert_array_equal(first.crosstabs[pair], second.crosstabs[pair])
    else:
        groups = [(first.cells, second.cells)]
        for key in ("codes", "values", "state"):
            np.testing.assert_array_equal(getattr(first, key), getattr(second, key))
    for ours, theirs in groups:
        for exact in ("count", "largest", "smallest"):
            np.testing.assert_array_equal(getattr(ours, exact), getattr(theirs, exact))
        for summed in ("mean", "squares", "absolute"):
            np.testing.assert_allclose(getattr(ours, summed), getattr(theirs, summed), rtol=1e-11, atol=1e-9)


def random_rows(seed, rows, sizes=(3, 4, 2)):
    random = np.random.default_rng(seed)
    factors = {f"f{at}": [f"l{code}" for code in random.integers(0, size, rows)] for at, size in enumerate(sizes)}
    numbers = {
        "y": random.normal(1, 3, rows).round(1),
        "x": random.integers(-2, 3, rows),
        "n": random.integers(0, 4, rows),
    }
    return pl.DataFrame(factors | numbers)
