import io

import pandas as pd

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.reading import RowOptions
from tabreg.reread.steps import tabulated
from tabreg.tabulate.parts import OneFile


def of_bytes(data, factors=(), numerics=(), outcome=None, limits=None, **spec):
    """The Summary of an upload, second reading and all. The outcome is `y`."""
    factors, numerics = (
        [each if isinstance(each, dict) else {"name": each} for each in kind] for kind in (factors, numerics)
    )
    spec = DatasetSpec(name="data", outcome={"name": "y"} | (outcome or {}), factors=factors, numerics=numerics, **spec)
    return tabulated(OneFile(io.BytesIO(data), RowOptions()), spec, limits or Limits())[0]


def reread(rows, factors=None, numerics=(), outcome=None, limits=None, **spec):
    """By default the factors are the columns of text."""
    if factors is None:
        factors = [name for name in rows if not pd.api.types.is_numeric_dtype(rows[name])]
    return of_bytes(rows.to_csv(index=False).encode(), factors, numerics, outcome, limits, **spec)
