"""Observed against fitted totals, over the same groups of cases as a bracket fit's test.

A group of n cases has O events, and the fit expects E. Pearson's statistic is Σ(O − E)²/E and the deviance is
2Σ[O log(O/E) − (O − E)]. A binomial fit adds the same terms for the n − O cases with no event.
"""

import numpy as np

from tabreg.documents.likelihood import BracketCount, GoodnessOfFit
from tabreg.estimate.arrays import Floats, sums
from tabreg.estimate.families.exponential import Binomial, Exponential
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.goodness import SMALL_EXPECTED, chi_squares, groups_of

# Hosmer and Lemeshow (1980): grouping by the linear predictor costs two degrees of freedom, whatever the model.
_FITTED_BY_DECILES = 2


def total_goodness(
    problem: FitProblem, family: Exponential, solution: Optimum, eta: Floats, event: str | None
) -> GoodnessOfFit:
    sample, size = problem.sample, len(solution.estimates)
    groups, by_cell = groups_of(problem, eta, 2)
    observed = sums(groups, sample.count * sample.lower)[None]
    expected = sums(groups, sample.count * family.mean(eta)[0])[None]
    labels = [event or "events"]
    if isinstance(family, Binomial):
        cases = sums(groups, sample.count)
        observed, expected = (np.vstack([cases - events, events]) for events in (observed, expected))
        labels = [f"not {event}", event] if event else ["0", "1"]
    df = max(len(np.unique(groups)) - (size if by_cell else min(size, _FITTED_BY_DECILES)), 0)
    pearson, deviance, p_value = chi_squares(problem, groups, observed, expected, df)
    goodness = GoodnessOfFit(
        brackets=[
            BracketCount(bracket=label, lower=None, upper=None, observed=seen.sum(), expected=fitted.sum())
            for label, seen, fitted in zip(labels, observed, expected, strict=True)
        ],
        groups=observed.shape[1],
        grouped_by="cell" if by_cell else "linear_predictor",
        pearson=pearson,
        deviance=deviance,
        df=None if deviance is None else df,
        p_value=p_value,
        small_expected_share=float((expected < SMALL_EXPECTED).mean()),
    )
    return problem.origin.tested(goodness, solution) if problem.origin else goodness
