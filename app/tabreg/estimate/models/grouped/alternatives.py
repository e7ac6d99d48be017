"""A grouped fit against other models of the same table: other distributions, and free cut points."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.grouped import RankedDistribution
from tabreg.documents.likelihood import ChiSquareTest, DistributionName, Form
from tabreg.estimate.arrays import Codes
from tabreg.estimate.families.cumulative import Cumulative
from tabreg.estimate.families.linear_mean import LinearMean
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.families.table import GROUPED_FAMILIES
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.maximum import maximise
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.likelihood.sample import MOST_BRACKETS, Sample, informative
from tabreg.estimate.models.grouped.brackets import for_family
from tabreg.estimate.models.grouped.shape import with_free_shape
from tabreg.estimate.models.scale import maximise_scaled
from tabreg.estimate.postestimation.hypotheses import chi_square, likelihood_or_nan
from tabreg.estimate.postestimation.perturbation import rounding_variances

# A free fit takes about a second for each 25,000 rows, which a large table's ranking should not have to wait for.
_MOST_ROWS_FREE = 50_000


def rank_distributions(problem: FitProblem, rows: Sample) -> list[RankedDistribution]:
    """`rows` has the bounds as the table gives them. Every candidate is fitted to the same cases."""
    used = np.isin(rows.rows, problem.sample.rows)
    pooled = np.isin(rows.pool, rows.pool[used & (rows.pool >= 0)])
    rows = rows.where(used | pooled)
    ranking = [_ranked(problem, rows, name, form) for name, form in GROUPED_FAMILIES]
    ranking.sort(key=lambda each: np.inf if each.aic is None else each.aic)
    for each in ranking:
        if each.aic is not None and ranking[0].aic is not None:
            each.delta_aic = each.aic - ranking[0].aic
    return ranking


def _ranked(problem: FitProblem, rows: Sample, name: DistributionName, form: Form) -> RankedDistribution:
    family = GROUPED_FAMILIES[name, form]
    if name == "free" and len(problem.sample) > _MOST_ROWS_FREE:
        refusal = f"It is slow for over {_MOST_ROWS_FREE:,} rows, so it is not ranked. Fit it alone to get its AIC."
        return RankedDistribution(distribution=name, form=form, refusal=refusal)
    try:
        sample = informative(for_family(rows, family, noisy=False), False, [])
        same = _same_cell(problem.sample, rows, sample)
        scale = problem.scale and problem.scale.take(same)
        own = replace(problem, family=family, sample=sample, design=problem.design.take(same), scale=scale)
        family.require_identified(sample, own.design)
        own, best = maximise_scaled(own, maximise(family, sample, own.design, problem.clock))
        solution = (with_free_shape(own, family, best).best if name == "free" else None) or best
    except InputError as error:
        if error.extra.get("limit") in ("max_fit_seconds", "max_iterations"):
            raise
        return RankedDistribution(distribution=name, form=form, refusal=error.detail)
    value = solution.log_likelihood
    # A design makes each parameter fit more noise (Lumley and Scott 2015, J. Survey Statistics and Methodology 3).
    aic = 2 * (_design_effect(problem) * solution.degrees_of_freedom - value)
    return RankedDistribution(distribution=name, form=form, log_likelihood=value, aic=aic)


def _design_effect(problem: FitProblem) -> float:
    return max(problem.tabulation.design.design_effect, 1) if problem.tabulation.design else 1.0


def _same_cell(fitted: Sample, rows: Sample, other: Sample) -> Codes:
    """For each row of `other`, a position in `fitted` with the same covariates: the same row, or one of its pool."""
    owner = np.zeros(rows.rows.max() + 1, np.intp)
    owner[rows.rows] = np.where(rows.pool >= 0, rows.pool, rows.rows)
    position = np.zeros_like(owner)
    position[owner[fitted.rows]] = np.arange(len(fitted))
    return position[owner[other.rows]]


def cut_point_test(problem: FitProblem, family: LocationScale, best: Optimum) -> ChiSquareTest | None:
    """De Leeuw's model (3) within his model (4): twice the gain in log-likelihood from freeing the cut points.

    Two free cut points only stand in for the intercept and σ, so k of them give k − 2 degrees of freedom.
    """
    sample = problem.sample
    if isinstance(family, LinearMean) or sample.exact.any() or len(sample.brackets.lower) > MOST_BRACKETS:
        message = "Cut points cannot be tested with exact values, over 1,001 brackets, or a linear Weibull mean."
        problem.warn(Notice(code="no_test", message=message))
        return None
    free = Cumulative(family.distribution)
    if free.ends(sample).ancillary < 0:
        problem.warn(Notice(code="no_test", message="Cut points cannot be tested when every case is in one bracket."))
        return None

    def fit() -> Optimum:
        return maximise_scaled(replace(problem, family=free), maximise(free, sample, problem.design, problem.clock))[1]

    value = likelihood_or_nan(problem, fit, "the model with free cut points")
    df = max(free.ends(sample).ancillary - family.scaled, 0)
    inflation = _design_effect(problem)
    if problem.tabulation.rounding:
        # The test rests on the brackets' totals, whose variances rounding inflates (Rao and Scott 1981, JASA 76).
        totals = sample.brackets.totals
        inflation += float(np.mean(totals(rounding_variances(problem, best)) / totals(sample.count)))
    return chi_square("likelihood_ratio", 2 * (value - best.state.value) / inflation, df)
