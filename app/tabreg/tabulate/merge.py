"""The one operation by which parts, workers and sites are pooled."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from tabreg.documents.base import LARGEST_COUNT
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.tabulate.found_brackets import with_all_brackets
from tabreg.tabulate.levels import ordered_levels, pooled_orders
from tabreg.tabulate.sketch import pooled_sketch
from tabreg.tabulate.summary import Summary
from tabreg.tabulate.summary.base import SummaryBase
from tabreg.tabulate.summary.figures import pooled_figures

_Layout = TypeVar("_Layout", bound=SummaryBase)


def merge(summaries: Iterable[Summary], limits: Limits = DEFAULT_LIMITS) -> Summary:
    """The Summary of all their rows, in any order. Two are held at a time, and the first one's spec is kept."""
    merged = None
    for summary in summaries:
        merged = summary if merged is None else combine([merged, summary], limits)
    if merged is None:
        raise InputError("no_rows", "There is nothing to merge: no part has been counted.")
    return merged


def combine(summaries: Sequence[_Layout], limits: Limits) -> _Layout:
    """Also puts the levels in order, and drops the undeclared ones that hold no one."""
    spec = summaries[0].spec
    for summary in summaries[1:]:
        require_same_spec(summary.spec, spec)
    require_countable(sum(summary.people for summary in summaries))
    require_summable(sum(each.groups()[0].published.weight.sum() for each in summaries))
    if spec.outcome.bracket_labels is True:
        summaries = with_all_brackets(summaries)
    found = [set().union(*labels) for labels in zip(*(each.occupied_levels() for each in summaries), strict=True)]
    orders = pooled_orders(summary.file_orders for summary in summaries)
    figures = pooled_figures([(each.figures, each.people) for each in summaries])
    levels = ordered_levels(summaries[0].spec, found, limits, orders)
    sketch = pooled_sketch([summary.sketch for summary in summaries], spec.layout)
    return replace(summaries[0].combined(summaries, levels, limits), file_orders=orders, figures=figures, sketch=sketch)


def require_countable(amount: float) -> None:
    if amount > LARGEST_COUNT:
        raise InputError("invalid_count", f"The counts add up to more than {LARGEST_COUNT:.0e}. Check `count_column`.")


def require_summable(weight: float) -> None:
    if weight > LARGEST_COUNT:
        raise InputError("invalid_weight", f"The weights add up to more than {LARGEST_COUNT:.0e}. Rescale them.")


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
    fields = spec.model_dump(exclude={"name", "description", "population", "budget"})
    dumped = fields["outcome"], *fields["factors"], *fields["numerics"]
    for variable, own in zip(spec.variables, dumped, strict=True):
        own |= {"column": variable.source, "expression": bool(variable.expression), "missing": set(variable.missing)}
    return fields | {"missing": set(spec.missing), "where": spec.condition}
