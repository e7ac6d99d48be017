"""What is remembered of a release, for ever, so that later ones can be checked against it.

It holds counts, means of groups that passed the rules, and short digests: no record's value.
"""

import hashlib
from itertools import combinations
from typing import Literal

import numpy as np
from pydantic import Field

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.counts import cells_table
from tabreg.disclosure.differencing.lattice import grid_step
from tabreg.documents.base import Document
from tabreg.documents.release import Protection
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary

_LARGEST_TABLE = 5_000
_MARK_DIGITS = 6

Kind = Literal["factor", "value", "state", "cell", "total"]


class GroupsPrint(Document):
    """The levels of a factor, the values of a numeric covariate, the outcome's brackets, whole cells, or everyone."""

    kind: Kind
    name: str
    members: list[list[str]] = Field(description="For each group, digests of the dataset's levels that it joins.")
    cut_from: str | None = Field(None, description="The column, if the groups are its intervals in rising order.")
    counts: list[int]
    means: list[float] = Field(description="The outcome's; none with brackets.")
    marks: list[tuple[str, str]] = Field(description="Of the outcome's two lowest and two highest values, or ''.")


class CrosstabPrint(Document):
    rows: int
    columns: int
    counts: list[list[int]]


class Footprint(Document):
    """A private release leaves only its protection."""

    format_version: Literal[1] = 1
    protection: Protection
    layout: Literal["pairwise", "cells"] = "pairwise"
    total: GroupsPrint | None = Field(None, description="Named after the outcome.")
    squares: float = Field(0, description="The outcome's centred sum of squares.")
    groups: list[GroupsPrint] = []
    crosstabs: list[CrosstabPrint] = Field([], description="Between positions in `groups`.")
    numerics: list[str] = []
    numeric_marks: list[str] = []

    @property
    def everyone(self) -> GroupsPrint:
        assert self.total is not None
        return self.total

    @property
    def marks(self) -> list[str]:
        """The outcome's, those of the largest groups first. One digit says nothing unless the group is known."""
        groups = [self.everyone, *sorted(self.groups, key=lambda each: len(each.counts))]
        return [mark for each in groups for pair in each.marks for mark in pair if len(mark) > 1]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:12]


def footprint_of(candidate: Candidate) -> Footprint:
    protection = candidate.protection
    if protection.mode == "private":
        return Footprint(protection=protection)
    summary, view, shown = candidate.summary, candidate.view, candidate.shown
    whole, marker = shown.total, _Marker(shown, 0)
    members: list[list[list[str]]] = [[[] for _ in labels] for labels in shown.levels]
    for parts, (i, grouping) in zip(members, view.counted(summary.spec).items(), strict=True):
        for label, target in zip(summary.levels[i], grouping.target.tolist(), strict=True):
            parts[target].append(digest(label))
    groups = [
        marker.groups("factor" if i < len(view.factors) else "state", factor.name, members[i], shown.margin(i))
        for i, factor in enumerate(shown.spec.counted_factors)
    ]
    for group, i in zip(groups, view.factors, strict=False):
        group.cut_from = summary.spec.factors[i].source if summary.spec.factors[i].breaks else None
    if isinstance(shown, PairwiseSummary):
        pairs = {pair: shown.crosstab(*pair) for pair in shown.crosstabs}
        numeric_marks = [mark for v in range(1, len(shown.origin)) for mark in _Marker(shown, v).of_all_margins()]
    else:
        more, pairs = _of_cells(shown, marker)
        groups, numeric_marks = groups + more, []
    return Footprint(
        protection=protection,
        layout=shown.spec.layout,
        total=marker.groups("total", shown.spec.outcome.name, [[]], whole),
        squares=float(whole.squares[0, :1].sum()),
        groups=groups,
        crosstabs=[
            CrosstabPrint(rows=i, columns=j, counts=table.tolist())
            for (i, j), table in pairs.items()
            if table.size <= _LARGEST_TABLE
        ],
        numerics=[numeric.name for numeric in shown.spec.numerics],
        numeric_marks=sorted({mark for mark in numeric_marks if len(mark) > 1}),
    )


def _of_cells(shown: CellsSummary, marker: "_Marker") -> tuple[list[GroupsPrint], dict[tuple[int, int], Ints]]:
    table, factors = cells_table(shown), len(shown.levels)
    assert table.codes is not None
    covariates = factors + len(shown.spec.numerics)
    # A continuous covariate has about as many values as there are records; it is never published.
    columns = [i for i, size in enumerate(table.shape) if i < factors or size <= _LARGEST_TABLE]
    groups = [
        marker.groups(
            "value" if i < covariates else "state",
            table.factors[i],
            [[digest(label)] for label in table.levels[i]],
            shown.cells.pooled(table.codes[:, i], table.shape[i]),
        )
        for i in columns[factors:]
    ]
    pairs = {
        (a, b): table.only([i, j]).filled().count.reshape(table.shape[i], table.shape[j])
        for (a, i), (b, j) in combinations(enumerate(columns), 2)
        if table.shape[i] * table.shape[j] <= _LARGEST_TABLE
    }
    target, first = shown.covariate_cells()
    if covariates > 1 and len(first) <= _LARGEST_TABLE and len(shown.origin):
        members = [
            [digest(repr(sorted(zip(table.factors[:covariates], table.labels(cell), strict=False))))] for cell in first
        ]
        groups.append(marker.groups("cell", "", members, shown.cells.pooled(target, len(first))))
    return groups, pairs


class _Marker:
    """Datasets that share records nearly always share extremes, and others all but never do.

    A mark is a digest of the two values at one end of a group. It has 4 to 24 bits, fewer the coarser the values are,
    so that many pairs share it. Where values pile up at an end, as on a rating scale, marks would match by chance, and
    are empty.
    """

    def __init__(self, shown: Summary, v: int) -> None:
        self.v, self.origin = v, shown.origin
        self.margins = [shown.total, *(shown.margin(i) for i in range(len(shown.levels)))]
        if v < len(shown.origin):
            ends = np.concatenate([self._ends(moments) for moments in self.margins])
            values = ends[np.isfinite(ends)]
            self.grain = grid_step(values)
            # The logs of whole numbers are coarse too.
            self.log_grain = grid_step(np.exp(values), 1e-13) if np.abs(values).max(initial=0) < 30 else 0.0
            pairs = ends[np.isfinite(ends).all(axis=(1, 2))]
            steps = self._steps(pairs) if len(pairs) else np.zeros((1, 2))
            self.tied, self.thin = (steps == 0).mean(axis=0) > 0.3, np.median(steps, axis=0) >= 1.5

    def _ends(self, moments: Moments) -> Floats:
        return np.stack([moments.smallest[:, self.v], moments.largest[:, self.v]], axis=1)

    def groups(self, kind: Kind, name: str, members: list[list[str]], moments: Moments) -> GroupsPrint:
        measured = len(self.origin) > 0 and kind != "state"
        return GroupsPrint(
            kind=kind,
            name=name,
            members=members,
            counts=moments.count.tolist(),
            means=(self.origin[0] + moments.mean[:, 0]).tolist() if measured else [],
            marks=self._marks(moments) if measured else [],
        )

    def of_all_margins(self) -> list[str]:
        return [mark for moments in self.margins[:3] for pair in self._marks(moments)[:10] for mark in pair]

    def _steps(self, ends: Floats) -> Floats:
        """How many steps of the grid lie between the two values at each end."""
        grain = np.maximum(self.grain, 16 * np.spacing(np.abs(ends).max(axis=2)))
        steps = np.ptp(ends, axis=2) / grain
        return np.asarray(np.minimum(steps, np.ptp(np.exp(ends), axis=2) / self.log_grain) if self.log_grain else steps)

    def _marks(self, moments: Moments) -> list[tuple[str, str]]:
        known = moments.count > 1
        ends = np.where(known[:, None, None], self._ends(moments), 0) + 0.0
        digits = np.log2(self._steps(ends).clip(min=1)) // 2 * ~self.tied
        digits = digits.clip(1, _MARK_DIGITS).astype(int) * self.thin * known[:, None]
        return [
            (digest(repr(low))[:first], digest(repr(high))[:second])
            for (low, high), (first, second) in zip(ends.tolist(), digits.tolist(), strict=True)
        ]
