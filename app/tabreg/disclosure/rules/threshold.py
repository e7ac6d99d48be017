"""No count n that is published, or that a mean gives away, may have 0 < n < `threshold`.

This is the minimum frequency rule (Hundepool et al., Statistical Disclosure Control, Wiley 2012, chapter 4). A variable
with two values is counted as a factor is, and so is "not zero" for one that is mostly zero: see `disguised`. Rounding
hides the counts of cross-tabulations, so there the rule guards only means, and labels that come from the rows.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from tabreg.disclosure.counts import Frequencies, cells_table, count_tables, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.disguised import MostlyZero, crossed_sums, mostly_zero, three_valued
from tabreg.documents.checking import RuleMargin
from tabreg.documents.release import Finding
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary

_NOT_ZERO = ["not zero"]
# A sketch does not say which is which.
_THREE_VALUES = ["one of three values", "another of three values", "the last of three values"]
# A table of counts, and the measured variables that it takes as factors.
_Guarded = tuple[Frequencies, list[str]]


def findings(case: Case) -> Iterator[Finding]:
    least = case.policy.threshold
    for table, variables in _guarded(case):
        says = f"has a count of {{count}}, under the threshold of {least}."
        says += " The published sums show it, as they would a factor's." if variables else ""
        yield from Fault("threshold", says, variables).at(table, (table.count > 0) & (table.count < least))


def margins(case: Case) -> Iterator[RuleMargin]:
    counts = np.concatenate([table.count for table, _ in _guarded(case)])
    value, limit = int(counts[counts > 0].min()), case.policy.threshold
    yield RuleMargin(rule="threshold", measure="The smallest count", value=value, passes="at least", limit=limit)


def _guarded(case: Case) -> Iterator[_Guarded]:
    shown = case.shown
    yield from ((table, []) for table in _counts(case))
    # Each of the Summary's `groups`, unless rounding hides what is in them.
    tables = [cells_table(shown)] if isinstance(shown, CellsSummary) else [_everyone(case), *margin_tables(shown)]
    if not case.exact:
        tables = []
    for variable in case.two_valued:
        yield Frequencies([variable.name], [variable.labels], variable.counts(shown.total)[0]), [variable.name]
        for table, groups in zip(tables, shown.groups(), strict=False):
            if table.factors:
                yield _split(table, variable.name, variable.labels, variable.counts(groups)), [variable.name]
    sparse = [each for each in mostly_zero(case.candidate) if all(each.v != other.v for other in case.two_valued)]
    for each in sparse:
        in_all = max(counts.sum(keepdims=True) for counts in each.counts)
        yield Frequencies([each.name], [_NOT_ZERO], in_all), [each.name]
        for table, counts in zip(tables, each.counts, strict=False):
            if table.factors:
                yield _split(table, each.name, _NOT_ZERO, counts[:, None]), [each.name]
    for name, at, counts in three_valued(case.candidate) if case.exact else ():
        yield _split(tables[at], name, _THREE_VALUES, counts), [name]
    if case.exact and isinstance(shown, PairwiseSummary):
        yield from _pairs(case, shown, sparse)


def _everyone(case: Case) -> Frequencies:
    return Frequencies([], [], case.shown.total.count)


def _counts(case: Case) -> list[Frequencies]:
    shown = case.shown
    if isinstance(shown, PairwiseSummary):
        tables = count_tables(shown) if case.exact else margin_tables(shown)
        return tables if shown.levels else [_everyone(case)]
    table = cells_table(shown)
    if case.exact:
        return [table]
    factors = shown.spec.factors
    found = [i for i in range(len(factors) + len(shown.spec.numerics)) if i >= len(factors) or not factors[i].levels]
    with_means = replace(table, count=table.count * shown.has_mean)
    return [with_means, *(table.only(columns).filled() for columns in [[], *([i] for i in found)])]


def _split(table: Frequencies, name: str, labels: list[str], counts: Ints) -> Frequencies:
    """`counts` is (the table's cells, labels)."""
    codes = None
    if table.codes is not None:
        last = np.tile(np.arange(len(labels)), len(counts))
        codes = np.column_stack([np.repeat(table.codes, len(labels), axis=0), last])
    return Frequencies([*table.factors, name], [*table.levels, labels], counts.ravel(), codes)


def _pairs(case: Case, shown: PairwiseSummary, sparse: list[MostlyZero]) -> Iterator[_Guarded]:
    """A sum of products is over the records at which neither variable is zero."""
    for first, second in combinations(case.two_valued, 2):
        names = [first.name, second.name]
        yield Frequencies(names, [first.labels, second.labels], first.crosstab(second, shown).ravel()), names
    if (crossed := crossed_sums(case.candidate)) is None:
        return
    both = crossed[1, :, 0]
    for one, other in combinations(sparse, 2):
        names = [one.name, other.name]
        yield Frequencies(names, [_NOT_ZERO] * 2, np.array([round(both[one.v, other.v])])), names
    for variable, other in product(case.two_valued, sparse):
        names = [variable.name, other.name]
        counts = np.nan_to_num(variable.split(crossed[0, variable.v, 0], both.diagonal())[:, other.v])
        yield Frequencies(names, [variable.labels, _NOT_ZERO], np.rint(counts).astype(np.int64)), names
