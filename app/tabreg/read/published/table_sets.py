"""Two-way tables of the same cases, and their means by level, as `tables`."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.documents.tables import Crosstab, FactorTable, OutcomeMoments, Tables
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Cube, Dimension, Floats, distinct_labels
from tabreg.read.published.dimensions import require_axis, without_redundant
from tabreg.read.published.levels import labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.counts import require_counts
from tabreg.read.published.outcome.axis import bracket_axes, is_mean, outcome_axis, outcome_name
from tabreg.read.published.outcome.classes import read_outcome
from tabreg.read.published.outcome.rows import open_ended
from tabreg.read.published.questions import figure
from tabreg.read.published.totals.parts import without_totals


@dataclass
class _Factor:
    dimension: Dimension
    counts: list[Floats] = field(default_factory=list)
    means: Floats | None = None
    variances: Floats | None = None


def _labels(dimension: Dimension) -> frozenset[str]:
    totals = labelled_totals(dimension)
    return frozenset(words.fold(level) for at, level in enumerate(dimension.levels) if at not in totals)


def _is_same(first: Dimension, second: Dimension) -> bool:
    if first.is_named and second.is_named and not (first.brackets and _labels(first) == _labels(second)):
        return words.fold(first.name) == words.fold(second.name)
    return _labels(first) == _labels(second)


def _varying(cube: Cube) -> list[Dimension]:
    """Empty for a factor against itself, as on the diagonal of a matrix of all pairs."""
    dimensions = without_redundant(cube, ReadingLog()).dimensions
    return [] if len({each.name for each in dimensions}) < len(dimensions) else dimensions


def is_set(cubes: list[Cube]) -> bool:
    """Whether these are different tables, of one or two dimensions each, that have factors in common."""
    shapes = [(dimensions, bool(cube.statistics)) for cube in cubes if (dimensions := _varying(cube))]
    if len(shapes) < 2 or any(len(dimensions) > 2 for dimensions, _ in shapes):
        return False
    is_linked = all(has_means for _, has_means in shapes)
    for (first, has_means), (second, has_means_too) in combinations(shapes, 2):
        shared = sum(any(_is_same(one, other) for other in second) for one in first)
        is_mirrored = len(first) == len(second) == 2 and not _is_same(first[0], second[0])
        if shared == len(first) == len(second) and has_means == has_means_too and not is_mirrored:
            return False
        is_linked = is_linked or (shared > 0 and (has_means or has_means_too or len(first) == len(second)))
    return is_linked


def set_tables(
    cubes: list[Cube], spread: dict[str, float], options: TableOptions, limits: Limits, log: ReadingLog
) -> Tables:
    """`spread` is the outcome's sum of squares or variance, if the file gives it outside the tables."""
    if options.drop or options.numeric:
        raise InputError("invalid_options", "`drop` and `numeric` do not apply to a set of tables. Use `terms`.")
    factors: list[_Factor] = []
    crosstabs: dict[tuple[int, int], Floats] = {}
    later = []
    # Whoever gives means beside a table of 100 cases has not given percentages.
    as_counts = options.as_counts or any(cube.statistics for cube in cubes)
    # Tables that agree on their number of cases prove one another's levels to be separate groups.
    is_proved = sum(not np.isnan(cube.values).all() for cube in filter(_varying, cubes)) > 1
    for cube in filter(_varying, cubes):
        cube = without_redundant(_with_lone_gaps_filled(cube, limits), log)
        cube = without_totals(cube, None, options, limits, log, is_proved)
        log.counts.update(cube.origins.tolist())
        places = _places(cube, factors)
        if not np.isnan(cube.values).all() or not cube.statistics:
            require_counts(cube, options.model_copy(update={"as_counts": as_counts}), log)
            counts = _dense(cube, cube.values * options.scale, [factors[at] for at in places], limits)
            _add_counts(counts, places, factors, crosstabs)
        later += [(cube, places)] if cube.statistics else []
    for cube, places in later:
        _add_means(cube, places, factors, crosstabs, limits)
    return _tables(factors, crosstabs, next((cube for cube, _ in later), None), spread, options, log)


def _with_lone_gaps_filled(cube: Cube, limits: Limits) -> Cube:
    """The only suppressed cell in a row or a column is what its total leaves over."""
    for axis in [*cube.axes, *cube.axes]:
        totals = labelled_totals(cube.dimensions[axis])
        if len(totals) == 1 and np.isnan(cube.values).any():
            matrix, total = cube.lines(axis, limits).filled, min(totals)
            left = np.maximum(2 * matrix[:, total] - np.nansum(matrix, axis=1), 0)
            left[np.isnan(matrix).sum(axis=1) > 1] = np.nan
            lines = cube.groups([each for each in cube.axes if each != axis])
            cube = replace(cube, values=np.where(np.isnan(cube.values), left[lines], cube.values))
    return cube


def _places(cube: Cube, factors: list[_Factor]) -> list[int]:
    places: list[int] = []
    for dimension in cube.dimensions:
        same = [at for at, each in enumerate(factors) if at not in places and _is_same(each.dimension, dimension)]
        if len(same) > 1:
            detail = rf"Several factors have the levels {listed(dimension.levels)}. Name both in each corner: `a \ b`."
            raise InputError("inconsistent_tables", detail)
        if not same:
            factors.append(_Factor(dimension))
        places.append(same[0] if same else len(factors) - 1)
        factor = factors[places[-1]]
        if dimension.is_named and not factor.dimension.is_named:
            factor.dimension = replace(factor.dimension, name=dimension.name, is_named=True)
    return places


def _dense(cube: Cube, values: Floats, factors: list[_Factor], limits: Limits) -> Floats:
    """The values in an array whose levels are in the factors' order."""
    shape = [len(factor.dimension.levels) for factor in factors]
    limits.require("max_cells", float(np.prod(shape)), "A two-way table has too many cells")
    keys = []
    for axis, (dimension, factor) in enumerate(zip(cube.dimensions, factors, strict=True)):
        order = {words.fold(level): at for at, level in enumerate(factor.dimension.levels)}
        if sorted(order) != sorted(map(words.fold, dimension.levels)):
            raise InputError("inconsistent_tables", f"{dimension.name!r} does not have the same levels in every table.")
        keys.append(np.array([order[words.fold(level)] for level in dimension.levels])[cube.keys[:, axis]])
    dense = np.zeros(shape)
    dense[tuple(keys)] = values
    return dense


def _add_counts(
    counts: Floats, places: list[int], factors: list[_Factor], crosstabs: dict[tuple[int, int], Floats]
) -> None:
    names = " by ".join(repr(factors[at].dimension.name) for at in places)
    if np.isnan(counts).any():
        detail = (
            f"The table of {names} has suppressed cells that its totals do not settle, and a set of two-way "
            "tables must be whole. Read one table with `table`."
        )
        raise InputError("suppressed_cells", detail)
    for axis, at in enumerate(places):
        factors[at].counts.append(counts.sum(axis=1 - axis) if len(places) == 2 else counts)
    if len(places) == 2:
        rows, columns = places
        pair, counts = ((columns, rows), counts.T) if (columns, rows) in crosstabs else ((rows, columns), counts)
        if not np.array_equal(crosstabs.setdefault(pair, counts), counts):
            detail = f"The file has two different tables of {names}. Choose one with `table` or `sheet`."
            raise InputError("inconsistent_tables", detail)


def _add_means(
    cube: Cube, places: list[int], factors: list[_Factor], crosstabs: dict[tuple[int, int], Floats], limits: Limits
) -> None:
    own = [factors[at] for at in places]
    means, variances = (_dense(cube, cube.statistics[name], own, limits) for name in ("mean", "variance"))
    if len(places) == 1:
        own[0].means, own[0].variances = means, variances
        return
    either_way = crosstabs | {(columns, rows): table.T for (rows, columns), table in crosstabs.items()}
    counts = either_way.get((places[0], places[1]), np.full(means.shape, np.nan))
    for axis, factor in enumerate(own):
        sizes = counts.sum(axis=1 - axis, keepdims=True)
        if factor.means is None:
            centre = np.where(counts == 0, 0, counts * means).sum(axis=1 - axis, keepdims=True) / sizes
            squares = _squares(counts, means - centre, variances)
            factor.means, factor.variances = centre.ravel(), squares.sum(axis=1 - axis) / (sizes.ravel() - 1)


def _squares(counts: Floats, deviations: Floats, variances: Floats) -> Floats:
    """Each cell's sum of squares about a common mean."""
    return np.where(counts > 1, (counts - 1) * variances, 0) + np.where(counts == 0, 0, counts * deviations**2)


def _tables(
    factors: list[_Factor],
    crosstabs: dict[tuple[int, int], Floats],
    of_means: Cube | None,
    spread: dict[str, float],
    options: TableOptions,
    log: ReadingLog,
) -> Tables:
    names = distinct_labels([factor.dimension.name for factor in factors])
    if uncounted := [name for name, factor in zip(names, factors, strict=True) if not factor.counts]:
        raise InputError("not_counts", f"No table gives the counts of {listed(uncounted)}, only means.")
    sizes = [counts.sum() for factor in factors for counts in factor.counts]
    if not sizes or min(sizes) <= 0 or max(sizes) > 1.01 * min(sizes):
        detail = "The file's tables do not count the same number of cases. Read one of them with `table` or `sheet`."
        raise InputError("inconsistent_tables", detail)
    tables = [
        FactorTable(
            name=name, levels=factor.dimension.levels, counts=factor.counts[0].tolist(), means=_listed(factor.means)
        )
        for name, factor in zip(names, factors, strict=True)
    ]
    if (axis := _bracket_factor(factors, of_means, options, log)) is not None:
        tables = [table.model_copy(update={"means": None}) for table in tables]
        tables[axis], of_means = _with_bounds(tables[axis], factors[axis].dimension, options, log), None
    pairs = [
        Crosstab(rows=names[rows], columns=names[columns], counts=counts.tolist())
        for (rows, columns), counts in crosstabs.items()
    ]
    missing = len(names) * (len(names) - 1) // 2 - len(pairs)
    message = f"The file is a set of tables of {listed(names)}."
    message += f" {missing} pair(s) of them are not cross-tabulated, and cannot be in one fit." if missing else ""
    log.note("counts_found", f"The counts are the cells of these tables, which agree on {figure(sizes[0])} cases.")
    log.note("table_set", message)
    outcome = _moments(factors, of_means, spread) if of_means else None
    return Tables(n=sizes[0], outcome=outcome, factors=tables, crosstabs=pairs, caveats=log.caveats)


def _bracket_factor(
    factors: list[_Factor], of_means: Cube | None, options: TableOptions, log: ReadingLog
) -> int | None:
    """Means are the better outcome, so brackets serve only where there are none, or where the user asks."""
    frame = Cube([factor.dimension for factor in factors], np.zeros((0, len(factors)), np.intp), np.zeros(0))
    if of_means is not None:
        return (
            require_axis(frame, options.outcome) if options.outcome and not is_mean(of_means, options.outcome) else None
        )
    if options.outcome or bracket_axes(frame):
        return outcome_axis(frame, options, log)
    message = "The tables give neither the outcome's brackets nor its means, which a fit needs."
    log.note("no_outcome", message)
    return None


def _listed(values: Floats | None) -> list[float | None] | None:
    return None if values is None else [None if np.isnan(each) else each for each in values.tolist()]


def _with_bounds(table: FactorTable, dimension: Dimension, options: TableOptions, log: ReadingLog) -> FactorTable:
    outcome = read_outcome(dimension, np.array([table.counts]), options, log)
    brackets = dict(zip(outcome.labels, outcome.brackets, strict=False))
    if len(brackets) < len(table.levels) or sorted(outcome.counts[0]) != sorted(table.counts):
        detail = (
            f"In a set of two-way tables, every level of {table.name!r} must be a bracket of its own, with none "
            "cumulative or unstated. Read one table with `table`."
        )
        raise InputError("unreadable_bracket", detail)
    lower, upper = open_ended([brackets[level] for level in table.levels])
    return table.model_copy(update={"lower": lower, "upper": upper})


def _moments(factors: list[_Factor], of_means: Cube, spread: dict[str, float]) -> OutcomeMoments:
    mean = None
    for factor in factors:
        counts = factor.counts[0]
        if factor.means is not None and factor.variances is not None and not np.isnan(factor.means[counts > 0]).any():
            means = np.nan_to_num(factor.means)
            centre = float(counts @ means / counts.sum())
            mean = centre if mean is None else mean
            squares = _squares(counts, means - centre, factor.variances).sum()
            if not spread and np.isfinite(squares) and counts.sum() > 1:
                spread = {"variance": float(squares / (counts.sum() - 1))}
    if mean is None:
        raise InputError(
            "suppressed_cells", "No factor has a mean for each of its levels, so the overall mean is unknown."
        )
    return OutcomeMoments.model_validate({"name": outcome_name(of_means) or "y", "mean": mean, **spread})
