"""Tobin's fit of an outcome with a lower limit, an upper limit, or both."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Coefficient
from tabreg.documents.likelihood import GoodnessOfFit, Prediction, Quantile
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.tobit import StartingValue, TobitFit, TobitLimits, TobitRequest
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.censored import Censored, censor, read_limits, tobin_start
from tabreg.estimate.families.responses import LimitedResponder
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.problem import FitProblem, pose, solve, tabulation_of
from tabreg.estimate.likelihood.sample import bracket_label, informative, read_intervals
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.models.tobit.uncensored import with_moments
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.goodness import Placed, compare, unavailable
from tabreg.estimate.postestimation.inference import finite, labelled
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import shared_parts, sigma_of, sigma_part
from tabreg.estimate.postestimation.scale import scale_part
from tabreg.estimate.postestimation.variance import POSITIVE, Variance

_STATES = ("at lower limit", "not at a limit", "at upper limit")
_PRECISION = ("1/sigma", None)


@np.errstate(all="ignore")
def fit_tobit(request: TobitRequest, limits: Limits = DEFAULT_LIMITS) -> TobitFit:
    problem, family = posed(request, Clock(limits))
    problem, solution = with_scale(*solve(problem), request.scale_terms)
    sample, variance = problem.sample, variance_of(problem, solution)
    at_lower, at_upper = np.isinf(sample.lower), np.isinf(sample.upper)
    if not at_lower.any() and not at_upper.any():
        message = (
            "No case is at a limit, so this is least squares. Rows at a limit have one null bound; or give `limits`."
        )
        problem.warn(Notice(code="nothing_censored", message=message))
    shared = shared_parts(problem, solution, variance, solution)
    responder = responder_of(request, family, solution.ancillary[0])
    predictor = Predictor.of(problem, solution.estimates, variance, responder)
    each_row = replace(responder, quantiles=[], gives_gini=False, limits=family.limits_of(sample))
    return TobitFit(
        **shared,
        normalized=normalized_of(problem, solution.estimates, variance),
        starting_values=_starting_values(problem),
        predictions=recorded(predictor.predictions(), responder),
        marginal_effects=replace(predictor, responder=each_row).marginal_effects(problem),
        **sigma_part(problem, *sigma_of(solution), variance),
        **scale_part(problem, solution.estimates, variance, solution, sigma_of(solution)),
        n_lower=sample.count @ at_lower,
        n_upper=sample.count @ at_upper,
        n_uncensored=sample.where(~at_lower & ~at_upper).n,
        goodness_of_fit=_goodness(problem, request, family, solution),
        warnings=problem.warnings,
    )


def posed(request: TobitRequest, clock: Clock) -> tuple[FitProblem, Censored]:
    if request.tables is not None:
        raise InputError(
            "wrong_layout", "A Tobit fit needs the layout `cells`, or to be declared in the spec's `models`."
        )
    table = tabulation_of(request, clock)
    warnings: list[Notice] = []
    if table.noise or any(each is not None for each in table.pool or []):
        raise InputError("unsupported_method", "A Tobit fit needs counts with no privacy noise and no `pool`.")
    rows = read_intervals(table)
    asked, kept = request.limits or TobitLimits(), table.limits or TobitLimits()
    limits = TobitLimits(
        lower=kept.lower if asked.lower is None else asked.lower,
        upper=kept.upper if asked.upper is None else asked.upper,
    )
    family = Censored(
        NORMAL, logged=False, scaled=True, limits=read_limits(limits if request.limits or table.limits else None, rows)
    )
    # A release is already censored, and rounding may have put one of its means on a limit.
    cutting = asked if table.rounding else limits
    if (stated := np.array([[cutting.lower is not None], [cutting.upper is not None]])).any():
        rows = censor(rows, np.where(stated, family.limits, np.nan))
    if request.uncensored is None:
        return pose(request, table, family, informative(rows, False, warnings), clock, warnings), family
    is_sandwich = request.covariance_kind != "classical"
    if is_sandwich or request.marginal_effects or request.drop_separated or request.scale_terms:
        detail = (
            "Sandwich errors, marginal effects, `scale_terms` and `drop_separated` need the non-limit cases cell by "
            "cell: give rows with `mean` and `variance` in place of `uncensored`."
        )
        raise InputError("needs_cells", detail)
    rows = informative(rows, False, warnings) if rows.n else rows.where(rows.count > 0)
    if rows.exact.any():
        raise InputError("invalid_moments", "Give the non-limit cases once: as rows, or as `uncensored`.")
    sample, model, design = with_moments(request, table, rows, request.uncensored, clock.limits, warnings)
    return FitProblem(request, table, family, sample, model, design, clock, [*warnings, *model.warnings]), family


def _normalize(problem: FitProblem, estimates: Floats) -> Floats:
    """Tobin's own parameters, β/σ and 1/σ."""
    coding, size = problem.model.coding, problem.model.size
    coefficients = np.where(coding.estimable, coding.matrix @ estimates[:size], np.nan)
    return np.asarray(np.append(coefficients, 1) / estimates[size])


def normalized_of(problem: FitProblem, estimates: Floats, variance: Variance) -> list[Coefficient]:
    coding, size = problem.model.coding, problem.model.size
    values = _normalize(problem, estimates)
    gradients = np.pad(variance.coded(coding.matrix), ((0, 1), (0, 0)))
    gradients[:, size] = -np.nan_to_num(values)
    gradients /= estimates[size]
    columns = variance.tested(values, gradients, problem.request.confidence)
    for name, column in variance.interval(values[-1:], gradients[-1:], problem.request.confidence, POSITIVE).items():
        columns[name][-1:] = column
    return labelled(Coefficient, [*coding.rows, _PRECISION], **columns)


def _starting_values(problem: FitProblem) -> list[StartingValue]:
    starts = _normalize(problem, tobin_start(problem.sample, problem.design))
    return labelled(StartingValue, [*problem.model.coding.rows, _PRECISION], estimate=starts)


def responder_of(request: TobitRequest, family: Censored, sigma: float) -> LimitedResponder:
    own = _shared(family.limits)
    if stated := request.predict_limits:
        lower, upper = np.array([stated.lower, stated.upper], np.float64)
        own = np.array([[np.fmax(lower, -np.inf)], [np.fmin(upper, np.inf)]])
    cuts = own[np.isfinite(own)] if request.cut_points is None else np.array(request.cut_points)
    scheme = Scheme.of(cuts)
    if len(cuts):
        # The cases at a limit are recorded on it.
        scheme.labels[0] = bracket_label(-np.inf, cuts[0], "right" if cuts[0] == own[0, 0] else None)
        scheme.labels[-1] = bracket_label(cuts[-1], np.inf, "left" if cuts[-1] == own[1, 0] else None)
    return LimitedResponder(family, NORMAL, sigma, scheme, request.quantiles, own, gives_gini=True)


def recorded(predictions: list[Prediction], responder: LimitedResponder) -> list[Prediction]:
    for prediction in predictions:
        prediction.quantiles = [_recorded(quantile, *responder.limits[:, 0]) for quantile in prediction.quantiles]
    return predictions


def _recorded(latent: Quantile, lower: float, upper: float) -> Quantile:
    """A quantile beyond a limit is the limit. It then has no standard error, but its interval may reach inside."""
    figures = np.clip(np.array([latent.estimate, latent.ci_low, latent.ci_high], np.float64), lower, upper)
    value, low, high = map(finite, figures)
    error = latent.std_error if value == latent.estimate else None
    return Quantile(probability=latent.probability, estimate=value, std_error=error, ci_low=low, ci_high=high)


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
    if problem.scale is not None:
        cuts = (cuts - shifts) / problem.scale_ratios(solution.estimates) + shifts
    return compare(problem, solution, Scheme(shared, labels), Placed(NORMAL, state, state, cuts, shifts), 0)
