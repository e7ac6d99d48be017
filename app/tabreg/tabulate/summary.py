"""The custodian's secret: all that is kept of the rows."""

from dataclasses import dataclass

from tabreg.documents.dataset import DatasetSpec
from tabreg.tabulate.moments import Floats, Ints, Moments

# A cell's `state` when the outcome has `limits`.
AT_LOWER, BETWEEN, AT_UPPER = 0, 1, 2


@dataclass(frozen=True)
class PairwiseSummary:
    """Factors are in the spec's order. The variables are the outcome and then the numeric covariates."""

    spec: DatasetSpec
    levels: list[list[str]]
    origin: Floats  # (v,) what the means are measured from, so that values far from zero keep their digits
    total: Moments  # one group
    products: Floats  # (v, v) centred sums of squares and products
    by_level: list[Moments]  # for each factor, a group for each level
    crosstabs: dict[tuple[int, int], Ints]  # for each pair of factors i < j


@dataclass(frozen=True)
class CellsSummary:
    """Only cells that hold someone are kept, in sorted order. The outcome is the one variable."""

    spec: DatasetSpec
    levels: list[list[str]]
    origin: Floats  # (v,)
    codes: Ints  # (cells, factors) positions in `levels`
    values: Floats  # (cells, numeric covariates)
    state: Ints  # (cells,) the bracket's position, or AT_LOWER, BETWEEN or AT_UPPER, or else 0
    cells: Moments  # with `brackets` v is 0, as only counts are needed; at a limit, the value is the limit


Summary = PairwiseSummary | CellsSummary
