"""A result's coefficients as a data frame."""

from typing import Any

from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit, Result
from tabreg.documents.linear import Comparison


def frame_of(result: Result, library: str) -> Any:
    assert isinstance(result, Fit | Comparison)
    rows = [row.model_dump() for row in (result.coefficients if isinstance(result, Fit) else result.differences)]
    rows += [
        {"term": "(Threshold)", "level": "|".join(each.between)} | each.model_dump(exclude={"between"})
        for each in getattr(result, "thresholds", [])
    ]
    kinds = {name: str if name in ("term", "level") else float for row in rows for name in row}
    columns = {name: [row.get(name) for row in rows] for name in kinds}
    if library == "polars":
        import polars as pl

        return pl.DataFrame(columns, schema=kinds)
    if library == "pandas":
        import pandas as pd

        return pd.DataFrame(columns).astype({name: kind for name, kind in kinds.items() if kind is float})
    raise InputError("invalid_request", f"The library is 'polars' or 'pandas', not {library!r}.")
