"""The parts that every likelihood fit's result has. Each is typed with the names of its fields in the document."""

from typing import Literal, TypedDict

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.fit import Coefficient, ContrastTest, FitRequest
from tabreg.documents.likelihood import Convergence, Covariance
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.model import Model, row_name
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.covariance import Variance
from tabreg.estimate.postestimation.hypotheses import TestsPart, tests_part
from tabreg.estimate.postestimation.inference import (
    combine,
    contrast_rows,
    contrast_tests,
    covariance_rows,
    finite,
    labelled,
    not_estimable,
    table_warnings,
    wald_columns,
)

# A sandwich error below this share of the classical one is 0 by construction, as for the effect of a cluster.
_VANISHING = 1e-6


class CoefficientsPart(TypedDict):
    coefficients: list[Coefficient]
    covariance_matrix: list[list[float | None]] | None
    contrasts: list[ContrastTest]
    coding: Literal["weighted", "reference", "sum"]
    confidence: float
    covariance: Covariance
    clusters: int | None
    standard_errors: str
    parameters: int


class SharedParts(CoefficientsPart, TestsPart):
    outcome: str | None
    n: float
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    convergence: Convergence


def coded(model: Model, variance: Variance) -> Floats:
    """Each coefficient as a combination of all that `variance` covers."""
    ancillary = np.zeros((len(model.coding.rows), len(variance.matrix) - model.size))
    return np.hstack([model.coding.matrix, ancillary, variance.shifts])


def estimate_columns(
    matrix: Floats, estimable: Flags, estimates: Floats, variance: Variance, confidence: float
) -> dict[str, Floats]:
    """The figures of a `Coefficient` for each row of `matrix`, by their fields' names."""
    estimates = np.append(estimates, np.zeros(variance.shifts.shape[1]))
    values, errors = combine(matrix, estimable, estimates, variance.total)
    if variance.kind != "classical":
        size = len(variance.inverse)
        classical = combine(matrix[:, :size], estimable, estimates[:size], variance.inverse)[1]
        errors[errors < _VANISHING * classical] = np.nan
    columns = wald_columns(values, errors, confidence)
    if variance.noise is not None:
        columns["noise_share"] = np.minimum((combine(matrix, estimable, estimates, variance.noise)[1] / errors) ** 2, 1)
    return columns


def coefficients_part(
    model: Model, request: FitRequest, estimates: Floats, variance: Variance, warnings: list[Notice], first: int = 0
) -> CoefficientsPart:
    """`first` is 1 for a fit that has no intercept."""
    matrix, estimable = coded(model, variance)[first:], model.coding.estimable[first:]
    contrasts, known = contrast_rows(model, request.contrasts)
    if first:
        known &= [
            all(part.term != model.coding.rows[0][0] for part in each.weights) for each in request.contrasts
        ] or True
    warnings += not_estimable("contrasts", known)
    values, errors = combine(contrasts, known, estimates[: model.size], variance.matrix[: model.size, : model.size])
    columns = estimate_columns(matrix, estimable, estimates, variance, request.confidence)
    rows = labelled(Coefficient, model.coding.rows[first:], **columns)
    if lost := [row_name((row.term, row.level)) for row in rows if row.estimate is not None and row.std_error is None]:
        message = f"The {variance.kind} errors of {listed(lost)} are 0 by construction, so they are null."
        warnings.append(Notice(code="zero_std_error", message=message))
    return CoefficientsPart(
        coefficients=rows,
        covariance_matrix=covariance_rows(matrix, estimable, variance.total) if request.covariance_matrix else None,
        contrasts=contrast_tests(request.contrasts, values, errors, request.confidence),
        coding=request.coding,
        confidence=request.confidence,
        covariance=variance.kind,
        clusters=variance.clusters,
        standard_errors=f"{variance.description}.",
        parameters=len(estimates),
    )


def shared_parts(
    problem: FitProblem, solution: Optimum, variance: Variance, best: Optimum | None, first: int = 0
) -> SharedParts:
    """`solution` holds the estimates to report, and `best` the maximum, if there is one."""
    table, n, size = problem.tabulation, problem.sample.n, len(solution.estimates)
    problem.warnings[:0] = table_warnings(table, table.bounds)
    value = np.nan if problem.noise_sd else solution.state.value
    if problem.noise_sd:
        message = (
            "The counts carry privacy noise, which the standard errors include. The log-likelihood, AIC, BIC and the "
            "goodness-of-fit test are not valid under noise and are null, and the other tests are Wald tests."
        )
        problem.warn(Notice(code="noisy_counts", message=message))
    convergence = Convergence(
        iterations=solution.iterations,
        largest_gradient=finite(np.abs(solution.gradient).max()),
        condition_number=finite(solution.condition),
    )
    return SharedParts(
        outcome=table.outcome,
        n=n,
        log_likelihood=finite(value),
        aic=finite(2 * size - 2 * value),
        bic=finite(size * np.log(n) - 2 * value),
        convergence=convergence,
        **coefficients_part(problem.model, problem.request, solution.estimates, variance, problem.warnings, first),
        **tests_part(problem, best, solution.coefficients, variance),
    )
