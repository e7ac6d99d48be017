"""The linear model with every covariate, in columns that depend on no coding.

The columns U are the constant, an indicator for each level of each factor, and each numeric covariate, centred and
scaled. Any main-effects model's columns are some of these. An outcome that is in brackets or categories is scored by
its ridit, the share of people below a class plus half its own (Bross 1958, Biometrics 14).
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tabreg.documents.fit import INTERCEPT
from tabreg.documents.limits import Limits
from tabreg.documents.survey import ModelColumn
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Flags, Floats, independent_columns, sums
from tabreg.estimate.design.basis import Basis, Factor, Numeric
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.columns import factor_column, is_factor
from tabreg.estimate.design.matrix import Design, design_of
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.spreads import spreads_of
from tabreg.grouping import group_rows


@dataclass(frozen=True)
class Indicators:
    """What the columns U are."""

    levels: dict[str, list[str]]
    numerics: dict[str, Numeric]

    @cached_property
    def labels(self) -> list[Row]:
        by_level = [(name, level) for name, levels in self.levels.items() for level in levels]
        return [(INTERCEPT, None), *by_level, *((name, None) for name in self.numerics)]

    def places(self, labels: Sequence[Row]) -> Codes | None:
        """None if some are not among the columns."""
        position = {label: at for at, label in enumerate(self.labels)}
        return np.array([position[label] for label in labels], np.intp) if set(labels) <= position.keys() else None

    def design(self, codes: Mapping[str, Codes], values: Mapping[str, Floats], rows: int, limits: Limits) -> Design:
        """U for some rows. Each factor gets a base level that holds no one, so that all its own have columns."""
        factors = {name: Factor(["", *each], np.ones(len(each) + 1), 0, []) for name, each in self.levels.items()}
        basis = Basis([(), *((name,) for name in [*factors, *self.numerics])], factors, self.numerics, limits)
        shifted = {name: codes[name].astype(np.intp) + 1 for name in factors}
        return design_of(basis, shifted, dict(values), rows, np.ones(basis.size, bool))


@dataclass(frozen=True)
class FullModel:
    """U′WU, and U′Wy for the outcome less its mean."""

    indicators: Indicators
    gram: Floats
    outcome: Floats
    mean: float

    @classmethod
    def of_tables(cls, tables: Tables) -> Self:
        """Their weighted counts must add up to the respondents."""
        factors = [each for each in tables.factors if not each.is_outcome]
        spreads = [max(each.covariances[at], 0) ** 0.5 for at, each in enumerate(tables.numerics)]
        numerics = {each.name: Numeric(each.mean, sd) for each, sd in zip(tables.numerics, spreads, strict=True)}
        indicators = Indicators({each.name: each.levels for each in factors}, numerics)
        everything = Indicators({each.name: each.levels for each in tables.factors}, numerics)
        gram, own = _gram_of(tables, everything), everything.places(indicators.labels)
        assert own is not None
        if tables.outcome:
            mean = tables.outcome.mean
            by_level = [np.array(each.means or [None] * len(each.levels), np.float64) - mean for each in factors]
            covariances = [
                (each.outcome_covariance or 0) / (sd or 1) for each, sd in zip(tables.numerics, spreads, strict=True)
            ]
            deviations = np.nan_to_num(np.concatenate([[0], *by_level, np.zeros(len(spreads))]))
            outcome = deviations * gram[0, own]
            outcome[len(own) - len(spreads) :] = np.multiply(covariances, tables.n - 1)
        else:
            states = np.setdiff1d(np.arange(len(gram)), own)
            mean = 0.5
            outcome = gram[np.ix_(own, states)] @ (ridits(gram[0, states]) - mean)
        return cls(indicators, gram[np.ix_(own, own)], outcome, mean)

    def independent(self, names: Collection[str] | None = None) -> Flags:
        """Columns that span the model of `names`, or of every covariate. A large level of each factor is left out."""
        kept = np.array([names is None or term in (INTERCEPT, *names) for term, _ in self.indicators.labels])
        start = 1
        for levels in self.indicators.levels.values():
            sizes = self.gram[0, start : start + len(levels)]
            # Not the largest, since which that is would tell something of rounded counts.
            kept[start + (sizes >= sizes.mean() / 2).argmax()] = False
            start += len(levels)
        kept[kept] = independent_columns(self.gram[np.ix_(kept, kept)])
        return kept

    def coefficients(self, kept: Flags | Codes) -> Floats:
        """Least squares on some columns, with 0 for the others."""
        coefficients = np.zeros(len(self.gram))
        coefficients[kept] = np.linalg.solve(self.gram[np.ix_(kept, kept)], self.outcome[kept])
        return coefficients


class CellRows:
    """A tabulation's rows as U, with their outcome as a number."""

    def __init__(self, table: Tabulation, limits: Limits) -> None:
        self.counts = counts = np.array(table.count)
        columns = {name: factor_column(table, name) for name in table.covariates if is_factor(table, name)}
        values = {name: np.array(each, np.float64) for name, each in table.covariates.items() if name not in columns}
        numerics = {name: _numeric(each, counts) for name, each in values.items()}
        self.indicators = Indicators({name: each.levels for name, each in columns.items()}, numerics)
        self.design = self.indicators.design(
            {name: each.codes for name, each in columns.items()}, values, len(counts), limits
        )
        self._means, self.spreads = _scores(table, counts)

    def model(self) -> FullModel:
        mean = float(np.average(self._means, weights=self.counts))
        outcome = self.design.transpose_dot(self.counts * (self._means - mean))
        return FullModel(self.indicators, self.design.gram(self.counts), outcome, mean)

    def squared_residuals(self, kept: Codes) -> Floats:
        """Σwe² in each row, from least squares on some columns."""
        model = self.model()
        residuals = self._means - model.mean - self.design.dot(model.coefficients(kept))
        return np.asarray(self.counts * (residuals**2 + self.spreads))

    def cross(self, other: Design, rows: Codes, weights: Floats) -> Floats:
        """X′ diag(weights) U, for a design X of some of these rows."""
        blocks = [other.transpose_dot(weights)[:, None]]
        for name, levels in self.indicators.levels.items():
            blocks.append(other.group_sums(weights, self.design.codes[name][rows] - 1, len(levels)).T)
        for name, numeric in self.indicators.numerics.items():
            scaled = (self.design.values[name][rows] - numeric.centre) / numeric.scale(centred=True)
            blocks.append(other.transpose_dot(weights * scaled)[:, None])
        return np.hstack(blocks)


def labels_of(columns: Sequence[ModelColumn]) -> list[Row]:
    return [(INTERCEPT, None), *((each.term, each.level) for each in columns)]


def labels_in(model: Model) -> list[Row]:
    """The columns of a model that has only main effects."""
    labels: list[Row] = [(INTERCEPT, None)]
    for (name,) in model.basis.terms[1:]:
        factor = model.basis.factors.get(name)
        labels += (
            [(name, level) for at, level in enumerate(factor.levels) if at != factor.base] if factor else [(name, None)]
        )
    return [label for label, is_kept in zip(labels, model.kept, strict=True) if is_kept]


def ridits(totals: Floats) -> Floats:
    return np.asarray((np.cumsum(totals) - totals / 2) / totals.sum())


def _gram_of(tables: Tables, indicators: Indicators) -> Floats:
    ends = np.cumsum([1, *map(len, indicators.levels.values())])
    spans = {name: slice(ends[at], ends[at + 1]) for at, name in enumerate(indicators.levels)}
    scales = np.array([1 / each.scale(centred=True) for each in indicators.numerics.values()])
    upper = np.zeros((len(indicators.labels),) * 2)
    for table in tables.crosstabs:
        upper[spans[table.rows], spans[table.columns]] = table.counts
    for factor in tables.factors:
        upper[0, spans[factor.name]] = factor.counts
        for at, numeric in enumerate(tables.numerics):
            deviations = np.nan_to_num(np.array(numeric.level_deviations[factor.name], np.float64))
            upper[spans[factor.name], ends[-1] + at] = deviations * factor.counts * scales[at]
    gram = upper + upper.T + np.diag(upper[0])
    gram[0, 0] = tables.n
    covariances = np.array([each.covariances for each in tables.numerics]).reshape(len(scales), len(scales))
    gram[ends[-1] :, ends[-1] :] = covariances * np.outer(scales, scales) * (tables.n - 1)
    return np.asarray(gram)


def _numeric(values: Floats, counts: Floats) -> Numeric:
    centre = float(values[0] + np.average(values - values[0], weights=counts))
    return Numeric(centre, float(np.average((values - centre) ** 2, weights=counts) ** 0.5))


def _scores(table: Tabulation, counts: Floats) -> tuple[Floats, Floats]:
    """Each row's mean score, and the variance about it. A row at a limit has that limit."""
    nothing = [None] * len(counts)
    mean, lower, upper = (np.array(each or nothing, np.float64) for each in (table.mean, table.lower, table.upper))
    if table.mean:
        return np.nan_to_num(np.where(np.isnan(mean), np.fmax(lower, upper), mean)), np.nan_to_num(spreads_of(table))
    if table.category and table.categories:
        position = {label: at for at, label in enumerate(table.categories)}
        state = np.array([position.get(label, 0) for label in table.category])
    else:
        state = group_rows([np.fmax(lower, -np.inf), np.fmin(upper, np.inf)], len(counts))[0]
    return ridits(sums(state, counts))[state], np.zeros(len(counts))
