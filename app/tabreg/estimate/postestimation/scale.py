"""The coefficients of log σ, and the test that they are all 0."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.fit import Coefficient
from tabreg.documents.likelihood import ChiSquareTest
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.scale import ScaleDesign
from tabreg.estimate.families.heteroscedastic import Heteroscedastic
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.maximum import maximise
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.hypotheses import chi_square, compares_likelihoods, wald_test
from tabreg.estimate.postestimation.inference import labelled
from tabreg.estimate.postestimation.variance import Variance

# exp(300) still has a finite square, which a variance needs.
_LARGEST_LOG = 300


class ScalePart(TypedDict):
    scale_coefficients: list[Coefficient]
    scale_test: ChiSquareTest | None


def scale_part(
    problem: FitProblem,
    estimates: Floats,
    variance: Variance,
    best: Optimum | None,
    sigma: tuple[float, Floats] | None,
) -> ScalePart:
    """`sigma` is the geometric mean of the scales, with its gradient. An ordinal fit has none, and so no intercept."""
    if (scale := problem.scale) is None:
        return ScalePart(scale_coefficients=[], scale_test=None)
    coding = scale.model.coding
    slopes = np.eye(len(estimates))[-scale.size :]
    gradients = scale.coded @ slopes
    values = gradients @ estimates
    if sigma is not None:
        values += coding.matrix[:, 0] * np.log(sigma[0])
        gradients += np.outer(coding.matrix[:, 0], sigma[1] / sigma[0])
    shown = slice(int(sigma is None), None)
    values = np.where(coding.estimable, values, np.nan)
    columns = variance.tested(values[shown], gradients[shown], problem.request.confidence)
    if best is not None and isinstance(problem.family, Heteroscedastic) and compares_likelihoods(problem, variance):
        constant = maximise(problem.family.base, problem.sample, problem.design, problem.clock)
        test = chi_square("likelihood_ratio", 2 * (best.state.value - constant.state.value), scale.size)
    else:
        test = wald_test(slopes, estimates, variance)
    return ScalePart(scale_coefficients=labelled(Coefficient, coding.rows[shown], **columns), scale_test=test)


def at_unit_scale(scale: ScaleDesign | None, estimates: Floats, variance: Variance) -> tuple[Floats, Variance]:
    """An ordinal fit's estimates in the units that it reports: those of σ where the coding's effects are all 0.

    The fit itself is in units of the geometric mean of σ, so that its tests do not depend on the coding.
    """
    if scale is None:
        return estimates, variance
    own = len(estimates) - scale.size
    log_sigma = scale.coded[0] @ estimates[own:]
    if not abs(log_sigma) < _LARGEST_LOG:
        detail = "An ordinal fit has σ = 1 where its `scale_terms` are 0, which is too far from the data. Centre them."
        raise InputError("invalid_term", detail)
    factors = np.where(np.arange(len(variance.total)) < own, np.exp(-log_sigma), 1)
    rescaled = estimates * factors[: len(estimates)]
    jacobian = np.diag(factors)
    jacobian[:own, own : len(estimates)] = -np.outer(rescaled[:own], scale.coded[0])
    shifts = None if variance.shifts is None else variance.shifts * factors[0]
    return rescaled, replace(variance.transformed(jacobian), shifts=shifts)
