"""Which variables, factors and levels of two footprints are the same ones.

They go by their source: the file's columns and what is done to them. Only a match by source can prove that two groups
are far apart. A match by name or by the figures, as of a column that was renamed, can only add a refusal.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from tabreg.disclosure.differencing.bounds import by_counts
from tabreg.disclosure.differencing.copies import is_fine
from tabreg.disclosure.differencing.footprint import TOTAL, DigestKey, FactorPrint, Footprint, VariablePrint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.restated import Line, line_through
from tabreg.disclosure.differencing.roles import with_two_valued_factors, with_variables_of
from tabreg.disclosure.rules.spread import Mask
from tabreg.disclosure.sketched import pooling, summed
from tabreg.disclosure.view import joined_up
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.sketch import RECORD, column_channel

# Another order of the rows moves a mean by under a third of this many standard deviations.
_SAME_MEAN = 2e-13
# Two yes-or-no items often have much the same counts, so a variable needs this many values to be known by its figures.
_FEWEST_VALUES = 3


@dataclass(frozen=True)
class VariableLink:
    """The same in source, scale and bounds; or made of a common column; or, by its figures, the same but renamed."""

    old: int
    new: int
    kind: Literal["same", "related", "renamed"]
    line: Line | None = None  # if the new is the old restated


@dataclass(frozen=True, eq=False)
class FactorLink:
    """Levels that share a label are pooled, and so are all those with a label that only one side has."""

    old: int
    new: int
    is_same: bool  # whether a record has the same label in both
    targets: tuple[Ints, Ints]
    size: int

    @property
    def factors(self) -> tuple[int, int]:
        return self.old, self.new

    def pooled(self, side: int, counts: Ints) -> Ints:
        """The last axis is that side's levels."""
        target = self.targets[side]
        if np.array_equal(target, np.arange(self.size)):
            return counts
        return summed(pooling(target, self.size), counts.T).T


class Matching:
    def __init__(self, old: Footprint, new: Footprint, key: DigestKey, threshold: int) -> None:
        self.old = with_variables_of(new, old, key)
        self.new = with_variables_of(old, new, key)
        self.threshold = threshold
        self.is_exact = old.protection.mode == new.protection.mode == "exact"
        self.totals = Groups.chosen(self.old, TOTAL), Groups.chosen(self.new, TOTAL)
        self.factors = [
            _factor_link(i, j, first, second)
            for (i, first), (j, second) in product(enumerate(old.factors), enumerate(new.factors))
            if first.name == second.name or first.columns == second.columns
        ]
        self.same_factors = [link for link in self.factors if link.is_same]
        by_source = self._by_source()
        self.variables = [self._with_line(link) for link in by_source + self._renamed(by_source)]
        self.shares_a_variable = any(self.new.variables[link.new].role != "weighted" for link in self.variables)
        self.channels = self._common_channels()

    @cached_property
    def with_values(self) -> tuple[Footprint, Footprint]:
        """The two footprints, with each variable of two values as a further factor."""
        return with_two_valued_factors(self.old), with_two_valued_factors(self.new)

    @cached_property
    def fine_channels(self) -> list[str]:
        return [channel for channel in self.channels if is_fine(self.new, channel)]

    def levels(self, link: FactorLink) -> tuple[Groups, Groups]:
        return (
            Groups.pooled(self.old, link.old, link.targets[0], link.size),
            Groups.pooled(self.new, link.new, link.targets[1], link.size),
        )

    def crosstabs(self, down: FactorLink, across: FactorLink) -> tuple[Ints, Ints] | None:
        """Old and new, of the pooled levels, if both were kept."""
        old, new = self.old.crosstab(down.old, across.old), self.new.crosstab(down.new, across.new)
        if old is None or new is None:
            return None
        before, after = (down.pooled(side, across.pooled(side, each).T).T for side, each in enumerate((old, new)))
        return before, after

    def prints(self, link: VariableLink) -> tuple[VariablePrint, VariablePrint]:
        return self.old.variables[link.old], self.new.variables[link.new]

    def sd(self, link: VariableLink) -> float:
        return float(np.sqrt(self.new.figures(TOTAL).powers[0, link.new, 1] / self.new.people))

    def means(self, link: VariableLink, old: Groups, new: Groups) -> tuple[Floats, Floats]:
        return old.mean(link.old), new.mean(link.new)

    def means_differ(self, link: VariableLink, old: Floats, new: Floats) -> Mask:
        """False where either is not known."""
        return np.asarray(np.abs(new - old) > _SAME_MEAN * self.sd(link) + 8 * np.spacing(np.abs(new)))

    def steady_means(self, link: VariableLink) -> tuple[Ints, Floats, Floats]:
        """The counts, old means and new means of the levels whose counts are the same in both."""
        means = [self.means(link, *both) for both in self._steady]
        count = np.concatenate([new.count for _, new in self._steady])
        old, new = (np.concatenate(side) for side in zip(*means, strict=True))
        # A level that is also one of another factor is not a second witness.
        count, old, new = np.unique(np.array([count, old, new])[:, np.isfinite(old + new)], axis=1)
        return count.astype(np.int64), old, new

    def unchanged_levels(self, link: VariableLink) -> int:
        """How many levels have the same count and mean in both, if that is at least half of those with one count."""
        count, old, new = self.steady_means(link)
        unchanged = int(np.count_nonzero(~self.means_differ(link, old, new)))
        return unchanged if 2 * unchanged >= len(count) and self.sd(link) > 0 else 0

    @cached_property
    def _steady(self) -> list[tuple[Groups, Groups]]:
        steady = []
        for old, new in [self.levels(link) for link in self.same_factors if link.size > 1] or [self.totals]:
            kept = (old.count == new.count) & (new.count > 0)
            steady += [(old.only(kept), new.only(kept))] if kept.any() else []
        return steady or [(self.totals[0].only(np.zeros(1, bool)), self.totals[1].only(np.zeros(1, bool)))]

    def _by_source(self) -> list[VariableLink]:
        links = []
        for (i, old), (j, new) in product(enumerate(self.old.variables), enumerate(self.new.variables)):
            if old.channel and old.channel == new.channel:
                links.append(VariableLink(i, j, "same"))
            elif set(old.columns) & set(new.columns):
                # With no spec left to say what the old one was of its column, it may have been this.
                links.append(VariableLink(i, j, "related" if old.scale else "renamed"))
        # Beside its own earlier figures, a variable has nothing to show of x² or x clipped that they had not.
        repeated = {link.new for link in links if link.kind == "same"}
        links = [link for link in links if link.kind == "same" or link.new not in repeated]
        return [link for link in links if not all(each.is_a_factor for each in self.prints(link))]

    def _renamed(self, by_source: list[VariableLink]) -> list[VariableLink]:
        olds = set(range(len(self.old.variables))) - {link.old for link in by_source}
        news = set(range(len(self.new.variables))) - {link.new for link in by_source}
        links = [VariableLink(i, j, "renamed") for i, j in product(sorted(olds), sorted(news))]
        return [link for link in links if self._looks_the_same(link)]

    def _looks_the_same(self, link: VariableLink) -> bool:
        old, new = self.prints(link)
        if (old.role == "weighted") != (new.role == "weighted"):
            return False
        (before, was_known), (after, is_known) = (
            side.histograms(each.channel or column_channel("".join(each.columns)))
            for side, each in zip(self.totals, (old, new), strict=True)
        )
        if not (was_known & is_known).all():
            return (old.name == new.name and not old.scale) or self.unchanged_levels(link) > (old.name != new.name)
        fewest = 1 if old.name == new.name else _FEWEST_VALUES if self.is_exact else self.threshold
        return bool(by_counts(before, after)[0] < self.threshold and np.count_nonzero(before * 1.0 * after) >= fewest)

    def _with_line(self, link: VariableLink) -> VariableLink:
        """A restatement leaves no mean as it was."""
        count, old, new = self.steady_means(link)
        if not len(count) or not self.means_differ(link, old, new).all():
            return link
        return replace(link, line=line_through(count, old, new, self.sd(link)))

    def _common_channels(self) -> list[str]:
        """Without a weight's, since weights are all made again when a few records change.

        Nor has it those of a restated column, or then the whole record's.
        """
        restated = [self.prints(link)[1] for link in self.variables if link.line and link.kind == "same"]
        restated = [each for each in restated if each.role != "weighted"]
        spoilt = {each.channel for each in self.new.variables if each in restated or each.role == "weighted"}
        spoilt |= {column_channel(column) for each in restated for column in each.columns}
        common = [channel for channel in self.new.channels if channel in self.old.channels and channel not in spoilt]
        return [channel for channel in common if not (restated and channel.startswith(RECORD))]


def _factor_link(i: int, j: int, old: FactorPrint, new: FactorPrint) -> FactorLink:
    before, after = ({label for level in side.members for label in level} for side in (old, new))
    levels = [*old.members, *new.members]
    if old.members == new.members:
        target = np.tile(np.arange(len(old.members)), 2)
    else:
        holders: dict[str, list[int]] = {}
        for position, level in enumerate(levels):
            for label in level:
                holders.setdefault(label if label in before and label in after else "", []).append(position)
        target = joined_up(len(levels), holders.values())
    # Where each has labels that the other lacks, the column was recoded, and a common label may mean something else.
    is_same = (old.coding == new.coding if old.coding else old.name == new.name) and (
        before <= after or after <= before
    )
    targets = target[: len(old.members)], target[len(old.members) :]
    return FactorLink(i, j, is_same, targets, int(target.max(initial=-1)) + 1)
