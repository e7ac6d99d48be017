"""One cube as a tabulation: a row for each cell and bracket, or for each cell and its mean."""

from typing import Any

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.documents.tabulation import Tabulation
from tabreg.read.numbers import parse_number
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import Cube, Floats, Integers, Lines
from tabreg.read.published.dimensions import find_axis, money_axes, require_axis, subject_of, without_redundant
from tabreg.read.published.levels import labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.counts import require_counts, require_figures
from tabreg.read.published.microdata import require_crossed
from tabreg.read.published.outcome.axis import outcome_axis, outcome_name
from tabreg.read.published.outcome.classes import read_outcome
from tabreg.read.published.outcome.rows import class_rows
from tabreg.read.published.questions import figure
from tabreg.read.published.totals.grand import grand_total, require_within_total
from tabreg.read.published.totals.parts import without_totals


def cube_tabulation(whole: Cube, options: TableOptions, limits: Limits, log: ReadingLog) -> Tabulation:
    require_figures(whole)
    asked = find_axis(whole, options.outcome) if options.outcome else None
    keep = [whole.dimensions[axis].name for axis in (money_axes(whole) if asked is None else [asked])]
    # With `drop`, which of two nested dimensions is the covariate is settled later.
    table = without_redundant(whole, ReadingLog() if options.drop else log, keep)
    axis = outcome_axis(table, options, log)
    if axis is not None:
        require_crossed(table, axis, options)
    cube = without_totals(table, axis, options, limits, log)
    everyone = grand_total(table)
    if axis is None:
        require_counts(cube, options, log)
        cells, columns = _rows_of_means(cube, log)
        log.counts.update(cube.origins[cells].tolist())
    else:
        cells, columns = _rows_of_classes(cube, axis, everyone, options, limits, log)
    cases = sum(columns["count"])
    if not cases > 0:
        raise InputError("no_table", "No case is left once the totals and the suppressed cells are set aside.")
    require_within_total(table, cases, everyone, axis, options)
    limits.require("max_cells", len(cells), "The table has too many cells")
    columns["count"] = [count * options.scale for count in columns["count"]]
    _log_counts(whole, cube, axis, cases * options.scale, log)
    rows = _rows_in(whole, cube.origins[cells], columns["outcome"] if axis is not None else None)
    covariates = _covariates(rows, whole, options, log)
    return Tabulation(**columns, **covariates, caveats=log.caveats)


def _rows_of_classes(
    cube: Cube, axis: int, everyone: float | None, options: TableOptions, limits: Limits, log: ReadingLog
) -> tuple[Integers, dict[str, Any]]:
    dimension = cube.dimensions[axis]
    totals = labelled_totals(dimension)
    is_aside = cube.at(axis, totals | {at for at, level in enumerate(dimension.levels) if level in dimension.omitted})
    lines = cube.lines(axis, limits)
    # A wide bracket is a total of the finer ones.
    has_totals = bool(totals) or len(finest_cover(dimension.brackets)) < len(dimension.brackets)
    matrix = _with_unlisted(lines, has_totals, options.blank or cube.unlisted, log)
    matrix[:, sorted(totals)] = lines.values[:, sorted(totals)]
    # If the figures that are given reach the table's own total, the other cells are proved to be empty.
    if everyone == np.nansum(cube.values[~cube.at(axis, totals)]) and not totals and options.blank is None:
        matrix = np.nan_to_num(matrix)
    outcome = read_outcome(dimension, matrix, options, log)
    log.totals.update(cube.origins[cube.at(axis, outcome.totals)].tolist())
    is_counted = cube.at(axis, [at for at, level in enumerate(dimension.levels) if level in outcome.labels])
    require_counts(cube.where(is_counted if is_counted.any() else ~is_aside), options, log)
    log.counts.update(cube.origins[is_counted].tolist())
    places, columns = class_rows(outcome, everyone, log)
    return lines.cells[places], columns | {"outcome": dimension.name}


def _with_unlisted(lines: Lines, has_totals: bool, blank: str | None, log: ReadingLog) -> Floats:
    """A table that lists no zero may simply leave its zeros out. One that lists some has left out something else."""
    if lines.listed.all() or has_totals or blank or (lines.values == 0).any():
        return lines.filled if blank == "zero" else lines.values
    message = f"{(~lines.listed).sum():,} cell(s) are not listed, and were taken to be empty. `blank` decides."
    log.note("unlisted_cells", message)
    return lines.filled


def _log_counts(whole: Cube, cube: Cube, outcome: int | None, cases: float, log: ReadingLog) -> None:
    """Names the count's column, and says whom the user's choices left."""
    counted = cube.where(np.isin(cube.origins, list(log.counts)))
    headings = [each.levels for each in counted.dimensions if each.is_across and len(each.levels) > 1]
    source = f"the columns {listed(headings[-1], 4)}" if headings else "the only column of figures"
    log.note("counts_found", f"The counts are {listed([cube.count_name]) if cube.count_name else source}.")
    outcome_name = None if outcome is None else cube.dimensions[outcome].name
    for each in whole.dimensions:
        if each.is_narrowed and (each.name != outcome_name or not each.omitted):
            levels = listed((level for level in each.levels if level not in each.omitted), 4)
            message = f"As asked, the fit has only the {figure(cases)} cases whose {each.name!r} is {levels}."
            log.caveat("levels_left_out", message)


def _rows_in(whole: Cube, origins: Integers, outcome: str | None) -> Cube:
    """The cells with these origins, in every dimension that does not vary with the outcome."""
    order = np.argsort(whole.origins)
    keys = whole.keys[order[np.searchsorted(whole.origins, origins, sorter=order)]]
    rows = Cube(whole.dimensions, keys, np.zeros(len(keys)))
    if outcome is None:
        return rows
    axis = whole.axis_of(outcome)
    return rows.without(*(other for other in whole.axes if whole.determines(axis, other)))


def _rows_of_means(cube: Cube, log: ReadingLog) -> tuple[Integers, dict[str, Any]]:
    means, variances = cube.statistics["mean"], cube.statistics["variance"]
    known = (cube.values > 0) & ~np.isnan(means)
    if lost := int((~known & (cube.values != 0)).sum()):
        cases = figure(np.nansum(cube.values[~known]))
        message = f"{lost:,} cell(s) with a suppressed count or mean, and at least {cases} cases, were left out."
        log.caveat("suppressed_left_out", message)
    columns = {"outcome": outcome_name(cube), "count": cube.values[known].tolist(), "mean": means[known].tolist()}
    if np.isnan(variances[known]).all():
        message = "The table gives no variances or standard deviations, so a fit has estimates but no standard errors."
        log.note("no_variances", message)
    else:
        columns["variance"] = [None if np.isnan(each) else each for each in variances[known].tolist()]
    return np.flatnonzero(known), columns


def _covariates(rows: Cube, whole: Cube, options: TableOptions, log: ReadingLog) -> dict[str, Any]:
    dropped, numeric = (
        [whole.dimensions[require_axis(whole, name)].name for name in names]
        for names in (options.drop, options.numeric)
    )
    rows = rows.without(*(axis for axis in rows.axes if rows.dimensions[axis].name in dropped))
    rows = without_redundant(rows.where(np.ones(len(rows.values), bool)), log)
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
            log.caveat("several_periods", message)
    return {
        "covariates": covariates,
        "levels": {each.name: each.levels for each in rows.dimensions if each.name not in numeric},
    }
