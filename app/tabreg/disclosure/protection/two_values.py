"""The moments of variables with two values, in a rounded release.

Such a variable is a factor in disguise: its mean times the count is the number at one value. So that number is rounded
at random, as a count is. Cutting the mean to a coarse step would hide it too, but would lose every rare event.
"""

from itertools import combinations

import numpy as np

from tabreg.disclosure.protection.rounding import Rounder
from tabreg.disclosure.rules.disguised import TwoValued
from tabreg.tabulate.moments import Floats, Ints


class RoundedTwoValues:
    def __init__(self, variables: list[TwoValued], sources: list[str], rounder: Rounder) -> None:
        """`sources` has those of all the measured variables."""
        self.variables, self._rounder = variables, rounder
        self._sources = {each.v: sources[each.v] for each in variables}

    @property
    def values(self) -> dict[str, list[float]] | None:
        return {each.name: [float(each.low), float(each.high)] for each in self.variables} or None

    def means(self, means: Floats, counts: Ints, rounded: Ints, keys: Ints) -> dict[int, Floats]:
        """For each variable, its published mean in each group. The number that is rounded is the rarer value's."""
        shown = {}
        for each in self.variables:
            shares = (means[:, each.v] - each.low) / (each.high - each.low)
            rarer = self._share(np.minimum(shares, 1 - shares) * counts, rounded, keys, self._sources[each.v])
            shown[each.v] = each.low + (each.high - each.low) * np.where(shares > 0.5, 1 - rarer, rarer)
        return shown

    def covariances(self, covariances: Floats, means: Floats, n: int, rounded: int, key: Ints) -> Floats:
        """With these variables' own block C made from rounded numbers. The others' regressions on them, B, and what
        those leave, stay as they are: the matrix changes by B′(ΔC)B, and so stays positive."""
        if not self.variables:
            return covariances
        own = [each.v for each in self.variables]
        low = np.array([each.low for each in self.variables])
        # Each variable becomes an indicator of its rarer value.
        gaps = np.array([each.high for each in self.variables]) - low
        shares = (means[own] - low) / gaps
        gaps = np.where(shares > 0.5, -gaps, gaps)
        shares = np.minimum(shares, 1 - shares)
        block = covariances[np.ix_(own, own)]
        both = n * (block * (n - 1) / n / np.outer(gaps, gaps) + np.outer(shares, shares))
        size = np.array([max(rounded, 1)])
        shown = np.diag([self._share(both[j, j, None], size, key, self._sources[v])[0] for j, v in enumerate(own)])
        # One that is rounded away keeps some variance, as its levels' means may still show it.
        margins = np.clip(shown.diagonal(), 1 / (size[0] + 1), 1 - 1 / (size[0] + 1))
        for j, k in combinations(range(len(own)), 2):
            pair = " & ".join(sorted([self._sources[own[j]], self._sources[own[k]]]))
            shown[j, k] = shown[k, j] = min(self._share(both[j, k, None], size, key, pair)[0], margins[j], margins[k])
        np.fill_diagonal(shown, margins)
        blurred = (shown - np.outer(margins, margins)) * np.outer(gaps, gaps) * size[0] / max(size[0] - 1, 1)
        slopes = np.linalg.lstsq(block, covariances[own], rcond=1e-12)[0]
        return np.asarray(covariances + slopes.T @ (blurred - block) @ slopes)

    def _share(self, numbers: Floats, rounded: Ints, keys: Ints, source: str) -> Floats:
        return np.minimum(self._rounder.parts(numbers, keys, source), rounded) / np.maximum(rounded, 1)
