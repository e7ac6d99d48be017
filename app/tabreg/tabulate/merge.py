"""The one operation by which parts, workers and sites are pooled."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from tabreg.documents.base import LARGEST_COUNT
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.tabulate.grouping import group_cells
from tabreg.tabulate.levels import ordered_levels
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary


def merge(summaries: Iterable[Summary], limits: Limits = DEFAULT_LIMITS) -> Summary:
    """The Summary of all their rows, in any order. Two are held at a time, and the first one's spec is kept."""
    merged = None
    for summary in summaries:
        merged = summary if merged is None else combine([merged, summary], limits)
    if merged is None:
        raise InputError("no_rows", "There is nothing to merge: no part has been counted.")
    return merged


def combine(summaries: Sequence[Summary], limits: Limits) -> Summary:
    """Also puts the levels in order, and drops the undeclared ones that hold no one."""
    spec = summaries[0].spec
    for summary in summaries[1:]:
        require_same_spec(summary.spec, spec)
    require_countable(sum(people(summary) for summary in summaries))
    occupied = [occupied_levels(summary) for summary in summaries]
    levels = ordered_levels(spec, [set().union(*labels) for labels in zip(*occupied, strict=True)], limits)
    if pairwise := [summary for summary in summaries if isinstance(summary, PairwiseSummary)]:
        return _combine_pairwise(pairwise, levels)
    return _combine_cells([summary for summary in summaries if isinstance(summary, CellsSummary)], levels, limits)


def people(summary: Summary) -> int:
    return int((summary.total if isinstance(summary, PairwiseSummary) else summary.cells).count.sum())


def require_countable(amount: float) -> None:
    if amount > LARGEST_COUNT:
        raise InputError("invalid_count", f"The counts add up to more than {LARGEST_COUNT:.0e}. Check `count_column`.")


def require_same_spec(made_for: DatasetSpec, wanted: DatasetSpec) -> None:
    theirs, ours = _essence(made_for), _essence(wanted)
    if differing := [f"`{field}`" for field in ours if theirs[field] != ours[field]]:
        raise InputError(
            "spec_mismatch",
            f"The summary was made for another spec, which differs in {' and '.join(differing)}. "
            "Run `tabreg tabulate` again with this dataset's spec.",
        )


def _essence(spec: DatasetSpec) -> dict[str, object]:
    """What decides how rows are counted."""
    fields = spec.model_dump(exclude={"name", "description", "budget"})
    for variable in (fields["outcome"], *fields["factors"], *fields["numerics"]):
        variable["column"] = variable["column"] or variable["name"]
    return fields | {"missing": set(spec.missing)}


def occupied_levels(summary: Summary) -> list[set[str]]:
    if isinstance(summary, PairwiseSummary):
        counts = [moments.count for moments in summary.by_level]
    else:
        counts = [np.bincount(codes) for codes in summary.codes.T]
    return [{labels[at] for at in np.flatnonzero(count)} for labels, count in zip(summary.levels, counts, strict=True)]


def _places(summary: Summary, levels: list[list[str]]) -> list[Ints]:
    """Where each of a summary's levels goes. One that is dropped holds no one, and goes one past the end."""
    places = []
    for old, new in zip(summary.levels, levels, strict=True):
        position = {label: at for at, label in enumerate(new)}
        places.append(np.array([position.get(label, len(new)) for label in old], np.int64))
    return places


def _combine_pairwise(summaries: list[PairwiseSummary], levels: list[list[str]]) -> PairwiseSummary:
    origin = Moments.stacked([summary.total for summary in summaries]).natural_origin()
    totals = Moments.stacked([summary.total.shifted(summary.origin - origin) for summary in summaries])
    total = totals.pooled(np.zeros(len(summaries), np.int64), 1)
    apart = totals.mean - total.mean
    products = sum(summary.products for summary in summaries) + (apart.T * totals.count) @ apart
    places = [_places(summary, levels) for summary in summaries]
    by_level = []
    for factor, labels in enumerate(levels):
        groups = Moments.stacked([each.by_level[factor].shifted(each.origin - origin) for each in summaries])
        pooled = groups.pooled(np.concatenate([place[factor] for place in places]), len(labels) + 1)
        by_level.append(pooled.select(np.arange(len(labels))))
    crosstabs = {}
    for rows, columns in combinations(range(len(levels)), 2):
        table = np.zeros((len(levels[rows]) + 1, len(levels[columns]) + 1), np.int64)
        for summary, place in zip(summaries, places, strict=True):
            table[np.ix_(place[rows], place[columns])] += summary.crosstabs[rows, columns]
        crosstabs[rows, columns] = table[:-1, :-1].copy()
    return PairwiseSummary(summaries[0].spec, levels, origin, total, _tidy(products, total), by_level, crosstabs)


def _tidy(products: Floats, total: Moments) -> Floats:
    """Symmetric, and with the total's squares on the diagonal, to the last bit."""
    products = (products + products.T) / 2
    np.fill_diagonal(products, total.squares[0])
    return products


def _combine_cells(summaries: list[CellsSummary], levels: list[list[str]], limits: Limits) -> CellsSummary:
    origin = Moments.stacked([summary.cells for summary in summaries]).natural_origin()
    groups = Moments.stacked([summary.cells.shifted(summary.origin - origin) for summary in summaries])
    codes = np.concatenate([_recoded(summary, levels) for summary in summaries])
    values = np.concatenate([summary.values for summary in summaries])
    state = np.concatenate([summary.state for summary in summaries])
    target, members = group_cells([*codes.T, *values.T, state])
    advice = "Leave out or coarsen a factor, give a numeric covariate `breaks`, or use the layout `pairwise`."
    limits.require("max_cells", len(members), "The cross-classification has too many cells", advice)
    cells = groups.pooled(target, len(members))
    return CellsSummary(summaries[0].spec, levels, origin, codes[members], values[members], state[members], cells)


def _recoded(summary: CellsSummary, levels: list[list[str]]) -> Ints:
    codes = np.empty_like(summary.codes)
    for factor, places in enumerate(_places(summary, levels)):
        codes[:, factor] = places[summary.codes[:, factor]]
    return codes
