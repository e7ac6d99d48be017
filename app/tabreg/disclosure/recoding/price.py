"""What a way out costs: how far it moves the least-squares estimates of the model with every covariate.

The shift of an estimate is |b′ − b| / se(b), where b is from the exact figures that were asked for, and b′ from those
that the way out would publish. Least squares is used for every kind of outcome, since any release gives it at once.
"""

from collections.abc import Callable

import numpy as np

from tabreg.disclosure.candidate import Candidate
from tabreg.disclosure.protection.exact import exact_content
from tabreg.disclosure.recoding.effort import Effort
from tabreg.disclosure.recoding.scores import Content, scored
from tabreg.documents.errors import TabregError
from tabreg.documents.fit import Coefficient, Fit
from tabreg.documents.release import Shift

# Disclosure control does not estimate, so its caller lends it this.
LeastSquares = Callable[[Content], Fit]
_Estimate = tuple[str, str | None]

# No fit is started once this effort is spent, and none at all on more cells or levels than take about half of it.
_BUDGET = 1_000_000
_MOST_CELLS = 100_000
_MOST_LEVELS = 1_200
# An estimate that collinearity fixes has a standard error of rounding noise, far below this share of its term's others.
_NEGLIGIBLE = 1e-8


class Pricer:
    """A level under the threshold could never be published alone, so the loss of its own estimate is not a shift."""

    def __init__(
        self, refused: Candidate, threshold: int, content_of: Callable[[Candidate], Content], fit: LeastSquares | None
    ) -> None:
        shown = refused.shown
        is_small = len(shown.groups()[0].count) <= _MOST_CELLS and sum(map(len, shown.levels)) <= _MOST_LEVELS
        self._refused = refused
        self._content_of = content_of
        self._fit = fit
        self._effort = Effort(_BUDGET)
        asked = self._estimates(exact_content(shown)) if fit and is_small else {}
        self._effort.charge_for_pricing(shown, is_rounded=False)
        largest = {term: row.std_error or 0 for (term, _), row in sorted(asked.items(), key=_standard_error)}
        self._asked = {key: row for key, row in asked.items() if (row.std_error or 0) > _NEGLIGIBLE * largest[key[0]]}
        for i, factor in enumerate(shown.spec.factors):
            for level in np.flatnonzero(shown.level_counts(i) < threshold).tolist():
                self._asked.pop((factor.name, shown.levels[i][level]), None)

    def shift(self, way: Candidate) -> Shift | None:
        if not self._asked or self._effort.is_spent:
            return None
        given = self._estimates(self._content_of(way))
        self._effort.charge_for_pricing(way.shown, way.protection.mode == "rounded")
        becomes = _new_levels(self._refused, way)
        shifts = [
            Shift(standard_errors=round(abs(new.estimate - old.estimate) / old.std_error, 2), term=term, level=level)
            for (term, level), old in self._asked.items()
            if (new := given.get((term, becomes.get((term, level)))))
            if new.estimate is not None and old.estimate is not None and old.std_error
        ]
        return max(shifts, key=lambda shift: shift.standard_errors, default=None)

    def _estimates(self, content: Content) -> dict[_Estimate, Coefficient]:
        """All but the intercept, which any change of variables moves."""
        try:
            rows = self._fit(scored(content)).coefficients[1:] if self._fit else []
        except TabregError:
            return {}
        return {(row.term, row.level): row for row in rows}


def _standard_error(entry: tuple[_Estimate, Coefficient]) -> float:
    return entry[1].std_error or 0


def _new_levels(refused: Candidate, way: Candidate) -> dict[_Estimate, str]:
    becomes: dict[_Estimate, str] = {}
    for i, after in way.view.factors.items():
        before = refused.view.factors[i]
        for old, new in zip(before.target.tolist(), after.target.tolist(), strict=True):
            becomes[refused.summary.spec.factors[i].name, before.labels[old]] = after.labels[new]
    return becomes
