"""Logit, probit, complementary log-log and Poisson fits."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Coefficient, Point
from tabreg.documents.glm import LINKS, GlmFit, GlmLink, GlmRequest, Ratio
from tabreg.documents.likelihood import Estimate, Prediction
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.exponential import Exponential, Poisson
from tabreg.estimate.families.responses import MEAN, QUANTILES, Response
from tabreg.estimate.families.table import GLM_FAMILIES
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.problem import FitProblem, pose, solve
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.glm.goodness import total_goodness
from tabreg.estimate.models.glm.outcomes import read_exposure, read_outcomes
from tabreg.estimate.models.glm.two_way import layout_of, pearson_statistic
from tabreg.estimate.models.reconstruction.source import source_of
from tabreg.estimate.outcome import with_chosen_outcome
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.inference import finite, labelled
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import shared_parts

RATIOS: dict[GlmLink, Literal["odds", "hazard", "rate"]] = {"logit": "odds", "cloglog": "hazard", "log": "rate"}
# A dispersion gets a warning if it makes the errors 10% too small, and is too large for chance at this level.
_OVERDISPERSED = 1.1**2
_DISPERSION_LEVEL = 0.01


@np.errstate(all="ignore")
def fit_glm(request: GlmRequest, limits: Limits = DEFAULT_LIMITS) -> GlmFit:
    clock = Clock(limits)
    link = request.link or LINKS[request.family][0]
    family = GLM_FAMILIES[link]
    request = with_chosen_outcome(request, needs_mean=request.family == "poisson")
    source = source_of(request, partial(layout_of, request), clock)
    request, warnings = source.request, source.warnings
    outcomes = read_outcomes(request, source.table, warnings)
    table, sample = outcomes.table, outcomes.sample
    _require_variances(request, sample)
    if isinstance(family, Poisson) and request.exposure is not None:
        family = family.exposed(read_exposure(request.exposure, table, sample))
        request = _without_exposure(request, table)
    problem, solution = solve(pose(request, table, family, sample, clock, warnings, source.origin))
    offset = family.offset(problem.sample)
    eta = problem.design.dot(solution.coefficients) + offset
    dispersion = dispersion_of(problem, request, np.exp(eta)) if isinstance(family, Poisson) else None
    variance = variance_of(problem, _with_spreads(family, solution, dispersion), dispersion or 1.0)
    parts = shared_parts(problem, solution, variance, solution)
    if not outcomes.has_likelihood or (request.tables and isinstance(family, Poisson)):
        parts["log_likelihood"] = parts["null_log_likelihood"] = parts["aic"] = parts["bic"] = None
        problem.warn(_no_likelihood())
    predictor = Predictor.of(problem, solution.estimates, variance, MeanResponder(family))
    return GlmFit(
        **parts,
        family=request.family,
        link=link,
        event=outcomes.event,
        exposure=request.exposure,
        sigma=None,
        ratio=RATIOS.get(link),
        ratios=ratios_of(parts["coefficients"]) if link in RATIOS else [],
        dispersion=dispersion,
        goodness_of_fit=total_goodness(problem, family, solution, eta, outcomes.event),
        predictions=mean_predictions(predictor, request, family),
        marginal_effects=replace(predictor, responder=MeanResponder(family, offset)).marginal_effects(problem),
        warnings=problem.warnings,
    )


def _require_variances(request: GlmRequest, sample: Sample) -> None:
    if request.covariance == "robust" and request.cluster is None and np.isnan(sample.variance).any():
        detail = "Robust errors need the `variance` of each row that has several cases, which this table does not give."
        raise InputError("missing_variance", detail)


def _with_spreads(family: Exponential, solution: Optimum, dispersion: float | None) -> Optimum:
    """Design-based errors need each row's variance. Where the table has none, it is the quasi-Poisson model's."""
    sample = solution.likelihood.sample
    if dispersion is None or not np.isnan(sample.variance).any():
        return solution
    assumed = replace(sample, variance=dispersion * family.variance(sample.lower))
    likelihood = family.likelihood(assumed, solution.likelihood.design, solution.estimates)
    return replace(solution, likelihood=likelihood)


def _without_exposure(request: GlmRequest, table: Tabulation) -> GlmRequest:
    """The exposure is a term only if `terms` names it."""
    if request.terms is not None:
        return request
    return request.model_copy(update={"terms": [name for name in table.covariates if name != request.exposure]})


def _no_likelihood() -> Notice:
    message = (
        "The log-likelihood, AIC and BIC need each case's own outcome, and are null. The estimates, errors and tests "
        "need only the means."
    )
    return Notice(code="no_likelihood", message=message)


def ratios_of(coefficients: list[Coefficient]) -> list[Ratio]:
    figures = [(row.estimate, row.std_error, row.ci_low, row.ci_high) for row in coefficients]
    value, error, low, high = np.array(figures, np.float64).T
    rows = [(row.term, row.level) for row in coefficients]
    ratio = np.exp(value)
    return labelled(Ratio, rows, estimate=ratio, std_error=ratio * error, ci_low=np.exp(low), ci_high=np.exp(high))


def dispersion_of(problem: FitProblem, request: GlmRequest, means: Floats) -> float | None:
    """Σ(y − μ)²/μ over the cases, divided by n − p."""
    sample = problem.sample
    df = sample.n - problem.model.size
    if request.tables is None:
        pearson = float(sample.count @ ((sample.variance + (sample.lower - means) ** 2) / means))
    else:
        pearson = np.nan if request.exposure else pearson_statistic(request.tables, sample, means)
    dispersion = pearson / df if df > 0 else np.nan
    is_large = dispersion > _OVERDISPERSED and special.chdtrc(df, pearson) < _DISPERSION_LEVEL
    if is_large and request.covariance_kind == "classical":
        message = (
            f"The counts vary {dispersion:.3g} times as much as Poisson counts, so the true errors are about "
            f"{np.sqrt(dispersion):.2g} times these, and the tests overstate. Robust errors allow for that, and "
            "need `cells` or a release with a `design`."
        )
        problem.warn(Notice(code="overdispersed", message=message))
    return finite(dispersion)


@dataclass(frozen=True)
class MeanResponder:
    """The only figure is the mean, which for a binomial outcome is the event's probability."""

    family: Exponential
    offset: Floats | None = None

    @property
    def scheme(self) -> Scheme:
        return Scheme(np.zeros(0), [], has_bounds=False)

    @property
    def quantiles(self) -> list[float]:
        return []

    @property
    def mean_range(self) -> tuple[float, float]:
        return 0.0, np.inf if isinstance(self.family, Poisson) else 1.0

    @property
    def quantile_range(self) -> tuple[float, float]:
        return self.mean_range

    def __call__(self, eta: Floats, weights: Floats, rows: slice, ratios: Floats) -> Response:
        mean, slope = self.family.mean(eta if self.offset is None else eta + self.offset[rows])
        values, by_eta = np.full(QUANTILES, np.nan), np.zeros((QUANTILES, len(eta)))
        values[MEAN] = mean @ weights
        by_eta[MEAN] = slope * weights
        return Response(values, by_eta, np.zeros((QUANTILES, 0)), np.zeros_like(by_eta))


def mean_predictions(predictor: Predictor, request: GlmRequest, family: Exponential) -> list[Prediction]:
    """The mean's interval is that of η put through the link, as in R's and Stata's manuals."""
    predictions = predictor.predictions()
    for prediction, point in zip(predictions, request.predict, strict=True):
        linear = prediction.linear_predictor
        eta = np.array([linear.estimate, linear.ci_low, linear.ci_high], np.float64)
        eta += np.log(_exposure_at(point, request.exposure))
        means, slopes = family.mean(eta)
        prediction.linear_predictor = _estimate(eta, linear.std_error)
        if prediction.mean is not None:
            prediction.mean = _estimate(means, linear.std_error and slopes[0] * linear.std_error)
    return predictions


def _estimate(figures: Floats, error: float | None) -> Estimate:
    value, low, high = map(finite, figures)
    return Estimate(estimate=value, std_error=error and finite(error), ci_low=low, ci_high=high)


def _exposure_at(point: Point, name: str | None) -> float:
    """A point with no exposure predicts the rate."""
    exposure = 1.0 if name is None else point.get(name, 1.0)
    if isinstance(exposure, str) or exposure <= 0:
        raise InputError("invalid_prediction", f"In `predict`, the exposure {name!r} must be a number above 0.")
    return exposure
