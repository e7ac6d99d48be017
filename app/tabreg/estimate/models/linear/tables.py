"""Least squares from pairwise tables, after Boulet and Robillard (1977).

Their Z has a column for each level but one; the dummies less their shares span the same space, with no level singled
out. So the fit is theirs even where rounded tables disagree.

With n_a the count of level a, n_ab that of the levels a and b together, and ȳ_a the level's mean, the centred sums of
products are n_ab − n_a n_b/n for two dummies, and n_a(ȳ_a − ȳ) for a dummy and a variable. Two variables have n − 1
times their covariance. Those make X′X and X′y, and Σe² = Σ(y − ȳ)² − β′X′y.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.basis import Basis, Factor, Numeric
from tabreg.estimate.design.model import Model, identify
from tabreg.estimate.design.terms import term_name
from tabreg.estimate.models.linear.consistency import check_means, count_error, total_squares
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.models.linear.solution import EPSILON, Solution, floor_eigenvalues, inconsistent, invert
from tabreg.estimate.rounding.margins import linked_groups

# Rounding the counts hardly moves the numeric covariates' own block: it gets this share of a count's error.
_NUMERIC_ERROR = 1e-6
# So many times its typical error is the most that arithmetic or rounding is taken to explain.
_ERRORS_ALLOWED = 4
# Figures that were worked out in doubles agree to this share of their size.
_ARITHMETIC = 1e-9
# The two printed figures for one covariance may differ by this much, as correlations.
_ASYMMETRY = 1e-3
# Collinear columns' correlations with the outcome may differ by this much, from the printing of means.
_COLLINEAR_GAP = 0.05
# A term is named in a refusal if it has this share of the largest part in the direction at fault.
_BLAMED = 0.1
# Σe² comes with a warning if the arithmetic leaves it fewer than four digits.
_FEW_DIGITS = 1e4


@dataclass(frozen=True)
class CentredProducts:
    """Centred sums of products of: the constant, the levels' dummies, the outcome, the scaled numeric covariates."""

    products: Floats
    shares: Floats  # the means that the basis does not take out
    means: Floats  # (levels, variables) less the factor's own average, and not scaled
    averages: Floats  # (factors, variables) those averages, less the overall means
    spreads: Floats  # the variables' standard deviations
    scales: Floats
    numerics: dict[str, Numeric]

    def level_means(self, data: Pairwise) -> dict[str, Floats]:
        means, filled = self.means[:, 0], data.counts > 0
        return {name: means[span][filled[span]] for name, span in data.spans.items()}


@dataclass(frozen=True)
class NormalEquations:
    model: Model
    gram: Floats  # X′X and X′y, over the model's parameters
    cross: Floats
    positions: Codes  # of the basis's columns in `CentredProducts.products`
    projection: Floats  # which the basis's columns were put through, to make their ties exact


def normal_equations(
    data: Pairwise, moments: CentredProducts, request: FitRequest, limits: Limits, error: float, ties: list[Floats]
) -> NormalEquations:
    """`error` is that of a count. Each of the `ties` is a combination of the levels' dummies that is 0 for everyone."""
    n = data.tables.n
    factors = {each.name: Factor.of(each.levels, data.counts[data.spans[each.name]]) for each in data.factors}
    basis = Basis(data.terms, factors, moments.numerics, limits)
    positions, outcome = data.positions(basis), len(data.counts) + 1
    products, shares = moments.products.take(positions, axis=0), moments.shares[positions]
    gram, cross = products.take(positions, axis=1) + np.outer(n * shares, shares), products[:, outcome]
    projection = _projection(data, basis, positions, ties)
    if ties:
        gram, cross = projection.T @ gram @ projection, projection.T @ cross
    counts = [factors[own[0]].counts if own else np.array([n]) for own in basis.term_factors]
    model = identify(basis, gram, counts, request, data.names)
    if model.null.size and (positive := _positive(basis, gram, error)) is not gram:
        model = identify(basis, positive, counts, request, data.names)
    if model.null.size:
        if not error:
            _require_same_sums(basis, model.null, gram, cross, moments.products[outcome, outcome])
        gram, cross = gram[np.ix_(model.kept, model.kept)], cross[model.kept]
    return NormalEquations(model, gram, cross, positions, projection)


def solve_tables(data: Pairwise, request: FitRequest, limits: Limits) -> Solution:
    n, warnings = data.tables.n, data.warnings()
    error = count_error(data, warnings)
    total, total_error = total_squares(data, warnings)
    moments = centred_products(data, total)
    check_means(data, moments.means + data.membership @ moments.averages, moments.averages, moments.spreads, warnings)
    equations = normal_equations(data, moments, request, limits, error, _ties(data) if error else [])
    model, gram, cross = equations.model, equations.gram, equations.cross
    weak, dummies = None, (equations.positions <= len(data.counts))[model.kept]
    if error:
        floored = floor_eigenvalues(gram, np.where(dummies[1:], error, _NUMERIC_ERROR * error), 1)
        gram, weak = floored.gram, floored.weak
    inverse = invert(gram, warnings)
    estimates = inverse @ cross
    explained = max(float(estimates @ cross), 0)
    # What the arithmetic, and then the rounding of counts, can do to the residual sum of squares.
    fuzz = total_error + 8 * EPSILON * (
        estimates**2 @ gram.diagonal() + abs(data.outcome.mean) * (n * explained) ** 0.5
    )
    slack = error and _ERRORS_ALLOWED * error * (estimates @ estimates * len(gram) ** 0.5 + total / n)
    residual = _residual(total, explained, fuzz, slack, warnings)
    estimates[0] += data.outcome.mean
    level_means = moments.level_means(data)
    return Solution(
        model, data.outcome.name, n, estimates, inverse, explained, residual, warnings, level_means, weak=weak
    )


def centred_products(data: Pairwise, total: float) -> CentredProducts:
    n, counts, member, levels = data.tables.n, data.counts, data.membership, len(data.counts)
    sizes = counts @ member
    if not sizes.all():
        raise inconsistent(f"every count of {data.factors[int(sizes.argmin())].name!r} is 0.")
    covariances, numerics = _numeric_block(data, total)
    spreads, means = np.sqrt(covariances.diagonal()), data.means()
    weights = member * (counts / (member @ sizes))[:, None]
    averages = weights.T @ means
    means = means - member @ averages
    scales = np.array([1.0, *(1 / each.spread if each.spread else 0.0 for each in numerics.values())])

    joint = data.joint.copy()
    np.fill_diagonal(joint, counts)
    joint -= (joint @ member) @ weights.T
    joint -= weights @ (member.T @ joint)
    products = np.zeros((1 + levels + len(scales),) * 2)
    dummies, variables = slice(1, levels + 1), slice(levels + 1, None)
    products[dummies, dummies] = joint
    products[dummies, variables] = counts[:, None] * means * scales
    products[variables, dummies] = products[dummies, variables].T
    products[variables, variables] = covariances * scales * scales[:, None] * max(n - 1, 0)
    shares = np.concatenate([[1], weights.sum(axis=1), np.zeros(len(scales))])
    return CentredProducts(products, shares, means, averages, spreads, scales, numerics)


def _numeric_block(data: Pairwise, total: float) -> tuple[Floats, dict[str, Numeric]]:
    """The covariances of the outcome and the numeric covariates."""
    covariances, numerics = np.empty((1 + len(data.numerics),) * 2), {}
    covariances[0, 0] = total / max(data.tables.n - 1, 1)
    for row, position in enumerate(data.numerics, 1):
        numeric = data.tables.numerics[position]
        covariances[row, 1:] = [numeric.covariances[other] for other in data.numerics]
        covariances[row, 0] = covariances[0, row] = numeric.outcome_covariance
        if covariances[row, row] < 0:
            raise inconsistent(f"the variance of {numeric.name!r} is negative.")
        spread = float(np.sqrt(covariances[row, row]))
        numerics[numeric.name] = Numeric(numeric.mean, spread if spread > 2 * EPSILON * abs(numeric.mean) else 0.0)
    if len(numerics) > 1:
        spreads = np.sqrt(covariances.diagonal())
        for first, second in np.argwhere(np.abs(covariances - covariances.T) > _ASYMMETRY * np.outer(spreads, spreads)):
            names = listed(map(data.variable_name, (first, second)))
            raise inconsistent(f"the two `covariances` between {names} differ.")
    return (covariances + covariances.T) / 2, numerics


def _ties(data: Pairwise) -> list[Floats]:
    """Rounding blurs collinearity but keeps zeros, which tie the levels of two factors together."""
    ties = []
    for rows, columns in combinations(data.spans.values(), 2):
        linked = (data.joint[rows, columns] > 0) & np.outer(data.counts[rows] > 0, data.counts[columns] > 0)
        groups = linked_groups(linked)
        for group in np.unique(groups[: len(linked)][linked.any(axis=1)])[1:]:
            tie = np.zeros(len(data.counts))
            tie[rows], tie[columns] = groups[: len(linked)] == group, -1.0 * (groups[len(linked) :] == group)
            ties.append(tie)
    return ties


def _projection(data: Pairwise, basis: Basis, positions: Codes, ties: list[Floats]) -> Floats:
    """P such that P′X′XP is singular along the ties, as the true X′X is."""
    projection = np.eye(basis.size)
    if not ties:
        return projection
    bases = [span.start + int(data.counts[span].argmax()) for span in data.spans.values()]
    null = np.array(ties).T
    others = np.zeros((len(basis.numerics) + 1, len(ties)))
    null = np.vstack([null[bases].sum(axis=0), null - data.membership @ null[bases], others])[positions]
    projection[:, 1:] -= null @ np.linalg.pinv(null[1:], rcond=1e-10)
    projection[np.abs(projection) < 1e-13] = 0
    return projection


def _positive(basis: Basis, gram: Floats, error: float) -> Floats:
    """Refuses X'X if it is not positive semi-definite, to within `error`. Gives one that is, with its null space."""
    scale = np.sqrt(np.abs(gram.diagonal()))
    filled, scale = scale > 0, np.where(scale > 0, scale, 1)
    sizes, directions = np.linalg.eigh(gram / scale / scale[:, None])
    if sizes[0] > -1e-13:
        return gram
    worst = directions[:, 0]
    if sizes[0] < -_ARITHMETIC - _ERRORS_ALLOWED * error * len(gram) ** 0.5 * np.square(worst / scale).sum():
        raise inconsistent(
            f"the moment matrix is not positive semi-definite, so the figures for {_terms_in(basis, worst)} "
            "cannot all be true together."
        )
    roots = directions * np.sqrt(np.abs(sizes)) * (scale * filled)[:, None]
    return np.asarray(roots @ roots.T)


def _require_same_sums(basis: Basis, null: Floats, gram: Floats, cross: Floats, total: float) -> None:
    """Collinear columns describe the same people, so they must agree on those people's outcomes."""
    gaps, sizes = np.abs(cross @ null), np.sqrt(gram.diagonal()) @ np.abs(null)
    reach = np.sqrt(total) if total > 0 else np.inf
    for column in np.flatnonzero((gaps > _COLLINEAR_GAP * reach * sizes) & (sizes > 0)):
        names = _terms_in(basis, null[:, column] * np.sqrt(gram.diagonal()))
        raise inconsistent(f"{names} are collinear, but their figures for the outcome do not agree.")


def _terms_in(basis: Basis, direction: Floats) -> str:
    large = np.abs(direction) > _BLAMED * np.abs(direction).max()
    blocks = list(basis.blocks.values())[1:]
    return listed(term_name(basis.terms[block.term]) for block in blocks if large[block.span].any())


def _residual(total: float, explained: float, fuzz: float, slack: float, warnings: list[Notice]) -> float:
    residual = total - explained
    if residual < -(_ARITHMETIC * total + _ERRORS_ALLOWED * fuzz + slack):
        raise inconsistent(
            f"the terms explain a sum of squares of {explained:.8g}, but the outcome's total is only {total:.8g}, "
            "so the residual sum of squares is negative. Check `variance` or `sum_of_squares`."
        )
    if residual <= fuzz <= _ARITHMETIC * total and not slack:
        return 0.0
    if residual <= fuzz:
        message = "The residual variance is lost in the rounding of the tables, so there are no standard errors."
        warnings.append(Notice(code="lost_precision", message=message))
        return np.nan
    if residual < _FEW_DIGITS * fuzz:
        message = (
            f"The residual variance is a small difference of large figures, and may be out by {fuzz / residual:.2%}. "
            "An outcome nearer to zero, or `variance` in place of `sum_of_squares`, keeps more digits."
        )
        warnings.append(Notice(code="lost_precision", message=message))
    return residual
