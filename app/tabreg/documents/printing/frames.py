"""A result's records, one for each estimate, as a data frame or as statsmodels' labelled series."""

from importlib.util import find_spec
from math import nan
from typing import Any

from tabreg.documents.errors import InputError

Record = dict[str, Any]

INTERCEPT = "(Intercept)"
THRESHOLD = "(Threshold)"


def frame_of(records: list[Record], library: str) -> Any:
    """`term` and `level` are text, and so is any field that holds some. Every other is a number."""
    texts = {"term", "level"} | {name for row in records for name, value in row.items() if isinstance(value, str)}
    kinds = {name: str if name in texts else float for record in records for name in record}
    columns = {name: [record.get(name) for record in records] for name in kinds}
    if library == "polars":
        import polars as pl

        return pl.DataFrame(columns, schema=kinds)
    if library == "pandas":
        import pandas as pd

        return pd.DataFrame(columns).astype({name: kind for name, kind in kinds.items() if kind is float})
    raise InputError("invalid_request", f"The library is 'polars' or 'pandas', not {library!r}.")


def row_label(record: Record) -> str:
    return str(record["term"] if record["level"] is None else f"{record['term']}: {record['level']}")


def is_effect(record: Record) -> bool:
    return not record["term"].endswith((INTERCEPT, THRESHOLD)) and record["estimate"] is not None


def statsmodels_label(record: Record, against_reference: bool) -> str:
    if record["term"] == THRESHOLD:
        return str(record["level"]).replace("|", "/")
    if record["level"] is None:
        return "Intercept" if record["term"] == INTERCEPT else str(record["term"])
    return f"{record['term']}[{'T.' * against_reference}{record['level']}]"


def labelled(labels: list[str], values: list[Any]) -> Any:
    """A pandas Series, or a DataFrame if each value is a list. Without pandas, a dictionary. Null becomes NaN."""

    def filled(value: Any) -> Any:
        return list(map(filled, value)) if isinstance(value, list) else nan if value is None else value

    if find_spec("pandas") is None:
        return dict(zip(labels, filled(values), strict=True))
    import pandas as pd

    is_matrix = bool(values) and isinstance(values[0], list)
    return (pd.DataFrame if is_matrix else pd.Series)(filled(values), index=labels, dtype=float)
