"""No count n that is published, or that a mean gives away, may have 0 < n < `threshold`.

This is the minimum frequency rule (Hundepool et al., Statistical Disclosure Control, Wiley 2012, chapter 4).
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tabreg.disclosure.counts import Frequencies, cells_table, count_tables, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.spread import ON_THE_LIMIT, Spread
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary


def findings(case: Case) -> Iterator[Finding]:
    shown = case.shown
    least = case.policy.threshold
    fault = Fault("threshold", f"has a count of {{count}}, under the threshold of {least}.")
    if isinstance(shown, CellsSummary) and not case.exact:
        table = cells_table(shown)
        yield from fault.at(table, (table.count < least) & shown.has_mean)
    for table in _guarded_tables(shown, exact=case.exact):
        yield from fault.at(table, (table.count > 0) & (table.count < least))


def _guarded_tables(shown: Summary, *, exact: bool) -> list[Frequencies]:
    if isinstance(shown, PairwiseSummary):
        tables = [*count_tables(shown), *_two_valued_tables(shown)] if exact else margin_tables(shown)
        return tables if shown.levels else [Frequencies([], [], shown.total.count), *tables]
    table = cells_table(shown)
    if exact:
        return [table]
    # Rounding hides a count, but not a label or a number that comes from the rows.
    factors = shown.spec.factors
    found = [i for i in range(len(factors) + len(shown.spec.numerics)) if i >= len(factors) or not factors[i].levels]
    return [table.only(columns).filled() for columns in [[], *([i] for i in found)]]


def _two_valued_tables(summary: PairwiseSummary) -> Iterator[Frequencies]:
    """A numeric covariate with two values is a factor in disguise: its means and covariances are counts."""
    n, sides, found = summary.people, ["lower value", "higher value"], []
    for v, numeric in summary.spec.numeric_columns.items():
        whole = Spread(summary.total, summary.origin, v)
        above, below = whole.deviations[0, 0], -whole.deviations[0, 2]
        # Only two values reach this bound on the variance (Bhatia and Davis).
        if not whole.varies[0] or whole.squares[0] < ON_THE_LIMIT * n * above * below:
            continue
        high = round(n * below / (above + below))
        found.append((v, numeric.name, above + below, high))
        yield Frequencies([numeric.name], [sides], np.array([n - high, high]))
        for table, level in zip(margin_tables(summary), summary.by_level, strict=True):
            shares = (level.mean[:, v] - summary.total.mean[0, v] + below) / (above + below)
            highs = np.rint(level.count * shares).astype(np.int64)
            counts = np.column_stack([level.count - highs, highs]).ravel()
            yield Frequencies([*table.factors, numeric.name], [*table.levels, sides], counts)
    for (v, first, width, high), (w, second, other_width, other_high) in combinations(found, 2):
        both = round(summary.products[v, w] / (width * other_width) + high * other_high / n)
        counts = np.array([n - high - other_high + both, other_high - both, high - both, both])
        yield Frequencies([first, second], [sides, sides], counts)
