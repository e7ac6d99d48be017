"""How far one record stands out in the meat of a sandwich. `disclosure.protection.row_figures` says why it matters."""

from collections.abc import Mapping
from itertools import combinations
from typing import Self

import numpy as np

from tabreg.disclosure.rules.disguised import two_valued
from tabreg.documents.policy import Policy
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.survey.indicators import Indicators
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.summary.figures import Exposure

# A sum of squares under this share of the whole is rounding error, as where a level has one value of the outcome.
_NEGLIGIBLE = 1e-12


class SquaredScores:
    """The sum and the largest of the records' squared scores: in each level, in each cell, and times each x²."""

    def __init__(self, indicators: Indicators) -> None:
        self._indicators = indicators
        sizes = {name: len(levels) for name, levels in indicators.levels.items()}
        groups: dict[tuple[str, ...], int] = {(): 1}
        groups |= {(name,): sizes.get(name, 1) for name in [*sizes, *indicators.numerics]}
        groups |= {(first, second): sizes[first] * sizes[second] for first, second in combinations(sizes, 2)}
        self._sums = {names: np.zeros(size) for names, size in groups.items()}
        self._largest = {names: np.zeros(size) for names, size in groups.items()}

    def add(self, codes: Mapping[str, Codes], values: Mapping[str, Floats], squares: Floats, people: Floats) -> None:
        """Each of a row's `people` has the squared score `squares`."""
        totals = squares * people
        for names, largest in self._largest.items():
            if names and names[0] in codes:
                index = codes[names[0]].astype(np.intp)
                if len(names) == 2:
                    index = index * len(self._indicators.levels[names[1]]) + codes[names[1]]
                self._sums[names] += sums(index, totals, len(largest))
                beyond = np.flatnonzero(squares > largest.take(index))
                np.maximum.at(largest, index[beyond], squares[beyond])
            else:
                lever = (values[names[0]] - self._indicators.numerics[names[0]].centre) ** 2 if names else 1
                self._sums[names] += (totals * lever).sum()
                largest[0] = max(largest[0], (squares * lever).max())

    def absorb(self, other: Self) -> None:
        for names, largest in self._largest.items():
            self._sums[names] += other._sums[names]
            np.maximum(largest, other._largest[names], out=largest)

    def exposure(self, mean_square: float, policy: Policy, shown: Summary, outcome: str) -> Exposure:
        """`mean_square` is the squared score of a typical record, as the classical covariance has it.

        With a discrete outcome and no weights, a cell's sum tells how many have each value. A few records are then
        any number under `threshold`.
        """
        tells_counts = _is_discrete(shown, outcome) and not shown.spec.is_weighted
        few = 1 / (policy.threshold - 0.5) if tells_counts else policy.dominance
        share, place, in_cells = 0.0, "", 0.0
        for names, largest in self._largest.items():
            totals = self._sums[names]
            shares = np.divide(largest, totals, out=np.zeros_like(totals), where=totals > _NEGLIGIBLE * totals.sum())
            if len(names) == 2:
                in_cells = max(in_cells, totals[shares >= few].max(initial=0))
            elif shares.max() > share:
                share, place = min(shares.max(), 1), self._place(names, int(shares.argmax()))
        of_event = self._largest[()][0] if tells_counts else 0
        unit = mean_square or 1.0
        return Exposure(
            share=float(share), place=place[:1000], in_cells=float(in_cells / unit), of_event=float(of_event / unit)
        )

    def _place(self, names: tuple[str, ...], at: int) -> str:
        if not names:
            return "the whole dataset"
        levels = self._indicators.levels.get(names[0])
        return f"{names[0]!r} = {levels[at]!r}" if levels else f"the slope of {names[0]!r}"


def _is_discrete(shown: Summary, outcome: str) -> bool:
    is_measured = outcome in [each.name for each in shown.spec.measured]
    return not is_measured or outcome in [each.name for each in two_valued(shown)]
