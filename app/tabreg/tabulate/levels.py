"""Which levels a factor has, what they are called, and their order."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise, product

from tabreg.documents.dataset import DatasetSpec, FactorSpec, number_label
from tabreg.documents.limits import Limits
from tabreg.read.rows.spelling import in_files_order, natural_key

# For a factor's name, each different order in which a file has listed its levels.
FileOrders = Mapping[str, Sequence[Sequence[str]]]

LONGEST_LABEL = 1000
_CROSSED_PART = re.compile(r"((?:[^\\:]|\\.)*):", re.DOTALL)


def declared_levels(factor: FactorSpec) -> list[str] | None:
    """The levels of an uncrossed factor, if they do not depend on the data."""
    if factor.levels or not factor.breaks:
        return factor.levels
    cuts = [number_label(cut) for cut in factor.breaks]
    if factor.closed == "left":
        return [f"under {cuts[0]}", *(f"{low} to under {high}" for low, high in pairwise(cuts)), f"{cuts[-1]} or more"]
    return [f"{cuts[0]} or less", *(f"over {low} to {high}" for low, high in pairwise(cuts)), f"over {cuts[-1]}"]


def parents_of(factor: FactorSpec, spec: DatasetSpec) -> list[int]:
    names = [each.name for each in spec.factors]
    return [names.index(parent) for parent in factor.cross or []]


def crossed_label(parts: Iterable[str]) -> str:
    """Colons inside a part are escaped, so that two combinations never share a label."""
    return ":".join(part.replace("\\", "\\\\").replace(":", "\\:") for part in parts)


def crossed_parts(label: str) -> list[str]:
    return [re.sub(r"(?s)\\(.)", r"\1", part) for part in _CROSSED_PART.findall(label + ":")]


def ordered_levels(
    spec: DatasetSpec, found: Sequence[Collection[str]], limits: Limits, file_orders: FileOrders | None = None
) -> list[list[str]]:
    """Every factor's levels in their final order, given the labels that the rows hold."""
    limits.require("max_factors", len(spec.factors) + len(spec.numerics), "The dataset has too many variables")
    levels = [
        [] if factor.cross else declared_levels(factor) or _in_order(factor, found[position], file_orders or {})
        for position, factor in enumerate(spec.counted_factors)
    ]
    for position, factor in enumerate(spec.factors):
        if not (parents := parents_of(factor, spec)):
            continue
        if all(declared_levels(spec.factors[parent]) for parent in parents):
            require_few_levels(factor.name, math.prod(len(levels[parent]) for parent in parents), limits)
            levels[position] = [crossed_label(parts) for parts in product(*(levels[parent] for parent in parents))]
        else:
            levels[position] = _in_parents_order(found[position], [levels[parent] for parent in parents])
    require_room(spec, [len(labels) for labels in levels], limits)
    return levels


def _in_order(factor: FactorSpec, labels: Collection[str], file_orders: FileOrders) -> list[str]:
    """Only an `ordered` factor takes the files' order, since the first level is the default reference.

    Where they give none, a group of numeric codes stands where its lowest would.
    """
    if not factor.ordered:
        return sorted(labels, key=natural_key)
    firsts = {group: min(map(natural_key, members)) for group, members in factor.groups.items()}
    codes = {group: key for group, key in firsts.items() if math.isfinite(key[0])}
    order = in_files_order(labels, file_orders.get(factor.name, []))
    return order or sorted(labels, key=lambda label: codes.get(label) or natural_key(label))


def pooled_orders(parts: Iterable[FileOrders]) -> FileOrders:
    pooled: dict[str, set[tuple[str, ...]]] = {}
    for part in parts:
        for name, orders in part.items():
            pooled.setdefault(name, set()).update(map(tuple, orders))
    return {name: [list(order) for order in sorted(pooled[name])] for name in sorted(pooled)}


def _in_parents_order(labels: Collection[str], parents: list[list[str]]) -> list[str]:
    ranks = [{level: rank for rank, level in enumerate(levels)} for levels in parents]
    return sorted(labels, key=lambda label: list(map(dict.get, ranks, crossed_parts(label))))


def require_few_levels(name: str, amount: int, limits: Limits) -> None:
    advice = "If it is an identifier, leave it out. If it is a number, give it `breaks` or list it in `numerics`."
    limits.require("max_levels", amount, f"The factor {name!r} has too many levels", advice)


def require_room(spec: DatasetSpec, sizes: Sequence[int], limits: Limits) -> None:
    for factor, size in zip(spec.counted_factors, sizes, strict=True):
        require_few_levels(factor.name, size, limits)
    if spec.layout == "pairwise":
        cells = (sum(sizes) ** 2 - sum(size**2 for size in sizes)) // 2
        advice = "Leave out or coarsen the factors with the most levels."
        limits.require("max_cells", cells, "The cross-tabulations have too many cells", advice)
