"""The part of a set of pairwise tables that a model uses, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.documents.tables import FactorTable, OutcomeMoments, Tables
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.basis import Basis
from tabreg.estimate.design.derived import Derivations, as_tabulated
from tabreg.estimate.design.terms import Term, parse_terms, term_name
from tabreg.estimate.postestimation.inference import table_warnings

CELLS_NEEDED = 'the full cross-classification: a release with "layout": "cells", or a `tabulation`'


@dataclass(frozen=True)
class Pairwise:
    """The levels of all the model's factors are numbered in one run."""

    tables: Tables
    outcome: OutcomeMoments
    names: list[str]  # every covariate, used or not
    terms: list[Term]
    factors: list[FactorTable]
    numerics: list[int]  # positions in `tables.numerics`
    spans: dict[str, slice]  # each factor's levels
    membership: Floats  # (levels, factors) 1 where the level belongs to the factor
    counts: Floats
    joint: Floats  # (levels, levels) the cross-tabulations, and zero within a factor

    def warnings(self) -> list[Notice]:
        warnings = table_warnings(self.tables, self.outcome.bounds)
        for numeric in (self.tables.numerics[position] for position in self.numerics):
            if numeric.bounds:
                message = (
                    f"The covariate {numeric.name!r} was clipped to [{numeric.bounds[0]:g}, {numeric.bounds[1]:g}]."
                )
                warnings.append(Notice(code="clipped_covariate", message=message))
        return warnings

    def derivations(self, request: FitRequest) -> Derivations:
        numerics = [each.name for each in self.tables.numerics]
        factors = [name for name in self.names if name not in numerics]
        return Derivations.stated(self.tables.derived if request.varies_covariates else None, numerics, factors)

    def level_name(self, level: int) -> str:
        factor = self.factors[int(self.membership[level].argmax())]
        return f"{factor.name!r} = {factor.levels[level - self.spans[factor.name].start]!r}"

    def means(self) -> Floats:
        """(levels, variables): the mean of the outcome and of each covariate less its overall mean. Zero if empty."""
        columns = np.empty((1 + len(self.numerics), len(self.counts)))
        columns[0] = [mean for factor in self.factors for mean in factor.means or [None] * len(factor.levels)]
        columns[0] -= self.outcome.mean
        for column, position in zip(columns[1:], self.numerics, strict=True):
            deviations = self.tables.numerics[position].level_deviations
            column[:] = [value for factor in self.factors for value in deviations[factor.name]]
        columns[:, self.counts <= 0] = 0
        if np.isnan(columns).any():
            variable, level = np.argwhere(np.isnan(columns))[0]
            detail = f"{self.level_name(level)} has cases but no mean of {self.variable_name(variable)!r}."
            raise InputError("missing_means", f"{detail} Give it, or leave the factor out of `terms`.")
        return columns.T

    def variable_name(self, variable: int) -> str:
        return self.tables.numerics[self.numerics[variable - 1]].name if variable else self.outcome.name

    def positions(self, basis: Basis) -> Codes:
        """Where the basis's columns are among: the constant, the levels, the outcome, the numeric covariates."""
        found, numeric = [0], len(self.counts) + 2
        for (name,) in self.terms[1:]:
            if name not in self.spans:
                found.append(numeric)
                numeric += 1
                continue
            span, factor = self.spans[name], basis.factors[name]
            levels = list(range(span.start + 1, span.stop + 1))
            if factor.empty:
                levels = [level for level in levels if self.counts[level - 1] > 0]
            found += levels[: factor.base] + levels[factor.base + 1 :]
        return np.array(found)


def select(tables: Tables, texts: Sequence[str] | None, limits: Limits) -> Pairwise:
    if tables.outcome is None:
        detail = (
            "These tables have no `outcome` with a mean. For brackets or categories, use the grouped or ordinal fit."
        )
        raise InputError("wrong_outcome", detail)
    by_name = {factor.name: factor for factor in tables.factors if factor.lower is None}
    numerics = {numeric.name: position for position, numeric in enumerate(tables.numerics)}
    names = [*by_name, *numerics]
    terms = parse_terms(texts and _with_tabulated_functions(texts, tables, names), names)
    if len(terms[-1]) > 1:
        detail = f"The interaction {term_name(terms[-1])!r} needs {CELLS_NEEDED}; or a factor declared with `cross`."
        raise InputError("needs_cells", detail)
    limits.require("max_factors", len(terms) - 1, "The model has too many covariates")
    factors = [by_name[name] for (name,) in terms[1:] if name in by_name]
    sizes = [len(factor.levels) for factor in factors]
    limits.require("max_parameters", sum(sizes) - len(sizes), "The model has too many parameters", "Use fewer terms.")
    ends = pairwise(accumulate(sizes, initial=0))
    spans = {factor.name: slice(*end) for factor, end in zip(factors, ends, strict=True)}
    return Pairwise(
        tables,
        tables.outcome,
        names,
        terms,
        factors,
        [numerics[name] for (name,) in terms[1:] if name in numerics],
        spans,
        np.eye(len(sizes)).repeat(sizes, axis=0),
        np.array([count for factor in factors for count in factor.counts], np.float64),
        _joint(tables, spans, sum(sizes)),
    )


def _with_tabulated_functions(texts: Sequence[str], tables: Tables, names: list[str]) -> list[str]:
    """Pairwise tables have a power or a logarithm only as a covariate of its own."""
    held = as_tabulated(texts, tables.derived, names)
    for text in (text for text, name in held.items() if name is None):
        detail = f"The term {text!r} needs {CELLS_NEEDED}; or a covariate declared with that `power` or `expression`."
        raise InputError("needs_cells", detail)
    return [held.get(text.strip()) or text for text in texts]


def _joint(tables: Tables, spans: dict[str, slice], levels: int) -> Floats:
    joint = np.zeros((levels, levels))
    used = [table for table in tables.crosstabs if table.rows in spans and table.columns in spans]
    for table in used:
        joint[spans[table.rows], spans[table.columns]] = table.counts
    if 2 * len(used) < len(spans) * (len(spans) - 1):
        given = {frozenset((table.rows, table.columns)) for table in used}
        first, second = next(pair for pair in combinations(spans, 2) if frozenset(pair) not in given)
        detail = f"A model with both {first!r} and {second!r} needs their cross-tabulation."
        raise InputError("missing_crosstab", f"{detail} Add it to `crosstabs`, or leave one out of `terms`.")
    return joint + joint.T
