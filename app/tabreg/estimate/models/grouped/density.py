"""The fitted density over all cases: the mean of f((t(y) − μ)/σ)·t′(y)/σ, with t the identity or the logarithm."""

import numpy as np

from tabreg.documents.shape import Density
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.models.grouped.shape import Shaped

_POINTS = 300
# The curve runs this share of the cut points' range into each open bracket.
_OVERHANG = 0.2


def density_of(shaped: Shaped, solution: Optimum) -> Density:
    base, sample = shaped.base, shaped.problem.sample
    responder = shaped.responder(solution.likelihood, solution.state)
    locations, scales, shares = shaped.typical_cases(solution, responder.sigma)
    # The end brackets' inner bounds, as an outer one may be 999999999 for "no limit".
    ends = np.sort([sample.upper.min(), sample.lower.max()])
    low, high = np.clip(ends, *sample.brackets.cuts[[0, -1]])
    reach = _OVERHANG * (high - low) or abs(high) or 1.0
    values = np.linspace(0 if base.logged else low - reach, high + reach, _POINTS + 1)[base.logged :]
    densities = responder.law.density((base.transform(values)[:, None] - locations) / scales) @ (shares / scales)
    return Density(values=values.tolist(), densities=(densities / values if base.logged else densities).tolist())
