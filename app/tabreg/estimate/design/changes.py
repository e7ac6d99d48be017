"""What happens to a model's covariates when one thing about the cases changes.

A marginal effect changes one covariate and keeps the others as they are. That makes no sense for a covariate and its
square, so those that derive from it must change too. Where the table does not say how they would, there is no effect.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.columns import FactorColumn, factor_column, is_factor
from tabreg.estimate.design.derived import Derivations, Values

# A slope is a central difference over this share of the value, which leaves ten digits. The step is kept between these
# shares of the covariate's range, so that a value near 0 does not lose it in the rounding.
_STEP = 1e-5
_LEAST_STEP = 1e-10
# A derived column agrees with its rule to the digits of a single-precision number.
_AGREES = 1e-6


@dataclass(frozen=True)
class Changes:
    table: Tabulation
    rows: Codes  # of the table
    derivations: Derivations
    covariates: Mapping[str, Values]  # the model's, in those rows

    def causes(self) -> list[str]:
        """The covariates that have an effect: the model's, with those that derive from others traced back."""
        return list(dict.fromkeys(cause for name in self.covariates for cause in self._causes(name)))

    def obstacle(self, cause: str) -> str | None:
        """Why it has no effect of its own, if it has none."""
        if apart := [name for name in self._related(cause) if not self._follows(name, cause)]:
            return f"{cause!r} cannot change while {listed(apart)}, made from the same column, stays as it is"
        if wrong := [name for name in self._related(cause) if not self._agrees(name)]:
            return f"the table's values of {listed(wrong)} are not those that `derived` gives from {cause!r}"
        return None

    def values(self, name: str) -> Values:
        if name in self.covariates:
            return self.covariates[name]
        if not is_factor(self.table, name):
            return np.array(self.table.covariates[name], np.float64)[self.rows]
        column = factor_column(self.table, name)
        present, codes = np.unique(column.codes[self.rows], return_inverse=True)
        return FactorColumn([column.levels[code] for code in present], codes)

    def at_level(self, cause: str, level: str) -> tuple[dict[str, Codes], dict[str, Floats]] | None:
        """The codes and values that change if every case has this level. None if some are not known."""

        def changed(name: str) -> Values:
            if name == cause:
                return FactorColumn([level], np.zeros(len(self.rows), np.intp))
            rule = self.derivations.rule(name)
            return rule(*map(changed, rule.parents)) if self._shares(name, cause) else self.values(name)

        codes, values = {}, {}
        for name in self._moved(cause):
            now, then = self.covariates[name], changed(name)
            if isinstance(now, FactorColumn) and isinstance(then, FactorColumn):
                codes[name] = _recoded(then, now.levels)
            else:
                values[name] = np.asarray(then)
        known = all((each >= 0).all() for each in codes.values()) and all(np.isfinite(v).all() for v in values.values())
        return (codes, values) if known else None

    def slopes(self, cause: str) -> dict[str, Floats]:
        """The derivative by a numeric cause of each covariate that moves with it."""
        own = np.asarray(self.values(cause))
        span = np.ptp(own) or abs(own[0]) or 1.0
        step = np.clip(_STEP * np.abs(own), _LEAST_STEP * span, _STEP * span)

        def slope(name: str) -> Floats:
            if name == cause:
                return np.ones(len(own))
            rule = self.derivations.rule(name)
            moves = {parent: step * slope(parent) for parent in rule.parents if self._shares(parent, cause)}
            below, value, above = (
                np.asarray(rule.function(*(self._plus(parent, sign, moves) for parent in rule.parents)))
                for sign in (-1, 0, 1)
            )
            return np.where((value < rule.bounds[0]) | (value > rule.bounds[1]), 0, (above - below) / (2 * step))

        return {name: slope(name) for name in self._moved(cause)}

    def _plus(self, name: str, sign: int, moves: Mapping[str, Floats]) -> Values:
        return np.asarray(self.values(name)) + sign * moves[name] if name in moves else self.values(name)

    def _shares(self, name: str, other: str) -> bool:
        rule = self.derivations.rule
        return name == other or not rule(name).columns.isdisjoint(rule(other).columns)

    def _moved(self, cause: str) -> list[str]:
        return [name for name in self.covariates if self._shares(name, cause)]

    def _related(self, cause: str) -> list[str]:
        return [name for name in self._moved(cause) if name != cause]

    def _follows(self, name: str, cause: str) -> bool:
        """Whether its change can be worked out. A slope would miss the jumps of a band."""
        if name == cause:
            return True
        rule = self.derivations.rule(name)
        parents = [parent for parent in rule.parents if self._shares(parent, cause)]
        has_slope = rule.is_continuous and not self._is_factor(name)
        return bool(parents) and (has_slope or self._is_factor(cause)) and all(self._follows(p, cause) for p in parents)

    def _is_factor(self, name: str) -> bool:
        return name not in self.derivations.made and is_factor(self.table, name)

    def _causes(self, name: str) -> Iterator[str]:
        parents = self.derivations.rule(name).parents
        leads = name not in self.derivations.made and all(self._follows(other, name) for other in self._related(name))
        if leads or not parents or not all(self._follows(name, parent) for parent in parents):
            yield name
        else:
            for parent in parents:
                yield from self._causes(parent)

    def _agrees(self, name: str) -> bool:
        rule = self.derivations.rule(name)
        stated, found = self.values(name), rule(*map(self.values, rule.parents))
        if isinstance(stated, FactorColumn):
            return isinstance(found, FactorColumn) and np.array_equal(_recoded(found, stated.levels), stated.codes)
        return np.allclose(np.asarray(found), stated, _AGREES, _AGREES * np.ptp(stated))


def _recoded(column: FactorColumn, levels: list[str]) -> Codes:
    """Its codes among these levels, or −1."""
    code_of = {level: code for code, level in enumerate(levels)}
    return np.array([*(code_of.get(level, -1) for level in column.levels), -1], np.intp)[column.codes]
