"""A row for each line of the table and each class. Suppressed classes share what a total or a wide bracket leaves."""

from dataclasses import replace
from itertools import compress, count
from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from tabreg.read.published.brackets.label import Bracket
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.outcome.disjoint import Outcome
from tabreg.read.published.questions import figure


class _Row(NamedTuple):
    line: int
    bracket: Bracket
    cases: float
    pool: int | None = None


class _Pool(NamedTuple):
    """Classes of one line whose counts are known only as their sum."""

    classes: list[int]
    cases: float


def class_rows(outcome: Outcome, everyone: float | None, log: ReadingLog) -> tuple[list[int], dict[str, Any]]:
    """Each row's line, and the columns that give its count and its outcome. `everyone` is the table's own total."""
    # Categories stand in as brackets of no width, so that they take the same path.
    brackets = outcome.brackets or [Bracket(at, at) for at in range(len(outcome.labels))]
    wide = [
        ([at for at, each in enumerate(brackets) if bracket.contains(each)], cases) for bracket, cases in outcome.wide
    ]
    rows: list[_Row] = []
    pooled: list[_Pool] = []
    numbers = count()
    for line, counts in enumerate(outcome.counts.tolist()):
        known = [_Row(line, each, cases) for each, cases in zip(brackets, counts, strict=True) if not isnan(cases)]
        if len(known) < len(counts):
            wholes = [_Pool(classes, cases[line]) for classes, cases in wide]
            pools = _pools(
                counts, [*wholes, _Pool(list(range(len(counts))), outcome.total[line])], bool(outcome.brackets)
            )
            for classes, cases in pools:
                runs = [brackets[at] for at in classes] if cases == 0 else _joined([brackets[at] for at in classes])
                pool = next(numbers) if len(runs) > 1 and cases > 0 else None
                known += [_Row(line, each, cases / len(runs), pool) for each in runs]
            known.sort(key=lambda row: row.bracket.bounds)
            pooled += pools
        elif outcome.unused is not None:
            known = list(compress(known, ~outcome.unused[line]))
        rows += known
    columns: dict[str, Any] = {"count": [row.cases for row in rows]}
    _log_suppressed(outcome, pooled, None if everyone is None else everyone - sum(columns["count"]), log)
    if outcome.brackets:
        columns["lower"], columns["upper"] = open_ended([row.bracket for row in rows])
        columns["pool"] = [row.pool for row in rows] if any(row.pool is not None for row in rows) else None
    else:
        columns |= {"category": [outcome.labels[int(row.bracket.lower)] for row in rows], "categories": outcome.labels}
        message = "The outcome's labels are not brackets, so they are categories, rising in the table's order."
        log.note("ordered_categories", message)
    return [row.line for row in rows], columns


def _pools(counts: list[float], wholes: list[_Pool], can_pool: bool) -> list[_Pool]:
    """What each of the `wholes`, narrowest first, leaves over for its classes that are still unknown."""
    unknown = {at for at, cases in enumerate(counts) if isnan(cases)}
    pools: list[_Pool] = []
    for classes, cases in wholes:
        members = set(classes)
        within = [pool for pool in pools if not members.isdisjoint(pool.classes)]
        if isnan(cases) or members.isdisjoint(unknown) or not all(members.issuperset(pool.classes) for pool in within):
            continue
        accounted = sum(counts[at] for at in classes if not isnan(counts[at])) + sum(pool.cases for pool in within)
        pool = _Pool(sorted(members & unknown), max(float(cases - accounted), 0))
        # Categories cannot be pooled, and a line that is all suppressed says nothing about the outcome.
        if pool.cases == 0 or (len(pool.classes) < len(counts) if can_pool else len(pool.classes) == 1):
            pools.append(pool)
            unknown -= members
    return pools


def open_ended(brackets: list[Bracket]) -> tuple[list[float | None], list[float | None]]:
    """The lower and the upper bounds, with None for an open end."""
    return [each.lower if each.lower > -inf else None for each in brackets], [
        each.upper if each.upper < inf else None for each in brackets
    ]


def _joined(brackets: list[Bracket]) -> list[Bracket]:
    runs: list[Bracket] = []
    for bracket in brackets:
        if runs and runs[-1].upper == bracket.lower:
            runs[-1] = replace(runs[-1], upper=bracket.upper)
        else:
            runs.append(bracket)
    return runs


def _log_suppressed(outcome: Outcome, pools: list[_Pool], missing: float | None, log: ReadingLog) -> None:
    """`missing` is how far the rows fall short of the table's own total."""
    settled = sum(len(pool.classes) for pool in pools)
    if settled:
        message = (
            f"{settled:,} suppressed cell(s) hold {figure(sum(pool.cases for pool in pools))} cases, by their rows' "
            "totals or wider brackets. Suppressed brackets share what those leave over."
        )
        log.note("suppressed_pooled", message)
    if lost := int(np.isnan(outcome.counts).sum()) - settled:
        size = (
            "No total says how many cases they hold"
            if missing is None
            else f"They hold at most {figure(max(missing, 0))} cases"
        )
        message = (
            f"{lost:,} of {outcome.counts.size:,} cells are suppressed or missing, and were left out. {size}. The fit "
            "takes it that nobody is there; such cells mostly lie in the tails, so it understates the spread."
        )
        log.caveat("suppressed_left_out", message)
