"""What the writer and the reader of a release's CSV agree on.

The rows carry the figures. The last column carries, as JSON, whatever else the document holds, with `IN_ROWS` in
place of each field that the rows give. So a new field of a document needs no change here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

METADATA = "tabreg_metadata"
FORMAT_VERSION = 1
IN_ROWS = "rows"
PAIRWISE_HEADER = ["statistic", "variable", "level", "by_variable", "by_level", "value"]
CELL_COLUMNS = ("count", "lower", "upper", "pool", "mean", "variance", "category")

Json = dict[str, Any]


@dataclass
class Field:
    """`owner[name]` is a number, a list or a list of lists, whose figures have these rows' keys, in order."""

    owner: Json
    name: str
    keys: Iterator[tuple[str, str, str, str, str]]
    shape: tuple[int, ...] = ()


def pairwise_fields(tables: Json) -> Iterator[Field]:
    levels = {factor["name"]: factor["levels"] for factor in tables.get("factors", [])}
    numerics = [numeric["name"] for numeric in tables.get("numerics", [])]
    outcome = tables.get("outcome") or {}
    y = outcome.get("name", "y")

    def single(owner: Json, name: str, statistic: str, variable: str, by: str = "") -> Field:
        return Field(owner, name, iter([(statistic, variable, "", by, "")]))

    def by_level(owner: Json, name: str, statistic: str, variable: str, of: str = "") -> Field:
        keys = ((statistic, variable, level, of, "") for level in levels[variable])
        return Field(owner, name, keys, (len(levels[variable]),))

    yield single(tables, "n", "n", "")
    for name in ("mean", "sum_of_squares", "variance"):
        if name in outcome:
            yield single(outcome, name, name, y)
    for factor in tables.get("factors", []):
        for name, statistic in (("counts", "count"), ("means", "mean"), ("lower", "lower"), ("upper", "upper")):
            if name in factor:
                yield by_level(factor, name, statistic, factor["name"])
    for table in tables.get("crosstabs", []):
        rows, columns = table["rows"], table["columns"]
        keys = (("count", rows, row, columns, column) for row in levels[rows] for column in levels[columns])
        yield Field(table, "counts", keys, (len(levels[rows]), len(levels[columns])))
    for numeric in tables.get("numerics", []):
        name = numeric["name"]
        yield single(numeric, "mean", "covariate_mean", name)
        if "outcome_covariance" in numeric:
            yield single(numeric, "outcome_covariance", "outcome_covariance", name, y)
        yield Field(
            numeric, "covariances", (("covariance", name, "", other, "") for other in numerics), (len(numerics),)
        )
        for factor in numeric.get("level_deviations", {}):
            yield by_level(numeric["level_deviations"], factor, "mean_deviation", factor, name)
