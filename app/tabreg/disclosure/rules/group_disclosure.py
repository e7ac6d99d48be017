"""A group whose outcome is one value, or lies in one bracket, tells the outcome of anyone known to be in it.

This is group, or class, disclosure (Hundepool et al., Statistical Disclosure Control, Wiley 2012, chapter 5). It is
reported, and blocks only if the policy says so.
"""

from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.counts import Frequencies, cells_table, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.spread import Spread
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import PairwiseSummary


def findings(case: Case) -> Iterator[Finding]:
    shown = case.shown
    name, blocking = shown.spec.outcome.name, case.policy.block_group_disclosure
    constant = Fault("group_disclosure", f"has the same {name!r} for all its records.", [name], blocking)
    if isinstance(shown, PairwiseSummary) and not shown.spec.outcome.is_measured:
        *tables, own = margin_tables(shown)
        states_held = [np.count_nonzero(shown.crosstab(i, len(tables)), axis=1) for i in range(len(tables))]
        everyone = Frequencies([], [], shown.total.count), np.count_nonzero(own.count[None], axis=1)
        for table, held in list(zip(tables, states_held, strict=True)) or [everyone]:
            yield from constant.at(table, (held == 1) & (table.count > 1))
        return
    if isinstance(shown, PairwiseSummary):
        tables = margin_tables(shown) or [Frequencies([], [], shown.total.count)]
        for table, moments in zip(tables, shown.by_level or [shown.total], strict=True):
            yield from constant.at(table, ~Spread(moments, shown.origin, 0).varies & (table.count > 1))
        return
    table, measured = cells_table(shown), shown.has_mean
    if measured.any():
        yield from constant.at(table, ~Spread(shown.cells, shown.origin, 0).varies & measured & (table.count > 1))
    cell, _ = shown.covariate_cells()
    says = f"holds every record with those covariates, so it tells their {name!r}."
    alone = np.bincount(cell)[cell] == 1
    yield from Fault("group_disclosure", says, [name], blocking).at(table, alone & ~measured)
