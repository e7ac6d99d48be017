"""Tobin's (1958) moment matrix for the non-limit cases, as a few rows of exact values that have just those moments.

Their part of the likelihood needs only the mean m and the covariance S of (x, y). If S = AA′ has k columns aⱼ, the 2k
rows m ± √k·aⱼ, with equal counts, have that mean and covariance.
"""

from dataclasses import dataclass, replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.fit import INTERCEPT
from tabreg.documents.limits import Limits
from tabreg.documents.tabulation import Tabulation
from tabreg.documents.tobit import TobitRequest, UncensoredMoments
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.design.basis import Basis, Factor, Numeric
from tabreg.estimate.design.columns import factor_column, is_factor
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.design.model import Model, identify
from tabreg.estimate.design.terms import parse_terms, term_name
from tabreg.estimate.likelihood.sample import Sample

# A variance from sums that are not centred, as a share of the squared mean. Below the first it is rounding error, and
# below the second it has six digits or fewer.
_CONSTANT = 1e-14
_IMPRECISE = 1e-10
# Published sums are printed to six or seven digits, so they may break an identity by this share.
_PRINTING_ERROR = 1e-6
# The dense design may have this many entries for each of `max_cells`, which is about the memory of a cell.
_ENTRIES_PER_CELL = 25


@dataclass(frozen=True)
class DenseDesign(Design):
    """The stand-in rows have fractions of levels, which codes cannot hold."""

    matrix: Floats

    def dense(self) -> Floats:
        return self.matrix[:, self.kept]

    def dot(self, parameters: Floats) -> Floats:
        return self.dense() @ parameters

    def transpose_dot(self, vector: Floats) -> Floats:
        return vector @ self.dense()

    def gram(self, weights: Floats) -> Floats:
        return self.dense().T @ (self.dense() * weights[:, None])

    def take(self, rows: Codes) -> "DenseDesign":
        return replace(self, rows=len(rows), matrix=self.matrix[rows], codes={}, values={})


def _inconsistent(reason: str) -> InputError:
    return InputError("inconsistent_tables", f"No cases could have these `uncensored` moments: {reason}.")


def stand_ins(moments: UncensoredMoments, warnings: list[Notice]) -> tuple[float, dict[str, Floats], Floats]:
    """The number of cases, and the columns and outcomes of rows that share them equally.

    The rows lie either side of the mean along each principal axis of the covariance matrix.
    """
    if INTERCEPT not in moments.names:
        raise InputError("invalid_moments", f"`uncensored.names` needs {INTERCEPT!r}, whose row holds n and the sums.")
    xy = np.array(moments.xy)
    one = moments.names.index(INTERCEPT)
    products = np.block([[np.array(moments.xx), xy[:, None]], [xy, moments.yy]])
    n = products[one, one]
    sizes = np.sqrt(np.abs(products.diagonal()))
    if n <= 0 or (np.abs(products - products.T) > 1e-9 * np.outer(sizes, sizes)).any():
        raise _inconsistent("`xx` must be symmetric, with the number of cases at the intercept")
    means = products[one] / n
    covariance = products / n - np.outer(means, means)
    constant = np.abs(covariance.diagonal()) <= _CONSTANT * means**2
    if (np.abs(covariance.diagonal()) < _IMPRECISE * means**2)[(means != 1) | ~constant].any():
        message = "A column of `uncensored` is constant or far from zero, where sums that are not centred lose digits."
        warnings.append(Notice(code="lost_precision", message=message))
    spreads = np.where(constant, 1, np.sqrt(np.abs(covariance.diagonal())))
    variances, axes = np.linalg.eigh(np.where(constant | constant[:, None], 0, covariance / np.outer(spreads, spreads)))
    if variances[0] < -_PRINTING_ERROR or covariance[constant & (means == 0)].any():
        raise _inconsistent("their matrix is not positive semi-definite. They are sums, not means, and not centred")
    reach = spreads[:, None] * axes * np.sqrt(np.where(variances > 1e-13, variances, 0) * len(means))
    points = means[:, None] + np.hstack([reach, -reach]) * ~constant[:, None]
    return float(n), dict(zip(moments.names, points[:-1], strict=True)), points[-1]


def with_moments(
    request: TobitRequest,
    table: Tabulation,
    sample: Sample,
    moments: UncensoredMoments,
    limits: Limits,
    warnings: list[Notice],
) -> tuple[Sample, Model, Design]:
    """The sample of limit cases, joined by the stand-in rows."""
    names = list(table.covariates)
    terms = parse_terms(request.terms, names)
    if len(terms[-1]) > 1:
        detail = f"`uncensored` has no moments for {term_name(terms[-1])!r}. Make it a covariate, or give cell means."
        raise InputError("needs_cells", detail)
    limits.require("max_parameters", len(moments.names), "`uncensored` has too many columns")
    limits.require(
        "max_cells",
        len(sample) * len(moments.names) / _ENTRIES_PER_CELL,
        "The table is too large to use with `uncensored`",
    )
    prefixes = tuple(f"{name}=" for name in names if is_factor(table, name))
    if unknown := [name for name in moments.names if name not in (INTERCEPT, *names) and not name.startswith(prefixes)]:
        raise InputError("invalid_moments", f"`uncensored` names {listed(unknown)}, which the tabulation lacks.")
    n, columns, outcomes = stand_ins(moments, warnings)
    added = Sample.of(np.full(len(outcomes), n / len(outcomes)), outcomes, outcomes)
    count, lower, upper, variance = (
        np.append(getattr(sample, name), getattr(added, name)) for name in ("count", "lower", "upper", "variance")
    )
    whole = replace(Sample.of(count, lower, upper), variance=variance)
    factors, numerics, codes, values = {}, {}, {}, {}
    blocks = [np.ones((len(whole), 1))]
    for (name,) in terms[1:]:
        if is_factor(table, name):
            factors[name], codes[name], block = _factor(table, name, sample, columns, n)
        else:
            numerics[name], values[name] = _numeric(table, name, sample, columns, count)
            block = (values[name][:, None] - numerics[name].centre) / numerics[name].scale(centred=True)
        blocks.append(block)
    basis = Basis(terms, factors, numerics, limits)
    design = DenseDesign(len(whole), [], np.ones(basis.size, bool), codes, values, np.hstack(blocks))
    counts = [factors[own[0]].counts if own else np.array([whole.n]) for own in basis.term_factors]
    model = identify(basis, design.gram(count), counts, request, names)
    return whole, model, replace(design, kept=model.kept)


def _numeric(
    table: Tabulation, name: str, sample: Sample, columns: dict[str, Floats], count: Floats
) -> tuple[Numeric, Floats]:
    if name not in columns:
        raise InputError("invalid_moments", f"`uncensored` lacks {name!r}. Add it, or leave it out of `terms`.")
    values = np.append(np.array(table.covariates[name])[sample.rows], columns[name])
    centre = values[0] + np.average(values - values[0], weights=count)
    spread = np.sqrt(np.average((values - centre) ** 2, weights=count))
    return (
        (Numeric(centre, spread), values) if spread > 1e-14 * abs(centre) else (Numeric(centre, 0), values * 0 + centre)
    )


def _factor(
    table: Tabulation, name: str, sample: Sample, columns: dict[str, Floats], n: float
) -> tuple[Factor, Codes, Floats]:
    """One level may be missing from the moments: it has the cases that the others do not."""
    column = factor_column(table, name)
    size = len(columns[INTERCEPT])
    given = {key.removeprefix(f"{name}="): values for key, values in columns.items() if key.startswith(f"{name}=")}
    levels = list(dict.fromkeys([*column.levels, *given]))
    rest = 1 - sum(given.values(), np.zeros(size))
    missing = [level for level in levels if level not in given]
    if len(missing) > 1 or (not missing and np.abs(rest).max() > _PRINTING_ERROR):
        detail = f'`uncensored` needs a column "{name}=level" for every level but one, and `levels` must list that one.'
        raise InputError("invalid_moments", detail)
    shares = np.array([given.get(level, rest) for level in levels])
    if np.abs(shares @ shares.T / size - np.diag(shares.mean(axis=1))).max() > _PRINTING_ERROR:
        raise _inconsistent(f"the levels of {name!r} are not 0 or 1 with no case in two")
    uncensored = np.where(shares.mean(axis=1) > 1e-12, shares.mean(axis=1) * n, 0)
    counts = uncensored + sums(column.codes[sample.rows], sample.count, len(levels))
    factor = Factor.of(levels, counts)
    place = np.cumsum(counts > 0) - 1
    own = place[column.codes[sample.rows]]
    dummies = np.vstack([own[:, None] == np.arange(len(factor.levels)), shares[counts > 0].T])
    # The stand-ins' codes only show which levels have a case that is not at a limit.
    return factor, np.append(own, np.resize(place[uncensored > 0], size)), np.delete(dummies, factor.base, axis=1)
