"""Makes brackets disjoint: sets aside those that finer ones fill, and differences the cumulative ones."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.published import TableOptions
from tabreg.read.published.brackets.label import Bracket
from tabreg.read.published.brackets.series import finest_cover, gaps_in
from tabreg.read.published.cube import Dimension, Floats, Mask
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Offer, Question, figure
from tabreg.read.published.sums import adds_up

_RANDOM_ROUNDING_BASE = 5
# The share of all cases by which a wide bracket may miss the sum of its finer ones, as rounding and noise make it.
_MISMATCH = 0.005


@dataclass
class Outcome:
    """`counts` has a column for each label. `total` is what a line's counts add up to, or NaN if that is unknown."""

    labels: list[str]
    brackets: list[Bracket]
    """Empty if the labels are ordered categories."""
    counts: Floats
    total: Floats
    totals: frozenset[int] = frozenset()
    """The dimension's levels that were taken for totals."""
    wide: list[tuple[Bracket, Floats]] = field(default_factory=list)
    """Brackets that finer ones fill, narrowest first. They say what those hold where they are not given."""
    unused: Mask | None = None
    """Where lines have brackets of their own, those that each line does not have. Their counts are 0."""


def made_disjoint(
    outcome: Outcome, dimension: Dimension, unstated: Floats, unit: float, options: TableOptions, log: ReadingLog
) -> Outcome:
    brackets = dict(enumerate(outcome.brackets))
    finest = sorted(finest_cover(brackets))
    cover = [brackets[at] for at in finest]
    insides = {at: [each for each in cover if bracket.contains(each)] for at, bracket in brackets.items()}
    filled = [at for at, inside in insides.items() if len(inside) > 1 and not gaps_in(inside, brackets[at])]
    is_finest = not any(each.contains(brackets[at]) for each in cover for at in brackets if at not in finest)
    if is_finest and any(adds_up(outcome.total - each, outcome.counts[:, finest], unit) for each in (0, unstated)):
        filled = [at for at in brackets if at not in finest]
    if len(filled) + len(finest) < len(brackets) and (apart := _line_by_line(outcome)):
        log.note(
            "outcome_found", f"The brackets of {dimension.name!r} differ from group to group, and each keeps its own."
        )
        return apart
    wide = [at for at in sorted(filled, key=lambda at: len(insides[at])) if not gaps_in(insides[at], brackets[at])]
    if filled:
        within = {at: [each for each in finest if brackets[at].contains(brackets[each])] for at in wide}
        misses = [np.nansum(abs(outcome.counts[:, at] - outcome.counts[:, within[at]].sum(axis=1))) for at in wide]
        is_off = bool(max(misses, default=0) > _MISMATCH * np.nansum(outcome.counts[:, finest]))
        labels = listed(outcome.labels[at] for at in filled)
        message = f"In {dimension.name!r}, finer brackets hold the cases of these: {labels}."
        message += f" But one misses the sum of its finer brackets by {figure(max(misses))}." if is_off else ""
        log.note("totals_set_aside", message, is_caveat=is_off)
    overlapping = [label for at, label in enumerate(outcome.labels) if at not in finest]
    narrowing = Offer(
        f"Leave out {listed(overlapping, 4)}", {"omit": [f"{dimension.name}={label}" for label in overlapping]}
    )
    order = sorted(brackets.keys() - filled, key=lambda at: brackets[at].bounds)
    outcome = Outcome(
        [outcome.labels[at] for at in order],
        [brackets[at] for at in order],
        outcome.counts[:, order],
        outcome.total,
        wide=[(brackets[at], outcome.counts[:, at]) for at in wide],
    )
    open_above = [at for at, each in enumerate(outcome.brackets) if each.upper == inf]
    open_below = [at for at, each in enumerate(outcome.brackets) if each.lower == -inf]
    for chain in (open_above, open_below[::-1]):
        if 1 < len(chain) == len({outcome.brackets[at].bounds for at in chain}):
            _difference(outcome, chain, unstated, unit, narrowing, options, log)
    for (first, second), pair in zip(pairwise(outcome.brackets), pairwise(outcome.labels), strict=True):
        if first.overlaps(second) or first.lower > second.lower:
            offers = [Offer(f"Leave out {label!r}", {"omit": [f"{dimension.name}={label}"]}) for label in pair]
            detail = f"In {dimension.name!r}, the brackets {listed(pair)} overlap. Leave one out, or give `brackets`."
            raise Question("overlapping_brackets", detail, [narrowing, *offers])
    return outcome


def _line_by_line(outcome: Outcome) -> Outcome | None:
    """None unless the brackets overlap only in different lines, as when an office has changed them over the years."""
    order = sorted(range(len(outcome.brackets)), key=lambda at: outcome.brackets[at].bounds)
    brackets = [outcome.brackets[at] for at in order]
    counts = outcome.counts[:, order]
    lower, upper = np.array([each.bounds for each in brackets]).T
    overlaps = ((lower[:, None] < upper) & (lower < upper[:, None])) | (
        (lower[:, None] == lower) & (upper[:, None] == upper)
    )
    np.fill_diagonal(overlaps, False)
    is_given = ~np.isnan(counts)
    unused = is_given.astype(float) @ overlaps > 0
    if (unused & is_given).any() or (is_given.sum(axis=1) < 2).mean() > 0.5:
        return None
    counts = np.where(unused, 0, counts)
    # Suppressed brackets may overlap one another, so they cannot share what a total leaves over.
    total = np.where(np.isnan(counts).any(axis=1), np.nan, outcome.total)
    return Outcome([outcome.labels[at] for at in order], brackets, counts, total, unused=unused)


def _difference(
    outcome: Outcome,
    chain: list[int],
    unstated: Floats,
    unit: float,
    narrowing: Offer,
    options: TableOptions,
    log: ReadingLog,
) -> None:
    """`chain` runs from the widest open-ended bracket to the narrowest."""
    counts, labels = outcome.counts, listed(outcome.labels[at] for at in chain)
    widest, steps = outcome.brackets[chain[0]], counts[:, chain[:-1]] - counts[:, chain[1:]]
    total, repeated = outcome.total, np.nansum(counts[:, chain[1:]])
    is_cumulative = options.cumulative
    if is_cumulative is None:
        misses = abs(counts.sum(axis=1) - outcome.total)
        is_cumulative = bool(np.isnan(misses).all() or (misses > unit).any())
    # Rounding each figure at random can put it one unit above the figure that includes it.
    if is_cumulative and (steps < -(unit if unit == _RANDOM_ROUNDING_BASE else 0)).any():
        detail = (
            f"The brackets {labels} include one another, but their counts do not. If each ends where the next begins, "
            "give `cumulative=false`."
        )
        apart = Offer("Each bracket ends where the next begins", {"cumulative": False})
        raise Question("overlapping_brackets", detail, [apart, narrowing])
    for wide, narrow in pairwise(chain):
        (lower, upper), inner = outcome.brackets[wide].bounds, outcome.brackets[narrow]
        outcome.brackets[wide] = Bracket(lower, inner.lower) if upper == inner.upper else Bracket(inner.upper, upper)
    if is_cumulative:
        everyone = np.delete(counts, chain[1:], axis=1).sum(axis=1) + unstated
        counts[:, chain[:-1]] = np.maximum(steps, 0)
        if len(chain) == len(outcome.brackets) and (outcome.total > everyone + unit).any():
            _add_remainder(outcome, widest, outcome.total - everyone)
        outcome.total = np.where(np.isnan(outcome.total) & np.isnan(steps).any(axis=1), everyone, outcome.total)
    reading = (
        "are cumulative, and were differenced" if is_cumulative else "were each taken to end where the next begins"
    )
    message = f"The brackets {labels} {reading}. `cumulative` decides."
    # With no total, only the labels say that these cases were counted more than once.
    is_unproved = options.cumulative is None and bool(np.isnan(total).all())
    message += f" If they are not cumulative, {figure(repeated)} cases are missing." if is_unproved else ""
    log.note("cumulative_brackets", message, is_caveat=is_unproved)


def _add_remainder(outcome: Outcome, widest: Bracket, counts: Floats) -> None:
    """The total is the last of the cumulative rows, so those whom it adds are beyond the widest bracket."""
    at = 0 if widest.upper == inf else len(outcome.brackets)
    outcome.brackets.insert(at, Bracket(-inf, widest.lower) if widest.upper == inf else Bracket(widest.upper, inf))
    outcome.labels.insert(at, "the rest")
    outcome.counts = np.insert(outcome.counts, at, np.maximum(counts, 0), axis=1)
