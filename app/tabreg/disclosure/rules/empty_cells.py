"""An empty cell tells what nobody in its row is. It is reported, and blocks only if the policy says so.

Cells that are empty by construction, such as those between a cross and its parents, are left out.
"""

import math
from collections.abc import Iterator

import numpy as np

from tabreg.disclosure.counts import Frequencies, count_tables
from tabreg.disclosure.findings import Fault, more
from tabreg.disclosure.rules.case import Case
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN, Summary


def findings(case: Case) -> Iterator[Finding]:
    shown = case.shown
    fault = Fault("empty_cells", "is empty.", blocking=case.policy.block_empty_cells)
    for table in count_tables(shown):
        free = _unrelated(case.declared, table.factors)
        if table.codes is None:
            if len(free) == len(table.factors):
                yield from fault.at(table, table.count == 0)
            continue
        table = _without_absent_limits(table.only(free), shown)
        if (size := math.prod(table.shape)) <= case.limits.max_cells:
            table = table.filled()
            yield from fault.at(table, table.count == 0)
        else:
            yield more(fault.rule, fault.blocking, min(size - len(table.count), 2**53))


def _unrelated(spec: DatasetSpec, names: list[str]) -> list[int]:
    """The positions of as many variables as possible that share no column."""
    source = {each.name: each.source for each in [spec.outcome, *spec.factors, *spec.numerics]}
    crosses = {factor.name: factor.cross for factor in spec.factors}
    columns = [{source[each] for each in crosses.get(name) or [name]} for name in names]
    kept, used = [], set[str]()
    for i in sorted(range(len(names)), key=lambda i: len(columns[i])):
        if used.isdisjoint(columns[i]):
            kept.append(i)
            used |= columns[i]
    return sorted(kept)


def _without_absent_limits(table: Frequencies, shown: Summary) -> Frequencies:
    limits = shown.spec.outcome.limits
    if not limits or table.codes is None or table.factors[-1:] != [shown.spec.outcome.name]:
        return table
    first, last = BETWEEN if limits.lower is None else AT_LOWER, BETWEEN if limits.upper is None else AT_UPPER
    codes = np.column_stack([table.codes[:, :-1], table.codes[:, -1] - first])
    return Frequencies(table.factors, [*table.levels[:-1], table.levels[-1][first : last + 1]], table.count, codes)
