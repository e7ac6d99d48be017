"""How unlikely it is that two independent samples would agree as well as two footprints do. Chances are logs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaincc, gammaln, logsumexp, xlogy

from tabreg.tabulate.moments import Floats, Ints

_MOST_MARKS = 80
# One in 16 by the digest, and the rest because coarse values do coincide.
_SHORT_MARKS_AGREE = 0.18


@dataclass(frozen=True)
class Scale:
    """Of the new dataset's outcome."""

    sd: float
    residual_sd: float  # what still varies between samples if the covariates are fixed by design
    grain: float
    reach: float  # how far the farthest record is from the mean

    def differ(self, old: Floats, new: Floats) -> np.ndarray:
        """Whether means differ by more than another order of the rows explains."""
        return np.asarray(np.abs(old - new) > 1e-11 * self.sd + 4 * np.spacing(np.abs(new)))

    def chances(self, counts: Ints, means: Floats) -> Floats:
        """For each group that both have, a bound on that of means this close. The arguments are (2, groups)."""
        present = counts.all(axis=0)
        counts, means = counts[:, present], means[:, present]
        if not self.residual_sd > 1e-6 * self.sd:
            return np.zeros(means.shape[1])
        # Sums on a grid can tie. A tie gets the average log chance within its step.
        step = self.grain / counts.mean(axis=0) + 1e-11 * self.sd + 4 * np.spacing(np.abs(means[1]))
        width = np.maximum(2 * np.abs(means[0] - means[1]), step / math.e)
        spread = self.residual_sd * np.sqrt(2 * math.pi * (1 / counts).sum(axis=0))
        return np.asarray(np.log(width / spread))

    def could_explain(self, records: int, counts: Ints, means: Floats, squares: tuple[float, float]) -> bool:
        """Whether so many records can account for the change in the totals, given the reach of the new ones."""
        shift = abs(means[0] - means[1])
        lacking = max(counts[0] * shift - records * self.reach, 0)
        least = lacking**2 / max(records, 1) - records * self.reach**2
        return bool(squares[0] + counts[0] * shift**2 - squares[1] >= least - 1e-6 * squares[1])

    def chance_of_squares(self, counts: Ints, means: Floats, squares: tuple[float, float]) -> float | None:
        """Of sums of squares this close, once one added or removed record is allowed for. The arguments are totals."""
        if not self.residual_sd > max(2 * self.grain, 1e-6 * self.sd):
            return None
        old, new = counts.astype(float)
        explained = (new - old) * (means[1] - means[0]) ** 2 * old * new if abs(new - old) == 1 else 0
        width = 2 * abs(squares[1] - squares[0] - explained) + self.grain**2 + 1e-11 * squares[1]
        return min(math.log(width / (3 * math.sqrt(new) * self.residual_sd**2)), 0)


def combined(chances: Iterable[float]) -> float:
    """Fisher's method."""
    chances = [min(chance, 0) for chance in chances]
    return math.log(max(gammaincc(len(chances), -sum(chances)), 1e-300)) if chances else 0.0


def all_close(chances: list[float]) -> float:
    """Sharper than Fisher's method when no group stands out: the volume of the smallest L1 ball that holds them all."""
    if not chances:
        return 0.0
    # The factor allows for the correlation between the means of two factors.
    ball = len(chances) * float(logsumexp(chances)) - math.lgamma(len(chances) + 1) + math.log(5)
    return min(ball, combined(chances))


def distance(old: Ints, new: Ints) -> int:
    """The fewest records to add, remove or replace that turn one table into the other."""
    return int(max(np.maximum(new - old, 0).sum(), np.maximum(old - new, 0).sum()))


def chance_of_counts(old: Ints, new: Ints) -> float:
    """Of a margin, or a cross-tabulation given its margins, being this close: one table's, times those as near."""
    if _is_designed(old) or _is_designed(new):
        return 0.0
    both = np.atleast_2d(old + new)
    parts = [(both, 1), (both.sum(axis=1), -1)] + ([(both.sum(axis=0), -1), (both.sum(), 1)] if old.ndim == 2 else [])
    free = sum(sign * int(np.count_nonzero(part)) for part, sign in parts)
    if free < 1:
        return 0.0
    density = -sum(sign * np.log(2 * math.pi * np.extract(part, part)).sum() for part, sign in parts) / 2
    moved = int(np.abs(new - old).sum())
    k = np.arange(min(free, moved) + 1)
    near = logsumexp(xlogy(k, 2) + _log_choose(free, k) + _log_choose(moved, k))
    return min(float(density + near), 0.0)


def chance_of_moves(old: Ints, new: Ints) -> float:
    """Of a whole table being reached by adding and removing so few records. Sharper, but no margin may be planned."""
    margins = [table.sum(axis=axis) for table in (old, new) for axis in (0, 1) if table.ndim == 2]
    if any(map(_is_designed, [old, new, *margins])):
        return 0.0
    both = np.extract(old + new, old + new)
    density = (math.log(2 * math.pi * both.sum()) - np.log(2 * math.pi * both).sum()) / 2
    moves = np.array([(new - old).clip(0).sum(), (old - new).clip(0).sum()])
    return min(float(density + _log_choose(moves + len(both) - 1, moves).sum()), 0.0)


def _log_choose(n: int | Ints, k: Ints) -> Floats:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def _is_designed(table: Ints) -> bool:
    """Round, balanced or proportional counts come from a plan, and agree between samples for that reason."""
    counts = table[table > 0]
    if len(counts) < 2 or np.mean(counts % 5 == 0) > 0.7 or np.mean(np.abs(counts - np.median(counts)) <= 1) > 0.7:
        return True
    if table.ndim == 1:
        return False
    expected = np.outer(table.sum(axis=1) / table.sum(), table.sum(axis=0))
    return bool(np.abs(table - expected).max() < 1)


def same_mark(first: str, second: str) -> bool:
    return bool(first and second) and (first.startswith(second) or second.startswith(first))


def shared_marks(old: list[str], new: list[str]) -> set[str]:
    by_start: dict[str, list[str]] = {}
    for mark in new:
        by_start.setdefault(mark[:2], []).append(mark)
    return {min(a, b, key=len) for a in old for b in by_start.get(a[:2], []) if same_mark(a, b)}


def chance_of_marks(old: list[str], new: list[str]) -> float:
    """Of sharing as many marks of two digits or more, in whichever groups."""
    old, new = (list(dict.fromkeys(marks))[:_MOST_MARKS] for marks in (old, new))
    return sum(min(math.log(len(old) * len(new) / 2 / 16 ** len(mark)), 0) for mark in shared_marks(old, new))


def chance_of_short_marks(compared: int, agreed: int) -> float:
    """Of as many marks agreeing group by group. Factors share their extreme records, so each mark counts as less."""
    tail = betainc(0.8 * agreed, 0.8 * (compared - agreed) + 1, _SHORT_MARKS_AGREE) if agreed else 1
    return math.log(max(tail, 1e-300))
