"""What a fit with a free F reports of it: its errors, its tails, and the test of the normal."""

from dataclasses import replace
from typing import Literal, TypedDict

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.likelihood import ChiSquareTest, Prediction
from tabreg.documents.shape import FreeDistribution, Tail, TailPart
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.families.free.family import FreeLikelihood
from tabreg.estimate.families.free.law import FreeLaw, outermost
from tabreg.estimate.families.free.smoothing import departures
from tabreg.estimate.likelihood.engine import Optimum, solve_positive
from tabreg.estimate.models.grouped.shape import Shaped
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.hypotheses import chi_square, compares_likelihoods, wald_test
from tabreg.estimate.postestimation.inference import finite
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.variance import POSITIVE, Variance

_SIDES: tuple[Literal["lower", "upper"], ...] = ("lower", "upper")
# Wald's test takes the smoothest departures from the normal: about skewness, kurtosis and the next.
_SMOOTHEST = 3
# A departure with less than this share of the first one's information is one that the brackets cannot show.
_UNSEEN = 1e-3


class FreePart(TypedDict):
    free: FreeDistribution | None
    normality_test: ChiSquareTest | None


def _prior_variance(solution: Optimum) -> Floats:
    """With H + P the penalised information: (H + P)⁻¹P(H + P)⁻¹, the part of its inverse that is not from sampling."""
    likelihood = solution.likelihood
    assert isinstance(likelihood, FreeLikelihood)
    jacobian = likelihood.estimates(solution.state.parameters)[1]
    bread = solve_positive(solution.information, jacobian.T)[likelihood.shapes]
    return np.asarray(bread.T @ likelihood.precision @ bread)


def free_variance(shaped: Shaped, solution: Optimum) -> Variance:
    """The Bayesian covariance of Wahba (1983, JRSS B 45, 133–150), which allows for the bias of smoothing."""
    variance = variance_of(shaped.problem, solution)
    total = variance.total.copy()
    if variance.kind != "classical":
        total[: len(solution.estimates), : len(solution.estimates)] += _prior_variance(solution)
    description = f"{variance.description}, with the doubt about the distribution's shape and tails"
    return replace(variance, total=total, description=description)


def free_part(shaped: Shaped, solution: Optimum, variance: Variance) -> FreePart:
    if shaped.free is None or shaped.best is None:
        return FreePart(free=None, normality_test=None)
    likelihood, problem = solution.likelihood, shaped.problem
    assert isinstance(likelihood, FreeLikelihood)
    rates = FreeLaw.at(likelihood, solution.state, shaped.free.rates).rates / likelihood.sigma
    gradients = rates[:, None] * np.eye(2, likelihood.shapes.stop, likelihood.shapes.stop - 2)
    ends = variance.interval(rates, gradients, problem.request.confidence, POSITIVE)
    kind: Literal["pareto", "exponential"] = "pareto" if shaped.base.logged else "exponential"
    tails = [
        Tail(side=side, kind=kind, rate=rate, ci_low=finite(low), ci_high=finite(high))
        for side, rate, low, high in zip(_SIDES, rates, ends["ci_low"], ends["ci_high"], strict=True)
    ]
    if compares_likelihoods(problem, variance):
        # The degrees of freedom are rounded up, with one more for the choice of the smoothing.
        gain = shaped.best.log_likelihood - shaped.free.normal.log_likelihood
        test = chi_square("likelihood_ratio", 2 * gain, int(np.ceil(shaped.free.departure)) + 1)
    else:
        test = _wald_normality(shaped, shaped.best)
    if test.statistic is None:
        problem.warn(Notice(code="no_test", message="The test of the normal is null: there are too few clusters."))
    free = FreeDistribution(effective_parameters=shaped.free.departure, smoothing=likelihood.smoothing, tails=tails)
    return FreePart(free=free, normality_test=test)


def _wald_normality(shaped: Shaped, best: Optimum) -> ChiSquareTest:
    """The penalty shrinks a departure and its sampling error alike, so their ratio does not depend on the smoothing."""
    likelihood = best.likelihood
    assert isinstance(likelihood, FreeLikelihood)
    sizes, axes, _ = departures(likelihood, likelihood.gauss_newton(best.state)[1], best.gradient)
    axes = axes[:, sizes > _UNSEEN * sizes[-1]][:, -_SMOOTHEST:]
    rows = axes.T @ np.diff(np.eye(len(best.estimates))[likelihood.log_slopes], axis=0)
    variance = free_variance(shaped, best)
    sampling = variance.matrix - _prior_variance(best)
    return wald_test(rows, best.estimates, replace(variance, classical=sampling, total=sampling))


def _outer_cuts(shaped: Shaped, sigma: float) -> Floats:
    brackets = shaped.problem.sample.brackets
    ends = shaped.base.transform(np.array([brackets.lower, brackets.upper])) / sigma
    found = outermost(np.where(np.isfinite(ends), ends, ends[::-1]))
    nearest: Codes = np.abs(shaped.base.transform(brackets.cuts) / sigma - found[:, None]).argmin(axis=1)
    return brackets.cuts[nearest]


def add_tail_parts(shaped: Shaped, solution: Optimum, predictor: Predictor, predictions: list[Prediction]) -> None:
    """Moving a tail's cases to its bound takes ∫(1 − F) dy or −∫F dy from the mean, and ∫F(1 − F) dy from G·mean."""
    responder = shaped.responder(solution.likelihood, solution.state)
    if not isinstance(responder.law, FreeLaw) or not predictions:
        return
    base = shaped.base
    bounds = _outer_cuts(shaped, responder.sigma)
    rows, columns, _ = predictor.points([])
    scales = responder.sigma * np.exp(columns @ predictor.scale_slopes)
    for prediction, eta, sigma in zip(predictions, rows @ solution.coefficients, scales, strict=True):
        if prediction.linear_predictor.estimate is None:
            continue
        mean, gini = (
            np.nan if each is None else np.float64(each.estimate) for each in (prediction.mean, prediction.gini)
        )
        unit = np.exp(eta) if base.logged else sigma
        for at, z in enumerate((base.transform(bounds) - eta) / sigma):
            probability, excess, spread = responder.law.beyond(at, z, sigma if base.logged else None)
            of_gini = gini - (gini * mean - unit * spread) / (mean - unit * excess)
            figures = {"probability": probability, "of_mean": unit * excess, "of_gini": of_gini}
            parts = {name: finite(value) for name, value in figures.items()}
            prediction.tails.append(TailPart(side=_SIDES[at], bound=bounds[at], **parts))
