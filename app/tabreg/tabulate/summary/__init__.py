"""The custodian's secret: all that is kept of the rows.

Both layouts answer the questions in `base`, and each has a `total`. Ask which layout a Summary has only for what one
alone holds: `products` and `crosstabs` in `pairwise`, and the list of cells in `cells`.
"""

from tabreg.tabulate.summary.cells import AT_LOWER, AT_UPPER, BETWEEN, CellsSummary
from tabreg.tabulate.summary.leverages import Leverages
from tabreg.tabulate.summary.pairwise import PairwiseSummary
from tabreg.tabulate.summary.view import Grouping, View, pooled_table

Summary = PairwiseSummary | CellsSummary

__all__ = [
    "AT_LOWER",
    "AT_UPPER",
    "BETWEEN",
    "CellsSummary",
    "Grouping",
    "Leverages",
    "PairwiseSummary",
    "Summary",
    "View",
    "pooled_table",
]
