"""The last check: the number of cases against the table's own total of everything.

It catches layouts whose totals meet their parts along no one dimension.
"""

import numpy as np

from tabreg.documents.published import TableOptions
from tabreg.read.published.cube import BLANK, Cube
from tabreg.read.published.dimensions import subject_of
from tabreg.read.published.levels import in_totals, labelled_totals
from tabreg.read.published.questions import Question, figure, keeping

# More than offices' slips, rounding and noise come to.
_EXCESS_ALLOWED = 0.05


def _breakdowns(table: Cube) -> list[int]:
    """The dimensions that part the cases. Periods count them again."""
    return [axis for axis, each in enumerate(table.dimensions) if len(each.levels) > 1 and subject_of(each) != "year"]


def grand_total(table: Cube) -> float | None:
    """The figure that is a total along every dimension, summed over the periods. None unless each period has one."""
    is_margin = in_totals(table, table.axes)
    is_grand = is_margin & ~np.isnan(table.values)
    for axis in _breakdowns(table):
        dimension = table.dimensions[axis]
        # The total of all may stand above the sections, and so in none.
        blank = [at for at, level in enumerate(dimension.levels) if level == BLANK]
        is_grand &= table.at(axis, labelled_totals(dimension)) | (
            table.at(axis, blank) & is_margin[table.at(axis, blank)].all()
        )
    periods = table.groups(table.others(*_breakdowns(table)))
    grand, largest = np.zeros((2, periods.max() + 1))
    np.maximum.at(grand, periods[is_grand], table.values[is_grand])
    np.fmax.at(largest, periods, table.values)
    # A total over the periods is one more of them here.
    is_period = np.bincount(periods, ~in_totals(table, table.others(*_breakdowns(table)))) > 0
    is_told = grand[is_period].all() and (grand >= largest)[is_period].all()
    return float(grand[is_period].sum()) if is_told else None


def require_within_total(
    table: Cube, counted: float, everyone: float | None, outcome: int | None, options: TableOptions
) -> None:
    if everyone is None or counted <= (1 + _EXCESS_ALLOWED) * everyone or options.ignore_totals:
        return
    dimensions = [table.dimensions[axis] for axis in _breakdowns(table) if axis != outcome]
    offers = [
        keeping(f"Count only {level!r}", dimension, [at])
        for dimension in sorted(dimensions, key=lambda each: len(each.levels))
        for at, level in enumerate(dimension.levels[:100])
        if level != BLANK
    ]
    detail = f"The cells add up to {figure(counted)} cases, but the table's total is {figure(everyone)}."
    raise Question("inconsistent_totals", f"{detail} Some are counted twice. Say which levels to count.", offers)
