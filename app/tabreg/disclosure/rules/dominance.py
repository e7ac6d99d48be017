"""No sum that is published, or that follows from those published, may be nearly all a few records' own.

`contributions` has the tests. A record contributes |x| to a total, x² to a sum of squares and (x − x̄)² to a variance,
whether x is the outcome or a numeric covariate. A variable with two values has a total of each, however it is coded.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tabreg.disclosure import meter
from tabreg.disclosure.counts import Frequencies, cells_table, margin_tables
from tabreg.disclosure.findings import Fault
from tabreg.disclosure.rules.case import Case
from tabreg.disclosure.rules.contributions import Contributions
from tabreg.disclosure.rules.derived import Derived, Splits
from tabreg.disclosure.rules.disguised import crossed_sums, square_is_published
from tabreg.disclosure.rules.isolation import is_isolating
from tabreg.disclosure.rules.spread import Mask, Spread
from tabreg.documents.checking import RuleMargin
from tabreg.documents.dataset import NumericSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary

# About a second's work. Real tables have a handful.
_MOST_DERIVED = 5_000
# Of the sum over everyone: some thousands of units in the last place.
_RESIDUE = 1e-12


@dataclass(frozen=True)
class _Sums:
    """Of one variable, in the cells of one table that are `judged`."""

    table: Frequencies
    variable: str
    judged: Mask
    figures: dict[str, Contributions]
    spread: Spread | None = None  # if the cells' variances are published


def findings(case: Case) -> Iterator[Finding]:
    for sums in _published(case):
        yield from _faults(sums, case.policy)


def derived_findings(case: Case) -> Iterator[Finding]:
    """Level totals can be subtracted whether or not their factors were published together."""
    if isinstance(case.shown, PairwiseSummary) and case.shown.spec.measured:
        levels = Splits(case.shown, case.two_valued, crossed_sums(case.candidate))
        derived = list(islice(levels.derived(), _MOST_DERIVED + 1))
        if len(derived) > _MOST_DERIVED:
            message = "So many totals follow from the published ones that they cannot all be checked. Merge levels."
            yield Finding(rule="dominance", blocking=True, message=message)
            return
        for sums in _derived(case, levels, derived):
            yield from _faults(sums, case.policy, ", which follows from the published totals")


def margins(case: Case) -> Iterator[RuleMargin]:
    return _margins(case, list(_published(case)), "sum")


def derived_margins(case: Case) -> Iterator[RuleMargin]:
    if isinstance(case.shown, PairwiseSummary) and case.shown.spec.measured:
        levels = Splits(case.shown, case.two_valued, crossed_sums(case.candidate))
        if every := list(_derived(case, levels, levels.derived())):
            yield from _margins(case, every, "derived total")


def _margins(case: Case, every: list[_Sums], kind: str) -> Iterator[RuleMargin]:
    figures = [(each, sums.judged & (each.first > 0)) for sums in every for each in sums.figures.values()]
    figures = [(each, judged) for each, judged in figures if judged.any()]
    for n, share in case.policy.shares:
        largest = max((float(each.share(n)[judged].max()) for each, judged in figures), default=None)
        measure = f"The largest share of a {kind} that {n} record{'s' * (n > 1)} could hold"
        yield RuleMargin(rule="dominance", measure=measure, value=largest, passes="under", limit=share)
    if limit := case.policy.p_percent:
        least = min((float(each.rest()[judged].min()) for each, judged in figures), default=None)
        measure = f"The p% rule: the rest of a {kind} after its two largest records, in percent of the largest"
        yield RuleMargin(rule="dominance", measure=measure, value=least, passes="at least", limit=limit)


def _faults(sums: _Sums, policy: Policy, aside: str = "") -> Iterator[Finding]:
    """One finding for a cell at most."""
    unreported = sums.judged.copy()
    few = "one or two records" if all(n <= 2 for n, _ in policy.shares) else "a few records"
    for figure, contributions in sums.figures.items():
        faulty = contributions.dominated(policy)
        if figure == "variance" and sums.spread and policy.dominance < 1:
            faulty |= sums.spread.left_without_two() < (1 - policy.dominance) ** 2
        verb = "could make" if aside else "make"
        says = f"has {few} that {verb} up nearly all of the {figure} of {sums.variable!r}{aside}."
        yield from Fault("dominance", says, [sums.variable]).at(sums.table, faulty & unreported)
        unreported &= ~faulty


def _published(case: Case) -> Iterator[_Sums]:
    """A cell under the threshold is refused anyway."""
    shown, least = case.shown, case.policy.threshold
    if isinstance(shown, CellsSummary):
        if shown.has_mean.any():
            spread, table = Spread(shown.cells, shown.origin, 0), cells_table(shown)
            yield _Sums(
                table, shown.spec.outcome.name, shown.has_mean & (table.count >= least), every_figure(spread), spread
            )
        return
    disguised = {each.v: each for each in case.two_valued}
    for v, variable in enumerate(shown.spec.measured):
        whole, everyone = Spread(shown.total, shown.origin, v), Frequencies([], [], shown.total.count)
        yield _Sums(everyone, variable.name, everyone.count >= least, every_figure(whole), whole)
        for table, level in zip(margin_tables(shown), shown.by_level, strict=True):
            spread = Spread(level, shown.origin, v)
            figures = {"total": _total(spread), "variance within levels": _pooled_variance(spread)}
            if v in disguised:
                figures["total"] = Contributions.counted(disguised[v].counts(level).min(axis=1))
            if isinstance(variable, NumericSpec) and square_is_published(variable, shown.spec.numerics):
                figures["variance"] = _variance(spread)
            yield _Sums(table, variable.name, table.count >= least, figures, spread)


def _derived(case: Case, levels: Splits, groups: Iterable[Derived]) -> Iterator[_Sums]:
    """Only their totals follow, and only bounds on their largest records are known."""
    shown = case.shown
    disguised = {each.v: len(shown.levels) + k for k, each in enumerate(case.two_valued)}
    is_signed = (shown.total.smallest[0, :, 0] < 0) & (shown.total.largest[0, :, 0] > 0)
    for group in groups:
        meter.spend(25 * len(levels.names) + 130 * len(shown.spec.measured))
        factors, labels = levels.place(group)
        table = Frequencies(factors, [[label] for label in labels], np.array([group.count]))
        (total, absolute, squares), caps = group.sums[:, :, None], levels.caps(group)
        absolute = np.where(is_signed[:, None], absolute, np.abs(total))
        # What is left of a sum of zeros after a subtraction is rounding error.
        absolute[absolute < _RESIDUE * shown.total.absolute.T] = 0
        for v, variable in enumerate(shown.spec.measured):
            if v in disguised:
                contributions = Contributions.counted(group.counts[disguised[v]].min(keepdims=True))
            else:
                contributions = Contributions.bounded(table.count, absolute[v], squares[v], caps[v])
            # The smallest are named by the rule on isolation.
            yield _Sums(table, variable.name, ~is_isolating(table.count, case.policy), {"total": contributions})


def every_figure(spread: Spread) -> dict[str, Contributions]:
    squares = Contributions.known(spread.largest**2, spread.raw_squares)
    return {"total": _total(spread), "sum of squares": squares, "variance": _variance(spread)}


def _total(spread: Spread) -> Contributions:
    return Contributions.known(spread.largest, spread.absolute)


def _variance(spread: Spread) -> Contributions:
    return Contributions.known(spread.farthest**2, spread.squares)


def _pooled_variance(spread: Spread) -> Contributions:
    """The sum of squares within the groups, put down to the group of the farthest record."""
    squares = spread.farthest**2
    two = np.sort(squares, axis=None)[:-3:-1]
    total = np.full(len(squares), spread.squares[spread.varies].sum())
    return Contributions.known(two * (squares[:, :1] == two[0]), total)
