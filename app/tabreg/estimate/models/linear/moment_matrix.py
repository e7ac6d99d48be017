"""Boulet and Robillard's moment matrix Ω = [Z:Y]'[Z:Y], by their (1.13) to (1.21)."""

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.fit import INTERCEPT, FitRequest
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.linear import MomentMatrix, MomentMatrixRequest, MomentRow
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.coding import Row
from tabreg.estimate.design.model import row_name
from tabreg.estimate.design.terms import unknown_variable
from tabreg.estimate.models.linear.consistency import total_squares
from tabreg.estimate.models.linear.pairwise import Pairwise, select
from tabreg.estimate.models.linear.rounded import made_consistent, solve_rounded_tables
from tabreg.estimate.models.linear.solution import within_range
from tabreg.estimate.models.linear.tables import solve_tables
from tabreg.estimate.outcome import with_chosen_outcome
from tabreg.estimate.postestimation.inference import nullable
from tabreg.estimate.survey.weights import per_respondent


def moment_matrix(request: MomentMatrixRequest, limits: Limits = DEFAULT_LIMITS) -> MomentMatrix:
    if request.tables:
        request = request.model_copy(update={"tables": per_respondent(request.tables)})
    request = with_chosen_outcome(request, needs_mean=True)
    if request.tables is None or request.release is not None:
        raise InputError("invalid_source", "Give exactly one of `tables` and `release`, which must be pairwise.")
    data = select(request.tables, request.terms, limits)
    with within_range():
        warnings = _checked(data, limits)
        if data.tables.rounding and not data.tables.noise:
            data = made_consistent(data, data.tables.rounding.base, limits)[0]
        if data.tables.is_weighted:
            message = "The sums are weighted, to add up to the respondents. Errors made from them leave out the design."
            warnings.append(Notice(code="design_ignored", message=message))
        contrasts, rows, reference = _contrasts(data, request.reference)
        matrix = _omega(data, contrasts)
    numerics = [data.variable_name(variable + 1) for variable in range(len(data.numerics))]
    rows = [(INTERCEPT, None), *rows, *((name, None) for name in [*numerics, data.outcome.name])]
    return MomentMatrix(
        n=data.tables.n,
        names=list(map(row_name, rows)),
        rows=[MomentRow(term=term, level=level) for term, level in rows],
        matrix=nullable(matrix),
        reference=reference,
        warnings=warnings,
    )


def _checked(data: Pairwise, limits: Limits) -> list[Notice]:
    if data.tables.rounding and not data.tables.noise:
        solution = solve_rounded_tables(data, data.tables.rounding.base, FitRequest(), limits)
        message = (
            "The counts were rounded at random, and then made to agree. Standard errors worked out from this matrix "
            "would be too small: use the linear fit."
        )
        kept = [each for each in solution.warnings if each.code not in ("rounded_counts", "lost_precision")]
        return [*kept, Notice(code="rounded_counts", message=message)]
    if data.tables.noise is None:
        solution = solve_tables(data, FitRequest(), limits)
        return solution.warnings + [each for each in solution.model.warnings if each.code == "empty_level"]
    message = (
        "The tables have privacy noise, and levels whose noisy count is not above 0 are left out. "
        "Standard errors worked out from this matrix would be too small: use the linear fit."
    )
    return [*data.warnings(), Notice(code="privacy_noise", message=message)]


def _contrasts(data: Pairwise, chosen: dict[str, str]) -> tuple[Floats, list[Row], dict[str, str]]:
    """(1.10): each column of Z as a combination of the levels' dummies."""
    for name in chosen.keys() - {factor.name for factor in data.tables.factors}:
        raise unknown_variable(name, [factor.name for factor in data.tables.factors], "`reference`")
    contrasts, reference = np.zeros((len(data.counts), len(data.counts))), {}
    rows: list[Row] = []
    for factor in data.factors:
        start = data.spans[factor.name].start
        filled = {level: at for at, level in enumerate(factor.levels, start) if data.counts[at] > 0}
        level = reference[factor.name] = chosen.get(factor.name, [*filled][-1] if filled else factor.levels[-1])
        if level not in filled:
            detail = f"The reference level of {factor.name!r} cannot be {level!r}: its levels with cases are"
            raise InputError("unknown_level", f"{detail} {listed(filled)}.")
        omitted = filled.pop(level)
        for level, at in filled.items():
            contrasts[[at, omitted], len(rows)] = 1, -data.counts[at] / data.counts[omitted]
            rows.append((factor.name, level))
    return contrasts[:, : len(rows)], rows, reference


def _omega(data: Pairwise, contrasts: Floats) -> Floats:
    n, outcome, numerics = data.tables.n, data.outcome, [data.tables.numerics[each] for each in data.numerics]
    means = np.array([*(numeric.mean for numeric in numerics), outcome.mean])
    products = np.zeros((len(means), len(means)))
    for row, numeric in enumerate(numerics):
        products[row, :-1] = [numeric.covariances[other] for other in data.numerics]
        products[row, -1] = products[-1, row] = numeric.outcome_covariance
    products = (n - 1) * products + n * np.outer(means, means)
    squares = outcome.sum_of_squares
    products[-1, -1] = products[-1, -1] + total_squares(data, [])[0] if squares is None else squares  # (1.21)

    size = contrasts.shape[1]
    omega, levels, variables = np.zeros((1 + size + len(means),) * 2), slice(1, size + 1), slice(size + 1, None)
    omega[0, 0], omega[0, variables] = n, n * means  # (1.14) to (1.16)
    omega[levels, levels] = contrasts.T @ (data.joint + np.diag(data.counts)) @ contrasts  # (1.17) to (1.19)
    omega[levels, variables] = contrasts.T @ (data.counts[:, None] * np.roll(data.means(), -1, axis=1))  # (1.20)
    omega[variables, variables] = products
    return np.asarray(np.triu(omega) + np.triu(omega, 1).T)
