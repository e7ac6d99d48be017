"""Pairwise tables with another of their variables as the outcome.

The tables treat the outcome as they do any covariate, so this only moves figures. The old outcome becomes a covariate.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from tabreg.documents.base import AnyDocument, Notice, listed
from tabreg.documents.derivation import Derivation
from tabreg.documents.errors import InputError
from tabreg.documents.noise import Noise
from tabreg.documents.tables import FactorTable, NumericMoments, OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation

_CUT = r"-?\d+(?:\.\d+)?(?:e[-+]?\d\d?)?"
_BANDS = {
    "left": rf"under (?P<high_only>{_CUT})|(?P<low>{_CUT}) to under (?P<high>{_CUT})|(?P<low_only>{_CUT}) or more",
    "right": rf"(?P<high_only>{_CUT}) or less|over (?P<low>{_CUT}) to (?P<high>{_CUT})|over (?P<low_only>{_CUT})",
}
_NOT_THE_OUTCOME = dict.fromkeys(("means", "lower", "upper", "closed", "is_outcome"))


def outcome_factor(tables: Tables) -> FactorTable | None:
    found = [factor for factor in tables.factors if factor.is_outcome or factor.lower is not None]
    if len(found) > 1:
        detail = f"Only one factor can be the outcome, but {listed(each.name for each in found)} are marked so."
        raise InputError("wrong_layout", detail)
    return found[0] if found else None


def outcome_name(content: Tables | Tabulation) -> str | None:
    if isinstance(content, Tabulation):
        return content.outcome
    outcome = content.outcome or outcome_factor(content)
    return outcome.name if outcome else None


def with_chosen_outcome(request: AnyDocument, needs_mean: bool = False) -> AnyDocument:
    """The request with its `outcome` made that of its tables."""
    name, tables = getattr(request, "outcome", None), getattr(request, "tables", None)
    tabulation = getattr(request, "tabulation", None)
    if name is not None and tabulation is not None and name != tabulation.outcome:
        detail = (
            f"Only pairwise tables can change their `outcome`. This table's is {tabulation.outcome or 'unnamed'!r}."
        )
        raise InputError("unknown_outcome", detail)
    if name is None or tables is None:
        return request
    return request.model_copy(update={"tables": with_outcome(tables, name, needs_mean), "outcome": None})


def with_outcome(tables: Tables, name: str, needs_mean: bool = False) -> Tables:
    """With `needs_mean`, a factor of two levels is 1 for the second."""
    if name == outcome_name(tables):
        return tables
    numbers = _numbers(tables)
    factor = next((each for each in tables.factors if each.name == name), None)
    if factor is None and name not in [each.name for each in numbers]:
        known = listed([*(each.name for each in tables.factors), *(each.name for each in numbers)], 30)
        raise InputError("unknown_outcome", f"`outcome` is {name!r}, but the variables are {known}.")
    if factor is not None and needs_mean:
        numbers = _with_indicator(tables, numbers, factor)
    gone = _functions_of(name, tables.derived or [])
    outcome = next((each for each in numbers if each.name == name), None)
    factors = [each for each in tables.factors if each.name not in gone and (outcome is None or each.name != name)]
    numerics = [each for each in numbers if each is not outcome and each.name not in gone]
    names = {each.name for each in factors}
    factors = [_as_factor(each, name, outcome) for each in factors]
    return tables.rearranged(
        outcome=outcome and outcome.as_outcome(tables.n),
        factors=factors,
        crosstabs=[each for each in tables.crosstabs if {each.rows, each.columns} <= names],
        numerics=[each.as_covariate(numerics, names, outcome) for each in numerics],
        derived=[each for each in tables.derived or [] if each.name not in {name, *gone}] or None,
        noise=tables.noise and _reordered(tables.noise, [*filter(None, [outcome]), *numerics]),
        gaps=None,
        # The matrix of design effects is that of the old outcome's residuals.
        design=tables.design and tables.design.model_copy(update={"effects": None}),
        caveats=[*tables.caveats, *(_order_caveat(each) for each in factors if _has_stated_order(each))],
    )


def _has_stated_order(factor: FactorTable) -> bool:
    return bool(factor.is_outcome) and factor.lower is None and len(factor.levels) > 2


def _order_caveat(factor: FactorTable) -> Notice:
    message = f"An ordinal fit takes the levels of {factor.name!r} to rise as they are listed: {listed(factor.levels)}."
    return Notice(code="category_order", message=message)


@dataclass(frozen=True)
class _Number:
    """The outcome or a numeric covariate. Two of them need give their covariance only once."""

    name: str
    position: int  # among the variables of `NoisyMoments`
    mean: float
    deviations: dict[str, list[float | None]]
    covariances: dict[str, float]
    bounds: list[float] | None

    def covariance(self, other: "_Number") -> float:
        return self.covariances[other.name] if other.name in self.covariances else other.covariances[self.name]

    def as_outcome(self, n: float) -> OutcomeMoments:
        variance = max(self.covariance(self), 0)
        squares = max(n - 1, 0) * variance + max(n, 0) * self.mean**2
        return OutcomeMoments.model_construct(
            name=self.name, mean=self.mean, variance=variance, sum_of_squares=squares, bounds=self.bounds
        )

    def as_covariate(
        self, numerics: list["_Number"], factors: Collection[str], outcome: "_Number | None"
    ) -> NumericMoments:
        return NumericMoments.model_construct(
            name=self.name,
            mean=self.mean,
            level_deviations={name: each for name, each in self.deviations.items() if name in factors},
            covariances=[self.covariance(other) for other in numerics],
            outcome_covariance=self.covariance(outcome) if outcome else None,
            bounds=self.bounds,
        )


def _numbers(tables: Tables) -> list[_Number]:
    """An outcome whose variance is not given cannot be a covariate, and is left out."""
    names, outcome = [each.name for each in tables.numerics], tables.outcome
    numbers = [
        _Number(
            each.name,
            at,
            each.mean,
            each.level_deviations,
            dict(zip(names, each.covariances, strict=True)),
            each.bounds,
        )
        for at, each in enumerate(tables.numerics, outcome is not None)
    ]
    if outcome is None or (outcome.variance is None and outcome.sum_of_squares is None):
        return numbers
    if outcome.name in [*names, *(each.name for each in tables.factors)]:
        raise InputError("invalid_request", f"The outcome and a covariate are both called {outcome.name!r}.")
    variance = outcome.variance
    if variance is None:
        variance = ((outcome.sum_of_squares or 0) - tables.n * outcome.mean**2) / max(tables.n - 1, 1)
    covariances = {each.name: each.outcome_covariance or 0.0 for each in tables.numerics} | {outcome.name: variance}
    deviations = {
        each.name: _shifted(each.means or [None] * len(each.levels), -outcome.mean) for each in tables.factors
    }
    return [_Number(outcome.name, 0, outcome.mean, deviations, covariances, outcome.bounds), *numbers]


def _shifted(values: list[float | None], by: float) -> list[float | None]:
    return [None if value is None else value + by for value in values]


def _with_indicator(tables: Tables, numbers: list[_Number], factor: FactorTable) -> list[_Number]:
    if len(factor.levels) != 2 or tables.rounding or tables.noise:
        detail = (
            f"{factor.name!r} is a factor. It can be a linear or Poisson fit's outcome only if it has two levels and "
            "the counts are exact. Use the binomial or the ordinal fit."
        )
        raise InputError("wrong_outcome", detail)
    events, n = factor.counts[1], max(tables.n, 1)
    deviations: dict[str, list[float | None]] = {each.name: [None] * len(each.levels) for each in tables.factors}
    for table in tables.crosstabs:
        if factor.name in (table.rows, table.columns):
            counts = np.array(table.counts) if table.columns == factor.name else np.array(table.counts).T
            other = table.rows if table.columns == factor.name else table.columns
            deviations[other] = [float(row[1] / row.sum() - events / n) if row.sum() else None for row in counts]
    covariances = {each.name: (each.deviations[factor.name][1] or 0) * events / max(n - 1, 1) for each in numbers}
    covariances[factor.name] = events * (1 - events / n) / max(n - 1, 1)
    return [*numbers, _Number(factor.name, len(numbers), events / n, deviations, covariances, None)]


def _functions_of(name: str, derived: list[Derivation]) -> set[str]:
    """The covariates that are made from the new outcome's columns alone, or cross it, and so cannot explain it."""
    columns = next((set(each.columns) for each in derived if each.name == name), {name})
    alike = {each.name for each in derived if set(each.columns) == columns} | (
        columns - {each.name for each in derived}
    )
    gone = alike if len(columns) == 1 else set()
    return (gone | {each.name for each in derived if (gone | {name}).intersection(each.cross or [])}) - {name}


def _as_factor(factor: FactorTable, name: str, outcome: _Number | None) -> FactorTable:
    update: dict[str, Any] = dict(_NOT_THE_OUTCOME)
    if outcome is not None:
        update["means"] = _shifted(outcome.deviations[factor.name], outcome.mean)
    elif factor.name == name:
        update |= {"is_outcome": True, **_bands(factor.levels)}
    return factor.model_copy(update=update)


def _bands(levels: list[str]) -> dict[str, Any]:
    """A factor whose levels are all named as `breaks` names them is an outcome in brackets."""
    for closed, pattern in _BANDS.items():
        found = [match for level in levels if (match := re.fullmatch(pattern, level))]
        if len(found) == len(levels):
            ends = ([match[f"{end}_only"] or match[end] for match in found] for end in ("low", "high"))
            lower, upper = ([end and float(end) for end in each] for each in ends)
            return {"lower": lower, "upper": upper, "closed": closed}
    return {}


def _reordered(noise: Noise, numbers: list[_Number]) -> Noise:
    """One sum of squares had noise of its own size. If it is no longer the first, the others take the larger size."""
    moments, order = noise.moments, [each.position for each in numbers]
    if moments is None or not order:
        return noise.model_copy(update={"moments": moments})
    parts = (moments.sums, moments.products, *moments.level_sums.values())
    if min(len(moments.products), *(len(row) for part in parts for row in part), max(order) + 1) <= max(order):
        raise InputError("invalid_noise", "`noise.moments` does not match the table. Post the release unchanged.")

    def picked(rows: list[list[float]]) -> list[list[float]]:
        return [[row[at] for at in order] for row in rows]

    product_sd = moments.product_sd or moments.square_sd
    update = {
        "sums": picked(moments.sums),
        "level_sums": {name: picked(rows) for name, rows in moments.level_sums.items()},
        "products": picked([moments.products[at] for at in order]),
        "square_sd": product_sd if order[0] else moments.square_sd,
        "product_sd": max(product_sd, moments.square_sd) if 0 in order[1:] else product_sd,
    }
    return noise.model_copy(update={"moments": moments.model_copy(update=update)})
