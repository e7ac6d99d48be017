"""Each record's own leverage, for a Summary whose tables alone do not prove that all are low.

The tables' bound allows every record that they do not rule out, such as one with the lowest of one covariate and the
highest of another that follows it closely. The rows show who is really there.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from tabreg.disclosure.rules.leverage import HatMatrix, parameters_of
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import Grouping, Leverages, PairwiseSummary, View
from tabreg.tabulate.summary.leverages import largest_by

# Bounds are rounded up to this, and raised by as much again. That covers the error of a nearly singular X′X.
_STEP = 1e-4
# A hat matrix of m parameters costs m³. This is about half a second for all that one upload may make.
_MOST_WORK = 1e9


def is_affordable(summary: PairwiseSummary, models: int = 1) -> bool:
    return models * parameters_of(summary) ** 3 <= _MOST_WORK


def from_tables(summary: PairwiseSummary, limit: float) -> Leverages | None:
    """None unless the tables prove that every leverage is under the limit."""
    if HatMatrix(summary).suspect(limit):
        return None
    total, *by_level = (np.full((len(each.count), 1 + len(summary.covariates)), limit) for each in summary.groups())
    return Leverages(summary.covariates, total, by_level)


def from_rows(summary: PairwiseSummary, batches: Iterable[Batch], limit: float) -> Leverages:
    """The batches have the Summary's codes. Only a record that reaches the limit is tried in the smaller models."""
    variables = summary.covariates
    whole = _Model(summary, None)
    smaller = [_Model(summary, name) for name in variables] if is_affordable(summary, len(variables)) else []
    bounds = [np.zeros((len(each.count), 1 + len(variables))) for each in summary.groups()]
    for batch in batches:
        codes = [each.astype(np.int64) for each in batch.codes] + ([] if batch.state is None else [batch.state])
        leverage = whole.leverages(codes, batch, slice(None))
        high = np.flatnonzero(leverage >= limit - 2 * _STEP)
        of_high = np.repeat(leverage[high, None], 1 + len(variables), axis=1)
        for column, model in enumerate(smaller if len(high) else (), 1):
            of_high[:, column] = model.leverages(codes, batch, high)
        leverage[high] = 0
        for groups, target in zip(bounds, [np.zeros(batch.size, np.int64), *codes], strict=True):
            np.maximum(groups, largest_by(target, leverage[:, None], len(groups)), out=groups)
            np.maximum(groups, largest_by(target[high], of_high, len(groups)), out=groups)
    total, *by_level = (np.minimum((np.ceil(each / _STEP) + 1) * _STEP, 1).round(6) for each in bounds)
    return Leverages(variables, total, by_level)


class _Model:
    """Every variable of a Summary, or all but one."""

    def __init__(self, summary: PairwiseSummary, without: str | None) -> None:
        spec = summary.spec
        self._summary = summary
        self._factors = [i for i, factor in enumerate(spec.counted_factors) if factor.name != without]
        self._numerics = [i for i, numeric in enumerate(spec.numerics) if numeric.name != without]

    @cached_property
    def _hat(self) -> HatMatrix:
        covariates = len(self._summary.spec.factors)
        factors = {i: Grouping.unmerged(self._summary.levels[i]) for i in self._factors if i < covariates}
        return HatMatrix(self._summary.narrowed(View(factors, self._numerics)))

    def leverages(self, codes: Sequence[Ints], batch: Batch, rows: Ints | slice) -> Floats:
        """1/nₐ + (z − mₐ)′Q(z − mₐ), as in `leverage`. z is 1 at a record's levels, so Q is only looked up there."""
        hat = self._hat
        summary = hat.summary
        own = [codes[i][rows] for i in self._factors]
        level = np.zeros(batch.size, np.int64)[rows] if hat.anchor is None else own[hat.anchor]
        centre = (summary.origin + summary.total.mean[0])[hat.numerics]
        values = np.array([batch.numerics[i][rows] for i in self._numerics]).reshape(-1, len(level)).T
        values = (values - centre) * hat.varies[hat.numerics]
        starts = np.cumsum([0, *(len(summary.levels[i]) for i in hat.others)])
        dummies = [start + own[i] for start, i in zip(starts, hat.others, strict=False)]
        numeric = slice(hat.dummies, None)
        pulled = hat.means @ hat.inverse
        leverage = (1 / np.maximum(hat.count, 1) + (pulled * hat.means).sum(axis=1))[level]
        beside_values = values @ hat.inverse[numeric, numeric] - 2 * pulled[level, numeric]
        for at, dummy in enumerate(dummies):
            leverage += hat.inverse[dummy, dummy] - 2 * pulled[level, dummy]
            leverage += 2 * sum(hat.inverse[dummy, earlier] for earlier in dummies[:at])
            beside_values += 2 * hat.inverse[dummy, numeric]
        return np.asarray(leverage + (beside_values * values).sum(axis=1))
