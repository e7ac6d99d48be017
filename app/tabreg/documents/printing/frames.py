"""A result's coefficients as a data frame."""

from typing import Any

from tabreg.documents.errors import InputError


def frame_of(records: list[dict[str, Any]], library: str) -> Any:
    """`term` and `level` are text, and every other field is a number."""
    kinds = {name: str if name in ("term", "level") else float for record in records for name in record}
    columns = {name: [record.get(name) for record in records] for name in kinds}
    if library == "polars":
        import polars as pl

        return pl.DataFrame(columns, schema=kinds)
    if library == "pandas":
        import pandas as pd

        return pd.DataFrame(columns).astype({name: kind for name, kind in kinds.items() if kind is float})
    raise InputError("invalid_request", f"The library is 'polars' or 'pandas', not {library!r}.")
