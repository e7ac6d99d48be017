"""How much work the search for ways out may do.

Each step is charged by its size, and not by the clock, so a request has the same ways out on every machine. The charges
are in microseconds, fitted to the timings of wide, deep and weighted datasets, and are right within a factor of three.
"""

import time

from tabreg.disclosure import meter
from tabreg.disclosure.review import Review
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import PairwiseSummary, Summary, View

# With the check itself and the pricing, this keeps an answer within five seconds.
_BUDGET = 2_000_000
# Seconds of this thread's processor time for a stage, reached only where the charges are far too low for the machine.
_LAST_RESORT = 3
# The clock never ends a search before so much work, which is all that an ordinary model needs.
_ALWAYS_ALLOWED = 600_000


class Effort:
    def __init__(self, budget: float = _BUDGET, whole: "Effort | None" = None) -> None:
        self._budget = self._left = budget
        self._whole = whole
        self._deadline = time.thread_time() + _LAST_RESORT

    @property
    def is_spent(self) -> bool:
        return self._left <= 0 or self._is_overdue

    @property
    def _is_overdue(self) -> bool:
        if self._whole:
            return self._whole._is_overdue
        return self._budget - self._left > _ALWAYS_ALLOWED and time.thread_time() > self._deadline

    def share(self, part: float) -> "Effort":
        """So much of what is left. What it spends is gone from this one too."""
        return Effort(part * self._left, self)

    def keep(self, part: float) -> None:
        """Starts a last stage, with at least this part of the budget, however far the others overran."""
        self._budget = self._left = max(self._left, part * self._budget)
        self._deadline = time.thread_time() + _LAST_RESORT

    def first_fault(self, review: Review, view: View) -> Finding | None:
        """The review's, at a charge. A small count is found early, before the rules that take most of the time."""
        before = meter.spent()
        fault = review.first_fault(view)
        self._charge(meter.spent() - before)
        summary = review.summary
        sizes = [len(grouping.labels) for grouping in view.factors.values()]
        cells = sum(len(groups.count) for groups in summary.groups())
        self._charge(500 + 60 * len(summary.levels) + 4 * len(sizes) ** 2 + cells)
        if fault is None or fault.rule != "threshold" or fault.variables:
            tables = (len(sizes) + 1) * (len(sizes) + 2 * len(view.numerics) + 2)
            parameters = sum(sizes) - max(sizes, default=0) + len(view.numerics)
            releases = 1 + len(review.history.own) + len(review.history.others)
            self._charge(5_000 * releases + 100 * tables + 20 * len(view.numerics) ** 2 + 0.3 * parameters**2)
        return fault

    def charge_for_check(self, summary: Summary) -> None:
        """For the refusal itself, which has worded the small cells of every table."""
        self._charge(min(300 * len(summary.levels) ** 2, self._left / 3))

    def charge_for_joining(self, factors: int, levels: int, cells: int) -> None:
        """For one look at the cells, to find the small ones and the best join."""
        self._charge(200 + 120 * factors + 8 * levels + 0.06 * factors * cells)

    def charge_for_grouping(self, levels: int, joins: int, own_joins: int) -> None:
        self._charge(5 + 0.1 * joins + (4 * levels + 8 * own_joins if own_joins else 0))

    def charge_for_pricing(self, shown: Summary, is_rounded: bool) -> None:
        """For a fit, and for rounding each cell before it."""
        sizes = [len(labels) for labels in shown.levels]
        crossed = (sum(sizes) ** 2 - sum(size**2 for size in sizes)) / 2
        cells = crossed if isinstance(shown, PairwiseSummary) else len(shown.cells.count)
        self._charge(5_000 + 0.3 * sum(sizes) ** 2 + (8 if is_rounded else 1) * cells)

    def _charge(self, work: float) -> None:
        self._left -= work
        if self._whole:
            self._whole._charge(work)
