"""Differencing between datasets: a group of a new release that may be one of an old release, but for a few records.

**The claim.** Take two releases of datasets that may share people, and a group that both publish: everyone, a level
of a factor with one source, or a cell of two `cells` releases. If its records in the two are 1 to `threshold` − 1
apart, and any figure that both have of it differs, then the later release is refused.

**The proof.** The group is one of `pairs_of`, or the total. It is let through in only two cases:

1. None of its figures `differ`. Then subtracting them gives nothing.
2. `fewest_apart` is at least the threshold. Each bound that it takes is a necessary condition (see `bounds`), from
   figures of one source in both. So it is never more than the true distance, which is under the threshold.

Nothing here weighs how likely it is that two datasets share people. A coincidence costs a refusal, and never a leak.

**What is not compared.** Different populations, on the custodian's word, unless one is plainly a copy. Datasets with no
measured variable in common, if either release is rounded, and rounded cells that are small and have no mean: rounding
hides a small difference of counts as it hides a small count. And totals with nothing in common but their size.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tabreg.disclosure.differencing import subsets
from tabreg.disclosure.differencing.bounds import by_counts
from tabreg.disclosure.differencing.copies import copies, is_plain
from tabreg.disclosure.differencing.distance import count_tables, differ, fewest_apart
from tabreg.disclosure.differencing.footprint import CELLS, DigestKey, Footprint
from tabreg.disclosure.differencing.groups import Groups
from tabreg.disclosure.differencing.matching import Matching
from tabreg.disclosure.differencing.pairs import Pairs, is_same_split, pairs_of, relabelled, unmatched_levels
from tabreg.disclosure.differencing.regrouped import regrouped_pairs
from tabreg.disclosure.differencing.wording import Wording
from tabreg.disclosure.rules.spread import Mask
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.policy import Policy
from tabreg.documents.release import Finding, RoundedProtection
from tabreg.read.rows.spelling import name_key
from tabreg.tabulate.sketch import LEVELS


@dataclass
class Verdict:
    findings: list[Finding] = field(default_factory=list)
    closest: int | None = None  # the fewest records by which groups that differ can be apart


def may_share_people(first: str | None, second: str | None) -> bool:
    """Of two populations."""
    return first is None or second is None or first == second


def compare(old: Footprint, new: Footprint, spec: DatasetSpec, policy: Policy, key: DigestKey) -> Verdict:
    """`spec` is that of the new dataset."""
    matching = Matching(old, new, key, policy.threshold)
    words = Wording(old, new, policy.threshold, matching.shares_a_variable)
    if not may_share_people(old.population, new.population):
        return Verdict([words.copy()] if _is_plainly_a_copy(matching) else [])
    tables = _tables(matching)
    near, closest = _near_groups(matching, tables) if _is_compared(matching) else ([], None)
    verdict = Verdict([finding for groups in near for finding in words.near(groups)], closest)
    for copy in copies(*matching.with_values, policy.threshold):
        if copy.apart:
            verdict.findings += words.near(Groups.chosen(matching.with_values[1], copy.table, np.array([copy.group])))
    # If the whole is at fault, so are its levels.
    whole = [finding for finding in verdict.findings if finding.blocking and not finding.factors]
    verdict.findings = whole[:1] or list({finding.message: finding for finding in verdict.findings}.values())
    if matching.shares_a_variable and not any(finding.blocking for finding in verdict.findings):
        verdict.findings += [words.near_counts()] if _has_near_counts(matching) else []
        verdict.findings += _of_difference(matching, tables, spec, policy, words)
        verdict.findings += _rounded_again(matching, words)
        verdict.findings += [words.never_together()] if _has_covariates_apart(matching, spec) else []
    return verdict


def holds_same_records(matching: Matching) -> bool:
    totals = Pairs(*matching.totals)
    return matching.old.people == matching.new.people and matching.shares_a_variable and not differ(matching, totals)[0]


def has_near_group(matching: Matching) -> bool:
    return _is_compared(matching) and bool(_near_groups(matching, _tables(matching))[0])


def _tables(matching: Matching) -> list[Pairs]:
    tables = list(pairs_of(matching)) if _is_compared(matching) else []
    return [*tables, *regrouped_pairs(matching)] if matching.shares_a_variable else tables


def _is_compared(matching: Matching) -> bool:
    return matching.shares_a_variable or (matching.is_exact and bool(matching.factors))


def _near_groups(matching: Matching, tables: list[Pairs]) -> tuple[list[Groups], int | None]:
    """The new groups that neither case of the proof lets through, and the least distance among those that 2 does."""
    near, distances = [], list[int]()
    totals, in_some_group = Pairs(*matching.totals), 0
    for every in [*tables, totals]:
        apart = np.abs(every.new.count - every.old.count)
        is_open = (
            (apart < matching.threshold) & (every.old.count + every.new.count > 0) & _is_unrounded(matching, every)
        )
        if is_open.any():
            apart[is_open] = fewest_apart(matching, every.only(is_open))
        if every is totals:
            # Datasets are at least as far apart as any one level of both.
            apart = np.maximum(apart, in_some_group)
        elif every.is_partition:
            in_some_group = int(apart.max(initial=in_some_group))
        distances += apart[apart >= matching.threshold].tolist()
        if (is_open := is_open & (apart < matching.threshold)).any():
            unproved = every.only(is_open)
            near += [unproved.new.only(faulty)] if (faulty := differ(matching, unproved)).any() else []
    return near, min(distances, default=None)


def _has_near_counts(matching: Matching) -> bool:
    if not matching.is_exact or abs(matching.new.people - matching.old.people) >= matching.threshold:
        return False
    apart = [by_counts(*both)[0] for both in count_tables(matching, Pairs(*matching.totals))]
    return bool(0 < max(apart, default=0) < matching.threshold)


def _has_covariates_apart(matching: Matching, spec: DatasetSpec) -> bool:
    """Of the same records, each has a column that the other's dataset lacks. No leverage is then known of both."""
    olds, news = (
        set[str]().union(*(each.columns for each in side.variables), *(each.columns for each in side.factors))
        for side in (matching.old, matching.new)
    )
    counted = {name_key(column) for variable in spec.variables for column in variable.columns}
    return bool(olds - counted and news - olds) and holds_same_records(matching)


def _is_unrounded(matching: Matching, pairs: Pairs) -> Mask:
    """False for rounded cells that have no mean and are too small for their histograms to be told apart."""
    has_means = all(side.variables[0].channel for side in (matching.old, matching.new))
    if matching.is_exact or has_means or min(pairs.old.table, pairs.new.table) > CELLS:
        return np.ones(len(pairs.new.count), np.bool_)
    return np.asarray(np.minimum(pairs.old.count, pairs.new.count) >= 2 * matching.threshold)


def _is_plainly_a_copy(matching: Matching) -> bool:
    """Other people on one design have the same covariates, so only the outcome can show it."""
    if any(copy.is_of_outcome for copy in copies(matching.old, matching.new, matching.threshold)):
        return True
    totals = Pairs(*matching.totals)
    links = [link for link in matching.variables if link.old == link.new == 0]
    if not links or (apart := fewest_apart(matching, totals))[0] >= matching.threshold:
        return False
    channels = [channel for channel in matching.channels if not channel.startswith(LEVELS)]
    sketches = [[side.histograms(channel) for side in matching.totals] for channel in channels]
    in_common = [np.count_nonzero(np.minimum(old, new)) for (old, was), (new, now) in sketches if (was & now).all()]
    return bool(is_plain(np.array(max(in_common)), apart)[0] if in_common else matching.unchanged_levels(links[0]))


def _of_difference(
    matching: Matching, tables: list[Pairs], spec: DatasetSpec, policy: Policy, words: Wording
) -> Iterator[Finding]:
    totals = Pairs(*matching.totals)
    sign = subsets.larger_side(matching, [pairs for pairs in tables if pairs.is_partition])
    others = list(unmatched_levels(matching)) if holds_same_records(matching) else []
    for every in [totals, *tables, *others]:
        judged = (every.old.count != every.new.count) & (np.minimum(every.old.count, every.new.count) > 0)
        if not (sign and (every is totals or every.is_partition)):
            judged &= subsets.plainly_nested(matching, every)
        pairs = every.only(judged & _is_unrounded(matching, every))
        for name, faulty in subsets.dominated(matching, pairs, policy) if len(pairs.new.count) else ():
            yield from words.dominated(pairs.new, faulty, name)
        if sign and matching.is_exact and (every is totals or every.is_partition):
            yield from _small_counts(matching, every, words)
    if sign and policy.leverage < 1 and subsets.isolates(matching, sign, policy, spec):
        yield words.isolated()


def _small_counts(matching: Matching, pairs: Pairs, words: Wording) -> Iterator[Finding]:
    """Those of the outcome's brackets or categories are what the release says of people, and so they block."""
    for link in matching.same_factors:
        old, new = pairs.old.row(link.old), pairs.new.row(link.new)
        # Each cross-tabulation once. The outcome is the last factor, so its own come by the other's levels.
        if old is not None and new is not None and pairs.new.table < link.new:
            change = np.abs(link.pooled(1, new) - link.pooled(0, old))
            is_small = ((change > 0) & (change < matching.threshold)).any(axis=1)
            factor = matching.new.factors[link.new]
            yield from words.small_count(pairs.new, is_small, factor.name, blocking=factor.is_outcome)


def _rounded_again(matching: Matching, words: Wording) -> Iterator[Finding]:
    """A second draw for the same count would narrow it down."""
    old, new = matching.old, matching.new
    if not (isinstance(old.protection, RoundedProtection) and isinstance(new.protection, RoundedProtection)):
        return
    if not holds_same_records(matching):
        return
    if old.protection.base != new.protection.base:
        yield words.other_base(old.protection.base)
    for i, j in [*((link.old, link.new) for link in matching.same_factors), *relabelled(matching)]:
        if old.factors[i].rounded_as not in (None, new.factors[j].rounded_as) and is_same_split(matching, i, j):
            yield words.other_labels(new.factors[j].name)
