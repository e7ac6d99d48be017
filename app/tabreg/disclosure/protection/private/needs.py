"""What a spec must declare, and must not have, for a private release. It looks at the spec alone."""

import math
from collections.abc import Iterator

from tabreg.disclosure.protection.private.queries import bounds_of
from tabreg.documents.base import Notice
from tabreg.documents.dataset import DatasetSpec

# Within these, squares and products of values keep all their digits.
_LARGEST_BOUND = 1e40
_NARROWEST_BOUNDS = 1e-40
# The bounds' midpoint is rounded to a double. With this many doubles between them, that moves a rescaled value by a
# millionth at most, which is well inside the margin in `queries`.
_FEWEST_DOUBLES = 1e6


def private_needs(spec: DatasetSpec) -> Iterator[Notice]:
    if spec.design or spec.models:
        yield _unsupported(
            "cannot have a `design` or `models`. Its noise is scaled to what one person can change, and there is no "
            "bound on that for a weight, a cluster or a fitted model. Publish it exact or rounded, or leave them out."
        )
    if names := _named(each.name for each in spec.factors if not (each.levels or each.breaks or each.cross)):
        yield _need("needs_levels", f"needs declared `levels` for {names}, as levels found would disclose.")
    if spec.outcome.bracket_labels is True:
        yield _need("needs_levels", "needs each label's bounds in `bracket_labels`, as labels found would disclose.")
    if spec.outcome.limits:
        yield _unsupported("cannot have `limits`, as no Tobit fit allows for noise. Use `brackets` or `bounds`.")
    if spec.layout == "cells" and (names := _named(each.name for each in spec.numerics)):
        yield _unsupported(
            f"in the layout `cells` cannot list the values of {names}, which would disclose. Make each a factor with "
            "`breaks`, or leave it out."
        )
    if names := _named(each.name for each in spec.measured if not _is_ordinary(bounds_of(each))):
        yield _need(
            "needs_bounds", f"needs `bounds` of an ordinary size for {names}, apart by a billionth of it or more."
        )


def _is_ordinary(bounds: list[float] | None) -> bool:
    if bounds is None:
        return False
    size = max(map(abs, bounds))
    return size <= _LARGEST_BOUND and bounds[1] - bounds[0] >= max(_NARROWEST_BOUNDS, _FEWEST_DOUBLES * math.ulp(size))


def _named(names: Iterator[str]) -> str:
    return ", ".join(map(repr, names))


def _need(code: str, rest: str) -> Notice:
    return Notice(code=code, message=f"A private release {rest}")


def _unsupported(rest: str) -> Notice:
    return _need("unsupported_private", rest)
