"""Two footprints side by side: whether they share records, and in how few they can differ."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from tabreg.disclosure.differencing.alignment import Match, aligned, matched_crosstabs
from tabreg.disclosure.differencing.evidence import (
    Scale,
    all_close,
    chance_of_counts,
    chance_of_marks,
    chance_of_moves,
    chance_of_short_marks,
    combined,
    distance,
    shared_marks,
)
from tabreg.disclosure.differencing.footprint import Footprint, GroupsPrint
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import BETWEEN

STRONG = math.log(1e-6)
_OVERWHELMING = math.log(1e-9)


class FootprintPair:
    """An old footprint and a new one. `level` is the log chance below which agreement is no accident."""

    def __init__(self, old: Footprint, new: Footprint, scale: Scale, threshold: int, level: float) -> None:
        self.old, self.new, self.scale, self.threshold, self.level = old, new, scale, threshold, level
        self.total = Match((old.everyone, new.everyone), (np.zeros(1, np.int64),) * 2, sure=True)
        matches = aligned(old, new, scale, threshold)
        self.matches = sorted(matches.values(), key=lambda match: -match.size)
        self.crosstabs = list(matched_crosstabs(old, new, matches))

    def _changed(self, match: Match) -> np.ndarray:
        changed = match.counts[0] != match.counts[1]
        if match.means is not None and self.shares_outcome:
            changed |= self.scale.differ(*match.means) & match.counts.all(axis=0)
        return np.asarray(changed)

    @cached_property
    def records(self) -> int:
        """The fewest in which the two can differ. A factor that was matched by its figures proves nothing here."""
        bounds = [distance(*both) for rows, columns, both in self.crosstabs if rows.by_name and columns.by_name]
        for match in [self.total, *(match for match in self.matches if match.by_name)]:
            # A record that leaves one group and joins another accounts for two of these moves.
            moves = np.where(
                match.counts[0] == match.counts[1], 2 * self._changed(match), np.abs(np.diff(match.counts.T).T[0])
            )
            bounds += [distance(*match.counts), (int(moves.sum()) + 1) // 2]
        return max(*bounds, self.threshold * self._is_recoded)

    @cached_property
    def _is_recoded(self) -> bool:
        """Whether too many of the same people's outcomes changed, as when they are clipped or censored."""
        if self.total.means is None or not self.shares_outcome:
            return False
        states = [[each for each in side.groups if each.kind == "state"] for side in (self.old, self.new)]
        for state, other, plain in ((states[0], states[1], self.new), (states[1], states[0], self.old)):
            # With marks at both ends, the uncensored side has no pile of values at a limit.
            if state and not other and all(plain.everyone.marks[0]):
                return sum(state[0].counts) - state[0].counts[BETWEEN] >= self.threshold
        totals = self.total.counts[:, 0], self.total.means[:, 0], (self.old.squares, self.new.squares)
        return not self.scale.could_explain(self.threshold - 1, *totals)

    @cached_property
    def _independent(self) -> list[Match]:
        """Without the factors that a finer one determines, whose agreement would count twice."""
        nested = {
            id(coarse)
            for rows, columns, both in self.crosstabs
            for coarse, fine, axis in ((columns, rows, 1), (rows, columns, 0))
            if (fine.size, axis) > (coarse.size, 1 - axis) and (np.count_nonzero(both[1], axis=axis) <= 1).all()
        }
        return [match for match in self.matches if id(match) not in nested]

    @cached_property
    def _squares_chance(self) -> float | None:
        if self.total.means is None:
            return None
        squares = (self.old.squares, self.new.squares)
        return self.scale.chance_of_squares(self.total.counts[:, 0], self.total.means[:, 0], squares)

    @cached_property
    def _means_chance(self) -> float:
        measured = [match for match in self._independent if match.means is not None] or [self.total]
        if cells := [match for match in measured if match.sides[1].kind == "cell"]:
            measured = cells
        # Every factor's means add up to the same total, so each after the first has one fewer to offer.
        chances = [each for k, match in enumerate(measured) for each in match.chances(self.scale)[min(k, 1) :].tolist()]
        return min(
            all_close(chances), 0 if self._squares_chance is None else combined([*chances, self._squares_chance])
        )

    @cached_property
    def _marks_chance(self) -> float:
        tallies = [match.marks().sum(axis=1) for match in self._independent if match.sides[1].kind != "cell"]
        compared, agreed = np.sum(tallies, axis=0) if tallies else (0, 0)
        return min(chance_of_marks(self.old.marks, self.new.marks), chance_of_short_marks(compared, agreed))

    @property
    def _outcome_chance(self) -> float:
        return combined([self._marks_chance, self._means_chance])

    @cached_property
    def _extremes_disagree(self) -> bool:
        old, new = self.old.marks, self.new.marks
        return min(len(set(old)), len(set(new))) >= 4 and not shared_marks(old, new)

    @cached_property
    def shares_outcome(self) -> bool:
        if self.total.means is None:
            return False
        if self._extremes_disagree and self.total.counts[0] == self.total.counts[1]:
            # If every value changed a little, as when they are rounded, then no mean is left as it was.
            sides = [match.means for match in [self.total, *self.matches] if match.means is not None]
            if all(self.scale.differ(*means).all() for means in sides):
                return False
        level = _OVERWHELMING if self._extremes_disagree else self.level
        return min(self._marks_chance, self._means_chance, self._outcome_chance) < level

    @property
    def is_one_record_apart(self) -> bool:
        """N, ΣY and ΣY² alone can show it."""
        return distance(*self.total.counts) == 1 and (self._squares_chance or 0) < math.log(1e-8)

    def differs(self, same_outcome: bool) -> bool:
        """Whether the two hold the same people but are not the same."""
        if same_outcome:
            sure = [self.total, *(match for match in self.matches if match.sure)]
            if (
                any(self._changed(match).any() for match in sure)
                or any(distance(*both) for rows, columns, both in self.crosstabs if rows.sure and columns.sure)
                or abs(self.old.squares - self.new.squares) > 1e-8 * self.new.squares + self._squares_noise()
            ):
                return self._within_threshold(sure)
        return self._counts_and_outcome_betray()

    def _within_threshold(self, sure: list[Match]) -> bool:
        """Totals that differ can be subtracted whatever the factors do. Otherwise a factor may just be another one."""
        return bool(self._changed(self.total)[0]) or all(distance(*match.counts) < self.threshold for match in sure)

    def _squares_noise(self) -> float:
        return float(self.total.counts[1, 0] * (8 * np.spacing(abs(self.new.everyone.means[0]))) ** 2)

    @cached_property
    def _counts_chance(self) -> float | None:
        """Of irregular counts that nearly agree. Those that agree exactly may be one design, and are no evidence."""
        kept = {id(match) for match in self._independent if match.sides[1].kind != "cell"}
        tables: list[tuple[Ints, float]] = [
            (match.counts, match.choices) for match in self.matches if id(match) in kept
        ]
        tables += [(both, 0) for rows, columns, both in self.crosstabs if {id(rows), id(columns)} <= kept]
        if not 0 < max([distance(*self.total.counts), *(distance(*both) for both, _ in tables)]) < self.threshold:
            return None
        chance = _chance_of_tables([(both, choices) for both, choices in tables if distance(*both)])
        if distance(*self.total.counts):
            chance += chance_of_marks(self.old.numeric_marks, self.new.numeric_marks)
        return chance

    @property
    def counts_alone_betray(self) -> bool:
        """Whatever the outcome is: the difference of the counts would show the levels of the few records."""
        return (self._counts_chance or 0) < min(STRONG, self.level)

    def _counts_and_outcome_betray(self) -> bool:
        """Weaker agreement of the counts, which an outcome that is far off clears."""
        chance = self._counts_chance
        if chance is None or (self.total.means is not None and (self.shares_outcome or not self.total.by_name)):
            return False
        outcome = self._brackets_chance + self._outcome_chance
        if self._extremes_disagree or outcome > self.level + math.log(500):
            return False
        if self.total.means is None:
            return chance < self.level
        return min(chance, combined([chance, outcome])) < self.level + math.log(10)

    @property
    def _brackets_chance(self) -> float:
        tables = [match.counts for match in self.matches if match.sides[1].kind == "state"]
        tables += [
            both for rows, columns, both in self.crosstabs if "state" in (rows.sides[1].kind, columns.sides[1].kind)
        ]
        return sum(chance_of_counts(*both) for both in tables) if self.total.means is None else 0.0

    def near_cuts(self) -> Iterator[tuple[GroupsPrint, int]]:
        """The same records cut at nearly the same point of one column. Gives the new interval below it."""
        if self._changed(self.total)[0]:
            return
        for old, new in product(self.old.groups, self.new.groups):
            if old.cut_from and old.cut_from == new.cut_from:
                between = np.abs(np.cumsum(new.counts)[:, None] - np.cumsum(old.counts))
                for part in np.flatnonzero(((between > 0) & (between < self.threshold)).any(axis=1)).tolist():
                    yield new, part

    def small_changes(self) -> Iterator[tuple[GroupsPrint, int, int]]:
        """The new groups with a mean that differ from the old by few records, and how few."""
        if self._is_recoded and not distance(*self.total.counts):
            return
        for match in self.matches:
            if not match.sure or match.means is None:
                continue
            records = np.maximum(np.abs(match.counts[0] - match.counts[1]), self._changed(match))
            for rows, columns, both in self.crosstabs:
                if rows.by_name and columns.by_name and (match is rows or match is columns):
                    change = both[1] - both[0] if match is rows else (both[1] - both[0]).T
                    records = np.maximum(records, np.maximum(change.clip(0).sum(axis=1), (-change).clip(0).sum(axis=1)))
            compared, agreed = match.marks()
            few = self._changed(match) & (records < self.threshold) & ((compared < 2) | (agreed > 0))
            for group in np.flatnonzero(few & match.counts.all(axis=0)).tolist():
                yield match.sides[1], int(np.argmax(match.targets[1] == group)), int(records[group])


def _chance_of_tables(tables: list[tuple[Ints, float]]) -> float:
    """By all the tables together, or by the best one. Each comes with the log of the matchings that were tried."""
    together = sum(min(chance_of_counts(*both) + choices, 0) for both, choices in tables)
    best = min((chance_of_moves(*both) + choices for both, choices in tables), default=0)
    return min(min(together, best) + math.log(max(len(tables), 1)), 0)
