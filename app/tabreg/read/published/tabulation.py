"""One cube as a tabulation: a row for each cell and bracket, or for each cell and its mean."""

from dataclasses import replace
from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.documents.tabulation import Tabulation
from tabreg.read.numbers import parse_number
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import Bracket
from tabreg.read.published.cube import Cube, Floats, Integers, Lines
from tabreg.read.published.dimensions import outcome_axis, outcome_name, require_axis, subject_of, without_redundant
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures import require_counts
from tabreg.read.published.outcome import Outcome, read_outcome
from tabreg.read.published.totals import named_totals, without_totals


class _Row(NamedTuple):
    line: int
    bracket: Bracket
    cases: float
    pool: int | None = None


def cube_tabulation(cube: Cube, options: TableOptions, limits: Limits, log: ReadingLog) -> Tabulation:
    if np.isnan(cube.values).all() or np.nanmin(cube.values) < 0:
        require_counts(cube, options, log)
    dropped = [cube.dimensions[require_axis(cube, name)].name for name in options.drop]
    if not dropped:
        asked = options.outcome and not cube.statistics and cube.dimensions[require_axis(cube, options.outcome)].name
        cube = without_redundant(cube, log, asked or None)
    axis = outcome_axis(cube, options, log)
    cube = without_totals(cube, axis, options, limits, log)
    if axis is None:
        require_counts(cube, options, log)
        keys, columns = _rows_of_means(cube, log)
    else:
        is_total = cube.at(axis, named_totals(cube.dimensions[axis]))
        require_counts(cube if is_total.all() else cube.where(~is_total), options, log)
        lines = cube.lines(axis, limits)
        matrix = _with_unlisted(lines, bool(is_total.any()), options, log)
        outcome = read_outcome(cube.dimensions[axis], matrix, options, log)
        places, columns = _rows_of_brackets(outcome, log)
        keys, columns["outcome"], cube = lines.keys[places], cube.dimensions[axis].name, cube.without(axis)
    if not sum(columns["count"]) > 0:
        raise InputError("no_table", "No case is left once the totals and the suppressed cells are set aside.")
    limits.require("max_cells", len(keys), "The table has too many cells")
    columns["count"] = [count * options.scale for count in columns["count"]]
    covariates = _covariates(Cube(cube.dimensions, keys, np.zeros(len(keys))), dropped, options, log)
    return Tabulation(**columns, **covariates, caveats=log.caveats)


def _with_unlisted(lines: Lines, has_totals: bool, options: TableOptions, log: ReadingLog) -> Floats:
    """A table that lists no zero may simply leave its zeros out. One that lists some has left out something else."""
    if lines.listed.all() or has_totals or options.blank == "suppressed" or (lines.values == 0).any():
        return np.where(lines.listed, lines.values, 0 if options.blank == "zero" else np.nan)
    message = f"{(~lines.listed).sum():,} cell(s) are not listed, and were taken to be empty. `blank` decides."
    log.note(Notice(code="unlisted_cells", message=message))
    return lines.filled


def _rows_of_means(cube: Cube, log: ReadingLog) -> tuple[Integers, dict[str, Any]]:
    means, variances = cube.statistics["mean"], cube.statistics["variance"]
    known = (cube.values > 0) & ~np.isnan(means)
    if lost := int((~known & (cube.values != 0)).sum()):
        message = f"{lost:,} cell(s) with a suppressed count or mean were left out. The fit describes only the others."
        log.caveat(Notice(code="suppressed_left_out", message=message))
    columns = {"outcome": outcome_name(cube), "count": cube.values[known].tolist(), "mean": means[known].tolist()}
    if np.isnan(variances[known]).all():
        message = "The table gives no variances or standard deviations, so a fit has estimates but no standard errors."
        log.note(Notice(code="no_variances", message=message))
    else:
        columns["variance"] = [None if np.isnan(each) else each for each in variances[known].tolist()]
    return cube.keys[known], columns


def _rows_of_brackets(outcome: Outcome, log: ReadingLog) -> tuple[list[int], dict[str, Any]]:
    """Each row's line of the table, and the columns that give its count and its outcome."""
    hidden = np.isnan(outcome.counts).sum(axis=1)
    remainders = np.maximum(outcome.total - np.nansum(outcome.counts, axis=1), 0)
    # Categories cannot be pooled, and a line that is all suppressed says nothing about the outcome.
    is_useless = (hidden == len(outcome.labels)) if outcome.brackets else (hidden > 1)
    remainders[is_useless & (remainders > 0)] = np.nan
    _report_suppressed(hidden, remainders, log)
    # Categories stand in as brackets of no width, so that they take the same path.
    brackets = outcome.brackets or [Bracket(at, at) for at in range(len(outcome.labels))]
    lines = enumerate(zip(outcome.counts.tolist(), remainders.tolist(), strict=True))
    rows = [row for line, (counts, remainder) in lines for row in _line_rows(line, brackets, counts, remainder)]
    columns: dict[str, Any] = {"count": [row.cases for row in rows]}
    if outcome.brackets:
        columns["lower"], columns["upper"] = open_ended([row.bracket for row in rows])
        columns["pool"] = [row.pool for row in rows] if any(row.pool is not None for row in rows) else None
    else:
        columns |= {"category": [outcome.labels[int(row.bracket.lower)] for row in rows], "categories": outcome.labels}
        message = "The outcome's labels are not brackets, so they are categories, rising in the table's order."
        log.note(Notice(code="ordered_categories", message=message))
    return [row.line for row in rows], columns


def _line_rows(line: int, brackets: list[Bracket], counts: list[float], remainder: float) -> list[_Row]:
    rows = [_Row(line, each, count) for each, count in zip(brackets, counts, strict=True) if not isnan(count)]
    unknown = [each for each, count in zip(brackets, counts, strict=True) if isnan(count)]
    if remainder == 0:
        rows += [_Row(line, each, 0) for each in unknown]
    elif remainder > 0:
        runs = _joined(unknown)
        rows += [_Row(line, each, remainder / len(runs), line if len(runs) > 1 else None) for each in runs]
    return sorted(rows, key=lambda row: row.bracket.bounds) if unknown else rows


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


def _report_suppressed(hidden: Integers, remainders: Floats, log: ReadingLog) -> None:
    is_known = ~np.isnan(remainders) & (hidden > 0)
    if is_known.any():
        message = (
            f"{hidden[is_known].sum():,} suppressed cell(s) hold {remainders[is_known].sum():,.10g} cases, by their "
            "rows' totals. Each row's suppressed brackets share what its total leaves over."
        )
        log.note(Notice(code="suppressed_pooled", message=message))
    if lost := hidden[~is_known].sum():
        message = (
            f"{lost:,} suppressed or missing cell(s) were left out, as no total says how many cases they hold. The fit "
            "takes it that nobody is there; such cells mostly lie in the tails, so it understates the spread."
        )
        log.caveat(Notice(code="suppressed_left_out", message=message))


def _covariates(rows: Cube, dropped: list[str], options: TableOptions, log: ReadingLog) -> dict[str, Any]:
    numeric = [rows.dimensions[require_axis(rows, name)].name for name in options.numeric]
    rows = rows.without(*(axis for axis in rows.axes if rows.dimensions[axis].name in dropped))
    rows = without_redundant(rows.where(np.ones(len(rows.values), bool)), log, "")
    covariates: dict[str, list[Any]] = {}
    for axis, dimension in enumerate(rows.dimensions):
        values: list[Any] = dimension.levels
        if dimension.name in numeric:
            values = [parse_number(level, options.decimal or ".") for level in values]
            if None in values:
                raise InputError("unknown_level", f"{dimension.name!r} cannot be numeric: not every level is a number.")
        covariates[dimension.name] = [values[at] for at in rows.keys[:, axis].tolist()]
        if subject_of(dimension) == "year" and not words.AGE.occur_in(dimension.name):
            message = (
                f"{dimension.name!r} is a covariate with {len(values)} periods. Whoever is counted in several of them "
                "is taken as several cases, which makes standard errors too small. `select` keeps one period."
            )
            log.caveat(Notice(code="several_periods", message=message))
    return {
        "covariates": covariates,
        "levels": {each.name: each.levels for each in rows.dimensions if each.name not in numeric},
    }
