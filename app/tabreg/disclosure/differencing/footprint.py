"""What is remembered of a release, for ever, so that later ones can be checked against it.

It holds sums over the groups that the release publishes, and no record's value. Labels are digests. Histograms and
checksums (see `tabulate.sketch`) are keyed by the owner's secret, and left out for a group under the threshold.
"""

import hashlib
import hmac
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from tabreg.documents.base import Document
from tabreg.documents.release import Protection
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.packing import Packed
from tabreg.tabulate.sketch import BUCKETS

# A footprint's tables of groups are its factors, by position, and these.
TOTAL = -1
CELLS = -2
STATE_CELLS = -3


class GroupFigures(Document):
    """Of g groups, for a footprint's v variables and c channels. A sum that is not known is NaN."""

    count: Packed  # (g,)
    powers: Packed  # (g, v, 4) Σ(x − centre)ᵏ
    absolute: Packed  # (g, v) Σ|x|
    histograms: Packed | None = None  # (g, c, BUCKETS); known where it adds up to the count
    seals: Packed | None = None  # (g, c) keyed checksums; 0 where not known


class VariablePrint(Document):
    name: str
    role: Literal["outcome", "numeric", "weighted"] = Field(
        description="The last is a weight, or one times a variable."
    )
    columns: list[str] = Field(description="Those of the file that it is made from, without the weight's.")
    scale: str | None = Field(description="What it is of those columns, before any bounds. Null if not known.")
    channel: str = Field(description="Its scale with its bounds. Empty for an outcome that is only counted.")
    event: str | None = Field(None, description="The digest of the label at which it is 1.")
    centre: float = 0
    range: tuple[float, float] | None = Field(None, description="Rounded outwards, unless it has only two values.")
    is_two_valued: bool = False
    by_value: GroupFigures | None = Field(None, description="In pairwise tables, of the records at each of the two.")
    is_a_factor: bool = Field(False, exclude=True)  # see `roles`
    has_sums: bool = Field(True, description="False if the release has sums of it that the footprint lacks.")


class FactorPrint(Document):
    """A factor, a numeric covariate of a `cells` release, or the outcome's brackets, categories or limits."""

    name: str
    columns: list[str]
    coding: str | None = Field(description="How those columns are made into levels. Null if not known.")
    members: list[list[str]] = Field(description="For each level, digests of the labels that it joins.")
    values: list[float] | None = Field(None, description="The levels as numbers, if they are the column's own.")
    is_cut: bool = Field(False, description="Whether the levels are intervals, in rising order.")
    is_outcome: bool = False
    rounded_as: str | None = Field(None, description="A digest of what its levels' rounding is drawn from.")
    levels: GroupFigures
    labels: list[str] = Field([], exclude=True)

    @property
    def is_ordered(self) -> bool:
        return self.is_cut or bool(self.values)


class CellsPrint(Document):
    codes: Packed  # (cells, factors)
    by_state: Packed | None = None  # (cells, states) if the codes lack the outcome's
    figures: GroupFigures


class Footprint(Document):
    """A private release leaves only its protection."""

    format_version: Literal[1, 2] = 2
    protection: Protection
    key_id: str | None = None
    channels: list[str] = []
    variables: list[VariablePrint] = []
    factors: list[FactorPrint] = []
    total: GroupFigures | None = None
    products: Packed | None = Field(None, description="Centred sums of products of the variables.")
    crosstabs: dict[str, Packed] = Field({}, description="By the two factors' positions, as in '0 2'.")
    cells: CellsPrint | None = Field(None, description="Of the covariates, each with all the outcome's states.")
    state_cells: CellsPrint | None = Field(None, description="Of the covariates and the outcome's states.")
    # The store keeps these beside it.
    release: str = Field("", exclude=True)
    dataset: str = Field("", exclude=True)
    population: str | None = Field(None, exclude=True)

    @property
    def people(self) -> int:
        return int(self.figures(TOTAL).count[0])

    @property
    def tables(self) -> list[int]:
        return [TOTAL, *range(len(self.factors)), *filter(self.cells_of, (CELLS, STATE_CELLS))]

    def cells_of(self, table: int) -> CellsPrint | None:
        return {CELLS: self.cells, STATE_CELLS: self.state_cells}.get(table)

    def figures(self, table: int) -> GroupFigures:
        figures = self.factors[table].levels if table >= 0 else self.total
        figures = cells.figures if (cells := self.cells_of(table)) else figures
        assert figures is not None
        return figures

    def crosstab(self, i: int, j: int) -> Ints | None:
        """None if it was too large to keep."""
        table = self.crosstabs.get(f"{min(i, j)} {max(i, j)}")
        return table if table is None or i < j else table.T


class DigestKey:
    """Without the owner's secret, a footprint's histograms and checksums cannot be matched with any value."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret
        self.id = self._mac("id").hex()[:12]

    @cached_property
    def order(self) -> Ints:
        """A footprint's bucket b is the sketch's bucket order[b]."""
        return np.array(sorted(range(BUCKETS), key=lambda bucket: self._mac(f"bucket {bucket}")))

    def seals(self, checksums: Ints) -> Ints:
        """Odd, so never 0."""
        macs = b"".join(self._mac(f"checksum {each}")[:4] for each in checksums.ravel().tolist())
        return np.frombuffer(macs, "<u4").astype(np.int64).reshape(checksums.shape) | 1

    def _mac(self, message: str) -> bytes:
        return hmac.digest(self._secret, f"footprint {message}".encode(), "sha256")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:12]
