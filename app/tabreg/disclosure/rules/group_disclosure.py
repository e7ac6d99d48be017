"""A group in which a variable has one value, or the outcome lies in one bracket, tells that of anyone in it.

This is group, or class, disclosure (Hundepool et al., Statistical Disclosure Control, Wiley 2012, chapter 5). It is
reported, and blocks only if the policy says so.
"""

from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.counts import Frequencies, cells_table, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.spread import Mask, Spread
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import PairwiseSummary


def findings(case: Case) -> Iterator[Finding]:
    shown = case.shown
    outcome, blocking = shown.spec.outcome.name, case.policy.block_group_disclosure

    def constant(name: str, table: Frequencies, is_constant: Mask) -> Iterator[Finding]:
        fault = Fault("group_disclosure", f"has the same {name!r} for all its records.", [name], blocking)
        return fault.at(table, is_constant & (table.count > 1))

    if isinstance(shown, PairwiseSummary):
        everyone = Frequencies([], [], shown.total.count)
        tables = margin_tables(shown)[: len(shown.spec.factors)]
        if not shown.spec.outcome.is_measured:
            by_state = [shown.crosstab(i, len(tables)) for i in range(len(tables))] or [shown.by_level[0].count[None]]
            for table, counts in zip(tables or [everyone], by_state, strict=True):
                yield from constant(outcome, table, np.count_nonzero(counts, axis=1) == 1)
        for v, variable in enumerate(shown.spec.measured):
            for table, groups in zip(tables or [everyone], shown.by_level if tables else [shown.total], strict=False):
                yield from constant(variable.name, table, ~Spread(groups, shown.origin, v).varies)
        return
    table, measured = cells_table(shown), shown.has_mean
    if measured.any():
        yield from constant(outcome, table, ~Spread(shown.cells, shown.origin, 0).varies & measured)
    cell, _ = shown.covariate_cells()
    says = f"holds every record with those covariates, so it tells their {outcome!r}."
    alone = np.bincount(cell)[cell] == 1
    yield from Fault("group_disclosure", says, [outcome], blocking).at(table, alone & ~measured)
