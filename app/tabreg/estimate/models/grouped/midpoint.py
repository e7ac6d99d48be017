"""The fit that takes each bracket's midpoint for an exact value, and how far that misleads (Cameron, 1985, VI).

The coarseness is the mean width of the closed brackets over σ. Midpoints add about width²/12 to σ² (Sheppard).
"""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.grouped import MidpointComparison, MidpointDifference
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.maximum import maximise
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.postestimation.inference import finite, nullable
from tabreg.estimate.postestimation.variance import quadratic_forms


def fit_midpoints(problem: FitProblem, family: LocationScale, scores: Floats | None) -> Optimum:
    """Maximum likelihood on the midpoints, or on a score for each distinct bracket. For the normal, least squares."""
    sample = problem.sample
    values = (_midpoints(problem, family) if scores is None else scores)[sample.brackets.codes]
    return maximise(family, replace(sample, lower=values, upper=values), problem.design, problem.clock)


def _midpoints(problem: FitProblem, family: LocationScale) -> Floats:
    """On the outcome's own scale, as Cameron takes them. A positive outcome's lowest bracket starts at 0."""
    brackets = problem.sample.brackets
    lower, upper = np.maximum(brackets.lower, 0) if family.logged else brackets.lower, brackets.upper
    widths = upper - lower
    closed = np.isfinite(widths) & (widths > 0)
    if np.isfinite(widths).all():
        return np.asarray((lower + upper) / 2)
    if not closed.any():
        raise InputError(
            "no_approximation", "No bracket is closed, so there are no midpoints. Give `scores`, or use `ml`."
        )
    message = (
        "An open bracket has no midpoint, so it was given the width of the nearest closed one. `scores` can set it."
    )
    problem.warn(Notice(code="open_midpoints", message=message))
    first, last = widths[closed][[0, -1]]
    ends = [upper - first / 2, lower + last / 2]
    return np.asarray(np.select([np.isinf(lower), np.isinf(upper)], ends, (lower + upper) / 2))


def compare_midpoints(
    problem: FitProblem, family: LocationScale, best: Optimum, covariance: Floats, scores: Floats | None
) -> MidpointComparison:
    midpoint = fit_midpoints(problem, family, scores)
    coding = problem.model.coding
    ours, theirs = (np.where(coding.estimable, coding.matrix @ each.coefficients, np.nan) for each in (best, midpoint))
    errors = np.sqrt(quadratic_forms(coding.matrix, covariance))
    grouped = family.likelihood(problem.sample, problem.design, midpoint.estimates)
    sigma = family.sigma(best.ancillary)
    coarseness, open_share = _coarseness(problem.sample, family, sigma)
    return MidpointComparison(
        coarseness=finite(coarseness),
        open_share=open_share,
        sigma=family.sigma(midpoint.ancillary),
        sigma_ratio=finite(family.sigma(midpoint.ancillary) / sigma),
        log_likelihood_gap=finite(max(best.state.value - grouped.at(grouped.start).value, 0)),
        coefficients=[
            MidpointDifference(term=term, level=level, estimate=one, midpoint=other, difference_in_std_errors=distance)
            for (term, level), one, other, distance in zip(
                coding.rows, *nullable(np.array([ours, theirs, (theirs - ours) / errors])), strict=True
            )
        ],
    )


def _coarseness(sample: Sample, family: LocationScale, sigma: float) -> tuple[float, float]:
    widths = family.transform(sample.upper) - family.transform(sample.lower)
    closed = np.isfinite(widths)
    mean = sample.count[closed] @ widths[closed] / sample.count[closed].sum()
    return float(mean / sigma), float(sample.count[~closed].sum() / sample.n)
