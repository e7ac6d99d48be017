"""The one sandwich. Every model hands its scores to it, for robust and for clustered errors.

An estimate that solves Σᵢ sᵢ(θ) = 0 has the error θ̂ − θ ≈ Σᵢ B sᵢ, where sᵢ is case i's score and the bread B is the
inverse of −Σᵢ ∂sᵢ/∂θ′. Over independent units u, each with the total score tᵤ of its cases,

    V = c · B (Σᵤ tᵤtᵤ′) B′.

The units are the cases (White 1980, Econometrica 48) or the G clusters (Liang and Zeger 1986, Biometrika 73). The
small-sample factor c is the model's own, times G/(G − 1) for clusters, as in Stata's `_robust`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.design.columns import factor_column
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.design.terms import unknown_variable
from tabreg.estimate.likelihood.engine import Scores
from tabreg.grouping import group_rows

# With fewer clusters, clustered errors are too small (Cameron and Miller 2015, J. Human Resources 50, say 20 to 50).
_FEW_CLUSTERS = 30
# There may be a cluster for each row, so their totals are made in batches of this many figures (16 MB).
_FIGURES_AT_ONCE = 2_000_000
# `Design.group_sums` makes a table this wide for each cluster, however few the parameters.
_NARROWEST = 256


@dataclass(frozen=True)
class Clusters:
    codes: Codes  # for each row of the scores
    count: int

    @classmethod
    def of(cls, table: Tabulation, name: str | None, rows: Codes, counts: Floats) -> "Clusters":
        """The clusters that hold someone, among the table's `rows`."""
        if name is None:
            detail = "Clustered errors need `cluster`, the name of a covariate in the table."
            raise InputError("invalid_cluster", detail)
        if name not in table.covariates:
            raise unknown_variable(name, list(table.covariates), "`cluster`")
        codes = factor_column(table, name).codes[rows]
        filled = sums(codes, counts) > 0
        if filled.sum() < 2:
            raise InputError("invalid_cluster", f"Clustered errors need two clusters or more, but {name!r} has one.")
        return cls(np.maximum(np.cumsum(filled) - 1, 0)[codes], int(filled.sum()))

    def warnings(self, design: Design, counts: Floats, parameters: int) -> list[Notice]:
        """A score sums to 0 over each level of a term, so a level that lies in one cluster shows no error."""
        messages = []
        if self.count < max(_FEW_CLUSTERS, parameters + 1):
            messages.append(
                f"With only {self.count} clusters for {parameters} parameters, clustered errors are too small."
            )
        filled = counts > 0
        if nested := [name for name, codes in design.codes.items() if _lies_within(codes[filled], self.codes[filled])]:
            messages.append(
                f"Each level of {listed(nested)} lies in one cluster, so the clustered errors and tests of those "
                "levels and of the intercept are far too small. Those of covariates that vary within clusters hold."
            )
        return [Notice(code="few_clusters", message=" ".join(messages))] if messages else []


def _lies_within(codes: Codes, clusters: Codes) -> bool:
    one = np.zeros(codes.max() + 1, np.intp)
    one[codes] = clusters
    return bool((one[codes] == clusters).all())


@dataclass(frozen=True)
class Sandwich:
    """What a model hands over. A row stands for `counts` cases, whose mean score is that row of `scores`."""

    bread: Floats
    scores: Scores
    counts: Floats

    def robust(self, squares: Floats, factor: float = 1.0) -> Floats:
        """`squares` is Σᵢ sᵢsᵢ′. It comes from the model, as the cases of one row need not share a score."""
        return np.asarray(factor * (self.bread @ squares @ self.bread.T))

    def clustered(self, clusters: Clusters, factor: float = 1.0, check: Callable[[], None] = lambda: None) -> Floats:
        """`check` is called between batches, to stop a fit that takes too long."""
        covariance = np.zeros((len(self.bread),) * 2)
        for _, totals in unit_totals(self.scores, self.counts, [clusters.codes]):
            check()
            influence = totals @ self.bread.T
            covariance += influence.T @ influence
        return covariance * (factor * clusters.count / (clusters.count - 1))


def unit_totals(scores: Scores, counts: Floats, keys: list[Codes]) -> Iterator[tuple[list[Codes], Floats]]:
    """The distinct keys of the rows, with the total score of each, a batch at a time."""
    unit, members = group_rows(keys, len(counts))
    batch = _FIGURES_AT_ONCE // max(len(scores.design.kept) + scores.by_ancillary.shape[1], _NARROWEST)
    for start in range(0, len(members), batch):
        some = members[start : start + batch]
        if len(some) == len(members):
            totals = scores.group_sums(counts, unit, len(some))
        else:
            rows = np.flatnonzero((unit >= start) & (unit < start + batch))
            totals = scores.take(rows).group_sums(counts[rows], unit[rows] - start, len(some))
        yield [key[some] for key in keys], totals
