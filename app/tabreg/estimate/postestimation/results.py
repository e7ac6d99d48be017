"""The parts that every likelihood fit's result has. Each is typed with the names of its fields in the document."""

from typing import Literal, TypedDict, cast

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.fit import Coefficient, ContrastTest, FitRequest
from tabreg.documents.likelihood import Convergence, Covariance, Reconstruction
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.model import Model, row_name
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.hypotheses import TestsPart, tests_part
from tabreg.estimate.postestimation.inference import (
    contrast_rows,
    contrast_tests,
    covariance_rows,
    finite,
    labelled,
    not_estimable,
    table_warnings,
)
from tabreg.estimate.postestimation.scale import at_unit_scale
from tabreg.estimate.postestimation.variance import POSITIVE, Variance


class CoefficientsPart(TypedDict):
    coefficients: list[Coefficient]
    covariance_matrix: list[list[float | None]] | None
    contrasts: list[ContrastTest]
    coding: Literal["weighted", "reference", "sum"]
    confidence: float
    covariance: Covariance
    clusters: int | None
    df_inference: float | None
    standard_errors: str
    parameters: int


class SharedParts(CoefficientsPart, TestsPart):
    outcome: str | None
    n: float
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    convergence: Convergence
    reconstruction: Reconstruction | None


class SigmaPart(TypedDict):
    sigma: float
    sigma_std_error: float | None
    sigma_ci_low: float | None
    sigma_ci_high: float | None


def sigma_of(solution: Optimum) -> tuple[float, Floats]:
    """A σ that is the first ancillary parameter, and its gradient."""
    return solution.ancillary[0], np.eye(1, len(solution.estimates), solution.likelihood.width)[0]


def sigma_part(problem: FitProblem, sigma: float, gradient: Floats, variance: Variance) -> SigmaPart:
    """Its interval is made on the log scale."""
    columns = variance.interval(np.array([sigma]), gradient[None], problem.request.confidence, POSITIVE)
    error, low, high = (finite(columns[name][0]) for name in ("std_error", "ci_low", "ci_high"))
    if error is None and variance.kind != "classical":
        problem.warn(_zero_errors(variance, ["sigma"]))
    return SigmaPart(sigma=sigma, sigma_std_error=error, sigma_ci_low=low, sigma_ci_high=high)


def _zero_errors(variance: Variance, names: list[str]) -> Notice:
    message = f"The {variance.kind} errors of {listed(names)} are 0 by construction, so they are null."
    return Notice(code="zero_std_error", message=message)


def coefficients_part(
    model: Model, request: FitRequest, estimates: Floats, variance: Variance, warnings: list[Notice], first: int = 0
) -> CoefficientsPart:
    """`first` is 1 for a fit that has no intercept."""
    gradients = variance.coded(model.coding.matrix)
    values = model.coding.matrix @ estimates[: model.size]
    matrix, estimable = gradients[first:], model.coding.estimable[first:]
    contrasts, known = contrast_rows(model, request.contrasts)
    if first:
        known &= [
            all(part.term != model.coding.rows[0][0] for part in each.weights) for each in request.contrasts
        ] or True
    warnings += not_estimable("contrasts", known)
    sums = np.where(known, contrasts @ values, np.nan)
    errors = variance.errors(contrasts @ gradients) + 0 * sums
    columns = variance.tested(np.where(estimable, values[first:], np.nan), matrix, request.confidence)
    rows = labelled(Coefficient, model.coding.rows[first:], **columns)
    if lost := [row_name((row.term, row.level)) for row in rows if row.estimate is not None and row.std_error is None]:
        warnings.append(_zero_errors(variance, lost))
    return CoefficientsPart(
        coefficients=rows,
        covariance_matrix=covariance_rows(matrix, estimable, variance.total) if request.covariance_matrix else None,
        contrasts=contrast_tests(request.contrasts, sums, errors, request.confidence, variance.df),
        coding=request.coding,
        confidence=request.confidence,
        covariance=cast(Covariance, variance.kind),
        clusters=variance.clusters,
        df_inference=variance.df,
        standard_errors=f"{variance.description}.",
        parameters=len(estimates),
    )


def shared_parts(
    problem: FitProblem, solution: Optimum, variance: Variance, best: Optimum | None, first: int = 0
) -> SharedParts:
    """`solution` holds the estimates to report, and `best` the maximum, if there is one."""
    table, n, size = problem.tabulation, problem.sample.n, solution.degrees_of_freedom
    reconstruction = problem.origin.description() if problem.origin else None
    problem.warnings[:0] = reconstruction.notices() if reconstruction else []
    problem.warnings[:0] = table_warnings(problem.published, table.bounds)
    value = np.nan if problem.is_private or table.is_weighted else solution.log_likelihood
    if problem.is_private:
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
    reported = at_unit_scale(problem.scale if first else None, solution.estimates, variance)
    coefficients = coefficients_part(problem.model, problem.request, *reported, problem.warnings, first)
    coefficients["parameters"] = round(size)
    return SharedParts(
        outcome=table.outcome,
        # Counts that were made to agree do not add up to a whole number.
        n=round(n) if problem.origin and float(problem.published.people).is_integer() else n,
        log_likelihood=finite(value),
        aic=finite(2 * size - 2 * value),
        bic=finite(size * np.log(n) - 2 * value),
        convergence=convergence,
        reconstruction=reconstruction,
        **coefficients,
        **tests_part(problem, best, solution.coefficients, variance),
    )
