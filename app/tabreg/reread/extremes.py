"""Chooses `bounds` that tame the extreme values which the rules refuse, and counts the rows again with them.

No Summary can tell what clipping would do. So this is tried during the upload, and the result is kept beside the
Summary, for the check to verify and price that way out.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil, floor, log10
from typing import Any, cast

import numpy as np

from tabreg.disclosure.rules.exact_leverage import is_affordable
from tabreg.disclosure.rules.leverage import parameters_of
from tabreg.documents.dataset import DatasetSpec, NumericSpec
from tabreg.documents.release import ReleaseOptions, RoundedProtection
from tabreg.reread.leverage import with_leverages
from tabreg.reread.scan import Scan, SecondReading
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.moments import Floats
from tabreg.tabulate.summary import PairwiseSummary, Summary
from tabreg.tabulate.work import Counting

# The shares of the rows that are clipped at an end, tried in turn. Never fewer rows than the threshold are, so that a
# bound, which is published, tells of no one record.
_CLIPPED_SHARES = (0.001, 0.01, 0.05)
# Each try reads the rows again, so a file of more values than this, rows times variables, is left alone.
_MOST_VALUES = 2_000_000
# A tail is long if it reaches beyond the bound by this share of the range between the bounds.
_LONG_TAIL = 0.25


@dataclass(frozen=True)
class _Tails(Scan[list[Floats]]):
    """Of each measured variable, so many of the lowest and of the highest values, in rising order."""

    size: int

    def add_up(self, batches: Iterator[Batch], coder: Coder) -> list[Floats]:
        return self.merged([*batch.outcomes, *batch.numerics] for batch in batches)

    def merged(self, parts: Iterable[list[Floats]]) -> list[Floats]:
        tails = [np.zeros(0) for _ in self.spec.measured]
        for columns in parts:
            pooled = (np.sort(np.concatenate(pair)) for pair in zip(tails, columns, strict=False))
            tails = [np.delete(rising, slice(self.size, -self.size)) for rising in pooled]
        return tails


def with_bounded(summary: Summary, reading: SecondReading) -> Summary:
    """With the mildest bounds that clear each variable. One that no bounds clear is left as it is."""
    spec, rows = summary.spec, reading.first.rows_used
    if rows * len(spec.variables) > _MOST_VALUES or not _can_be_checked_whole(summary, reading):
        return summary
    if not (blamed := _blamed(summary, spec, reading)):
        return summary
    depths = sorted({max(reading.policy.threshold, round(share * rows)) for share in _CLIPPED_SHARES})
    tails = reading.scan(_Tails(spec, reading.limits, summary.levels, depths[-1] + 1))
    bounds: dict[str, list[float]] = {}
    counted = None
    for depth in depths:
        if tighter := {name: ends for name in blamed if (ends := _round_bounds(tails[spec.column_of(name)], depth))}:
            bounds |= tighter
            counted = _counted(spec, bounds, reading)
            blamed = _blamed(counted, spec, reading)
    if blamed & bounds.keys():
        helpful = {name: ends for name, ends in bounds.items() if name not in blamed}
        counted = _counted(spec, helpful, reading) if helpful else None
    return replace(summary, bounded=cast(Any, counted))


def _can_be_checked_whole(summary: Summary, reading: SecondReading) -> bool:
    """If not, it may still be published in part, so the upload must neither wait for that check nor fail by it."""
    if not isinstance(summary, PairwiseSummary):
        return True
    return is_affordable(summary) and parameters_of(summary) <= reading.limits.max_parameters


def _blamed(summary: Summary, declared: DatasetSpec, reading: SecondReading) -> set[str]:
    """The variables, declared with no bounds, whose extreme values are refused even when the counts are rounded."""
    from tabreg.disclosure.candidate import Candidate
    from tabreg.disclosure.rules.identity import near_identity
    from tabreg.disclosure.rules.table import Rules
    from tabreg.disclosure.view import requested_view

    free = declared.measured if declared.outcome.kind == "measured" else list(declared.numeric_columns.values())
    rounded = RoundedProtection(mode="rounded")
    whole = Candidate(summary, requested_view(summary, ReleaseOptions()), rounded)
    findings = Rules(reading.policy, exact=False, limits=reading.limits).findings(whole)
    named = set()
    for each in (finding for finding in findings if finding.rule in ("dominance", "isolation")):
        # Bounds would get a near identity through, but only by spoiling it.
        if not (
            each.rule == "isolation" and isinstance(summary, PairwiseSummary) and near_identity(summary, each.variables)
        ):
            named.update(each.variables)
    return {_root(declared, each.name) for each in free if each.name in named and not each.bounds}


def _root(spec: DatasetSpec, name: str) -> str:
    """The numeric covariate of which this one is a power, or else itself."""
    own = spec.measured[spec.column_of(name)]
    plain = (each for each in spec.numerics if each.source == own.source and each.power == 1 and not each.bounds)
    return next((each.name for each in plain if isinstance(own, NumericSpec)), name)


def _round_bounds(rising: Floats, depth: int) -> list[float] | None:
    """Only an end with a long tail is clipped. The other is coarser, and lies beyond the values."""
    if len(rising) <= 2 * depth or (low := rising[depth - 1]) >= (high := rising[-depth]):
        return None
    clips_low = low - rising[0] > _LONG_TAIL * (high - low)
    clips_high = rising[-1] - high > _LONG_TAIL * (high - low)
    digits = -floor(log10(high - low))
    fine, coarse = 10.0 ** (digits + 1), 10.0**digits
    lower = round(ceil(low * fine) / fine if clips_low else floor(rising[0] * coarse) / coarse, digits + 1)
    upper = round(floor(high * fine) / fine if clips_high else ceil(rising[-1] * coarse) / coarse, digits + 1)
    return [lower, upper] if (clips_low or clips_high) and lower < upper else None


def _counted(spec: DatasetSpec, bounds: dict[str, list[float]], reading: SecondReading) -> Summary:
    """A power gets the bounds that those of its root imply."""
    implied = {}
    for numeric in spec.numeric_columns.values():
        if not numeric.bounds and (ends := bounds.get(_root(spec, numeric.name))):
            reached = np.array([*ends, min(max(0, ends[0]), ends[1])]) ** numeric.power
            implied[numeric.name] = [float(reached.min()), float(reached.max())]
    summary, _ = reading.files.read(Counting(spec.with_bounds(implied | bounds), reading.limits))
    return with_leverages(summary, reading)
