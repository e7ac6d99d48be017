"""The rules that one release must pass on its own."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tabreg.disclosure.counts import Table, cells_table, count_tables, margin_tables
from tabreg.disclosure.findings import Fault, cell_name, more
from tabreg.disclosure.protection.exact import has_mean
from tabreg.disclosure.rules.dominance import ON_THE_LIMIT, Groups, dominance_findings
from tabreg.disclosure.rules.leverage import Design
from tabreg.disclosure.view import covariate_cells
from tabreg.documents.base import listed
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN, CellsSummary, PairwiseSummary, Summary


@dataclass(frozen=True)
class Rules:
    """Each method takes a narrowed Summary, and is lazy, so that asking whether it passes stops at the first fault."""

    spec: DatasetSpec  # as declared, before narrowing
    policy: Policy
    exact: bool
    limits: Limits

    def findings(self, shown: Summary) -> Iterator[Finding]:
        yield from self.on_tables(shown)
        yield from self.on_design(shown)

    def on_tables(self, shown: Summary) -> Iterator[Finding]:
        yield from self._threshold(shown)
        yield from dominance_findings(shown, self.policy)
        yield from self._group_disclosure(shown)
        yield from self._empty_cells(shown)

    def on_design(self, shown: Summary) -> Iterator[Finding]:
        if isinstance(shown, CellsSummary):
            yield from self._on_cells_design(shown)
            return
        sizes = sorted(map(len, shown.levels))
        self.limits.require(
            "max_parameters",
            sum(sizes[:-1]) + len(shown.spec.numerics),
            "Apart from its largest factor, the release has too many levels to check for isolation",
            "Merge levels, or publish fewer factors.",
        )
        design = Design(shown)
        yield from self._degrees_of_freedom(int(shown.total.count[0]), design.rank)
        if self.policy.leverage < 1:
            yield from self._isolation(design)

    def is_isolating(self, records: np.ndarray) -> np.ndarray:
        """Whether the mean of so many records gives each too high a leverage."""
        return np.asarray((records * self.policy.leverage * ON_THE_LIMIT <= 1) & (self.policy.leverage < 1))

    def _threshold(self, shown: Summary) -> Iterator[Finding]:
        least = self.policy.threshold
        fault = Fault("threshold", f"has a count of {{count}}, under the threshold of {least}.")
        if isinstance(shown, CellsSummary) and not self.exact:
            table = cells_table(shown)
            yield from fault.at(table, (table.count < least) & has_mean(shown))
        for table in self._guarded_tables(shown):
            yield from fault.at(table, (table.count > 0) & (table.count < least))

    def _guarded_tables(self, shown: Summary) -> list[Table]:
        if isinstance(shown, PairwiseSummary):
            tables = [*count_tables(shown), *_two_valued_tables(shown)] if self.exact else margin_tables(shown)
            return tables if shown.levels else [Table([], [], shown.total.count), *tables]
        table = cells_table(shown)
        if self.exact:
            return [table]
        # Rounding hides a count, but not a label or a number that comes from the rows.
        factors = shown.spec.factors
        found = [
            i for i in range(len(factors) + len(shown.spec.numerics)) if i >= len(factors) or not factors[i].levels
        ]
        return [table.only(columns).filled() for columns in [[], *([i] for i in found)]]

    def _group_disclosure(self, shown: Summary) -> Iterator[Finding]:
        name, blocking = shown.spec.outcome.name, self.policy.block_group_disclosure
        constant = Fault("group_disclosure", f"has the same {name!r} for all its records.", [name], blocking)
        if isinstance(shown, PairwiseSummary):
            tables = margin_tables(shown) or [Table([], [], shown.total.count)]
            for table, moments in zip(tables, shown.by_level or [shown.total], strict=True):
                yield from constant.at(table, ~Groups(moments, shown.origin, 0).varies & (table.count > 1))
            return
        table, measured = cells_table(shown), has_mean(shown)
        if measured.any():
            yield from constant.at(table, ~Groups(shown.cells, shown.origin, 0).varies & measured & (table.count > 1))
        cell, _ = covariate_cells(shown)
        says = f"holds every record with those covariates, so it tells their {name!r}."
        alone = np.bincount(cell)[cell] == 1
        yield from Fault("group_disclosure", says, [name], blocking).at(table, alone & ~measured)

    def _empty_cells(self, shown: Summary) -> Iterator[Finding]:
        """Leaves out cells that are empty by construction, such as those between a cross and its parents."""
        fault = Fault("empty_cells", "is empty.", blocking=self.policy.block_empty_cells)
        for table in count_tables(shown):
            free = self._unrelated(table.factors)
            if table.codes is None:
                if len(free) == len(table.factors):
                    yield from fault.at(table, table.count == 0)
                continue
            table = _without_absent_limits(table.only(free), shown)
            if (size := math.prod(table.shape)) <= self.limits.max_cells:
                table = table.filled()
                yield from fault.at(table, table.count == 0)
            else:
                yield more(fault.rule, fault.blocking, min(size - len(table.count), 2**53))

    def _unrelated(self, names: list[str]) -> list[int]:
        """The positions of as many variables as possible that share no column."""
        source = {each.name: each.source for each in [self.spec.outcome, *self.spec.factors, *self.spec.numerics]}
        crosses = {factor.name: factor.cross for factor in self.spec.factors}
        columns = [{source[each] for each in crosses.get(name) or [name]} for name in names]
        kept, used = [], set[str]()
        for i in sorted(range(len(names)), key=lambda i: len(columns[i])):
            if used.isdisjoint(columns[i]):
                kept.append(i)
                used |= columns[i]
        return sorted(kept)

    def _on_cells_design(self, shown: CellsSummary) -> Iterator[Finding]:
        count = shown.cells.count
        yield from self._degrees_of_freedom(int(count.sum()), len(covariate_cells(shown)[1]))
        fault = Fault("isolation", "has a count of {count}, so few that its mean singles them out.")
        isolated = self.is_isolating(count) & has_mean(shown) & (count >= self.policy.threshold)
        yield from fault.at(cells_table(shown), isolated)

    def _degrees_of_freedom(self, n: int, parameters: int) -> Iterator[Finding]:
        if n - parameters < self.policy.residual_df:
            message = (
                f"{n:,} records less {parameters:,} parameters leave {n - parameters:,} residual degrees of freedom, "
                f"under the {self.policy.residual_df:,} needed."
            )
            yield Finding(rule="degrees_of_freedom", blocking=True, message=message)

    def _isolation(self, design: Design) -> Iterator[Finding]:
        suspect = design.suspect(self.policy.leverage * ON_THE_LIMIT)
        if suspect is None:
            return
        spec = design.summary.spec
        factors = [spec.factors[i].name for i in suspect.levels]
        levels = [design.summary.levels[i][level] for i, level in suspect.levels.items()]
        numerics = [spec.numerics[i].name for i in suspect.numerics]
        traits = [cell_name(factors, levels)] if factors else []
        traits += [f"an extreme value of {listed(numerics)}"] if numerics else []
        message = (
            f"A record with {' and '.join(traits) or 'a rare combination of the variables'} could be singled out by "
            f"the published sums: its leverage cannot be shown to be under {self.policy.leverage:.3g} "
            f"(the bound is {min(suspect.bound, 1):.2g})."
        )
        yield Finding(
            rule="isolation", blocking=True, message=message, factors=factors, levels=levels, variables=numerics
        )


def _without_absent_limits(table: Table, shown: Summary) -> Table:
    limits = shown.spec.outcome.limits
    if not limits or table.codes is None or table.factors[-1:] != [shown.spec.outcome.name]:
        return table
    first, last = BETWEEN if limits.lower is None else AT_LOWER, BETWEEN if limits.upper is None else AT_UPPER
    codes = np.column_stack([table.codes[:, :-1], table.codes[:, -1] - first])
    return Table(table.factors, [*table.levels[:-1], table.levels[-1][first : last + 1]], table.count, codes)


def _two_valued_tables(summary: PairwiseSummary) -> Iterator[Table]:
    """A numeric covariate with two values is a factor in disguise: its means and covariances are counts."""
    n, sides, found = int(summary.total.count[0]), ["lower value", "higher value"], []
    for v, numeric in enumerate(summary.spec.numerics, 1):
        whole = Groups(summary.total, summary.origin, v)
        above, below = whole.deviations[0, 0], -whole.deviations[0, 2]
        # Only two values reach this bound on the variance (Bhatia and Davis).
        if not whole.varies[0] or whole.squares[0] < ON_THE_LIMIT * n * above * below:
            continue
        high = round(n * below / (above + below))
        found.append((v, numeric.name, above + below, high))
        yield Table([numeric.name], [sides], np.array([n - high, high]))
        for table, level in zip(margin_tables(summary), summary.by_level, strict=True):
            shares = (level.mean[:, v] - summary.total.mean[0, v] + below) / (above + below)
            highs = np.rint(level.count * shares).astype(np.int64)
            counts = np.column_stack([level.count - highs, highs]).ravel()
            yield Table([*table.factors, numeric.name], [*table.levels, sides], counts)
    for (v, first, width, high), (w, second, other_width, other_high) in combinations(found, 2):
        both = round(summary.products[v, w] / (width * other_width) + high * other_high / n)
        counts = np.array([n - high - other_high + both, other_high - both, high - both, both])
        yield Table([first, second], [sides, sides], counts)
