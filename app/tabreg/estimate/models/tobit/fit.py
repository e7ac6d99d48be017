"""Tobin's fit of an outcome with a lower limit, an upper limit, or both."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Coefficient
from tabreg.documents.likelihood import GoodnessOfFit, MarginalEffect, Prediction, StartingValue, TobitFit, TobitRequest
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.censored import Censored, censor, read_limits, tobin_start
from tabreg.estimate.families.responses import LimitedResponder
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.problem import FitProblem, pose, solve, tabulation_of
from tabreg.estimate.likelihood.sample import informative, read_intervals
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.tobit.uncensored import with_moments
from tabreg.estimate.postestimation.covariance import Variance, variance_of
from tabreg.estimate.postestimation.goodness import Placed, compare, unavailable
from tabreg.estimate.postestimation.inference import combine, finite, labelled, wald_columns
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import coded, shared_parts

_STATES = ("at lower limit", "not at a limit", "at upper limit")


@np.errstate(all="ignore")
def fit_tobit(request: TobitRequest, limits: Limits = DEFAULT_LIMITS) -> TobitFit:
    problem, family = _pose(request, Clock(limits))
    problem, solution = solve(problem)
    sample, variance = problem.sample, variance_of(problem, solution)
    at_lower, at_upper = np.isinf(sample.lower), np.isinf(sample.upper)
    if not at_lower.any() and not at_upper.any():
        message = (
            "No case is at a limit, so this is least squares. Rows at a limit have one null bound; or give `limits`."
        )
        problem.warn(Notice(code="nothing_censored", message=message))
    shared = shared_parts(problem, solution, variance, solution)
    normalized, starting_values = _normalized(problem, solution, variance)
    predictions, marginal_effects = _responses(problem, request, family, solution, variance)
    return TobitFit(
        **shared,
        normalized=normalized,
        starting_values=starting_values,
        predictions=predictions,
        marginal_effects=marginal_effects,
        sigma=solution.ancillary[0],
        sigma_std_error=finite(np.sqrt(variance.matrix[-1, -1])),
        n_lower=sample.count @ at_lower,
        n_upper=sample.count @ at_upper,
        n_uncensored=sample.where(~at_lower & ~at_upper).n,
        goodness_of_fit=_goodness(problem, request, family, solution),
        warnings=problem.warnings,
    )


def _pose(request: TobitRequest, clock: Clock) -> tuple[FitProblem, Censored]:
    table, warnings = tabulation_of(request, clock), list[Notice]()
    if table.noise or any(each is not None for each in table.pool or []):
        raise InputError("unsupported_method", "A Tobit fit needs counts with no privacy noise and no `pool`.")
    rows = read_intervals(table)
    family = Censored(NORMAL, logged=False, scaled=True, limits=read_limits(request.limits, rows))
    if request.limits:
        stated = np.array([[request.limits.lower is not None], [request.limits.upper is not None]])
        rows = censor(rows, np.where(stated, family.limits, np.nan))
    if request.uncensored is None:
        return pose(request, table, family, informative(rows, False, warnings), clock, warnings), family
    if request.cluster or request.covariance != "classical" or request.marginal_effects or request.drop_separated:
        detail = (
            "Sandwich errors, marginal effects and `drop_separated` need the non-limit cases cell by cell: give rows "
            "with `mean` and `variance` in place of `uncensored`."
        )
        raise InputError("needs_cells", detail)
    rows = informative(rows, False, warnings) if rows.n else rows.where(rows.count > 0)
    if rows.exact.any():
        raise InputError("invalid_moments", "Give the non-limit cases once: as rows, or as `uncensored`.")
    sample, model, design = with_moments(request, table, rows, request.uncensored, clock.limits, warnings)
    return FitProblem(request, table, family, sample, model, design, clock, [*warnings, *model.warnings]), family


def _normalized(
    problem: FitProblem, solution: Optimum, variance: Variance
) -> tuple[list[Coefficient], list[StartingValue]]:
    """Tobin's own parameters β/σ and 1/σ, at the maximum and at his starting values."""
    coding, sigma = problem.model.coding, solution.ancillary[0]
    rows, estimable = [*coding.rows, ("1/sigma", None)], np.append(coding.estimable, True)
    matrix = np.vstack([coded(problem.model, variance), np.zeros(len(solution.estimates))])

    def normalized(estimates: Floats) -> Floats:
        return np.asarray(np.where(estimable, np.append(matrix[:-1] @ estimates, 1) / estimates[-1], np.nan))

    values = normalized(solution.estimates)
    matrix[:, -1] = -np.nan_to_num(values)
    errors = combine(matrix / sigma, estimable, solution.estimates, variance.matrix)[1]
    matrix[:, -1] = 0
    starts = normalized(tobin_start(problem.sample, problem.design))
    columns = wald_columns(values, errors, problem.request.confidence)
    return labelled(Coefficient, rows, **columns), labelled(StartingValue, rows, estimate=starts)


def _responses(
    problem: FitProblem, request: TobitRequest, family: Censored, solution: Optimum, variance: Variance
) -> tuple[list[Prediction], list[MarginalEffect]]:
    own = _shared(family.limits)
    if stated := request.predict_limits:
        lower, upper = np.array([stated.lower, stated.upper], np.float64)
        own = np.array([[np.fmax(lower, -np.inf)], [np.fmin(upper, np.inf)]])
    scheme = Scheme.of(own[np.isfinite(own)] if request.cut_points is None else np.array(request.cut_points))
    responder = LimitedResponder(family, solution.ancillary[0], scheme, request.quantiles, own)
    predictor = Predictor.of(problem, solution.estimates, variance.matrix, responder)
    each_row = replace(responder, quantiles=[], limits=family.limits_of(problem.sample))
    return predictor.predictions(), replace(predictor, responder=each_row).marginal_effects(problem)


def _shared(limits: Floats) -> Floats:
    """Each side's limit if all rows have the same one, and otherwise NaN."""
    return np.where((limits == limits[:, :1]).all(axis=1, keepdims=True), limits[:, :1], np.nan)


def _goodness(problem: FitProblem, request: TobitRequest, family: Censored, solution: Optimum) -> GoodnessOfFit | None:
    """Of the counts at the limits. The estimates rest on more than those, so no degrees of freedom are taken off."""
    if request.uncensored is not None:
        unavailable(problem, "`uncensored` does not say how many non-limit cases each cell has")
        return None
    sample, limits = problem.sample, family.limits_of(problem.sample)
    sides = np.array([np.isfinite(side).any() for side in limits])
    if np.isnan(limits).any() or (limits[0] >= limits[1]).any() or not sides.any():
        unavailable(problem, "the limits of the non-limit rows are not known: `limits` gives them")
        return None
    labels = [label for label, shown in zip(_STATES, (sides[0], True, sides[1]), strict=True) if shown]
    shared = _shared(limits)[sides, 0]
    state = int(sides[0]) - np.isinf(sample.lower).astype(np.intp) + np.isinf(sample.upper)
    eta = problem.design.dot(solution.coefficients)
    cuts, shifts = family.standardise(limits[sides], eta, solution.ancillary)
    return compare(problem, solution, Scheme(shared, labels), Placed(NORMAL, state, state, cuts, shifts), 0)
