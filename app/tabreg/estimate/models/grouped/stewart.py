"""Estimators from the brackets' margins alone: Stewart's `initial` and `moment`, and de Leeuw's `rank_one`.

A normal with mean μ and standard deviation s is fitted to the brackets' totals. Under it bracket k has the probability
p_k and the mean μ + s·z_k, which is its score q_k. `initial` is least squares on the scores (Stewart, 1982, section
IV), with intercept a, slopes c and residual variance r². `moment` undoes its bias for normal covariates
(section III):

    λ = Σ p·q        ψ = Σ p·q²        θ = Σ p·q·z/s
    β = c/θ          α = μ + (a − λ)/θ          σ² = (r² − ψ + λ²)/θ² + s²
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.distributions import FAR, NORMAL
from tabreg.estimate.likelihood.engine import solve_positive
from tabreg.estimate.likelihood.interval import interval_terms
from tabreg.estimate.likelihood.sample import Brackets, Sample

# σ² is a difference of sums, so a smaller share of the marginal variance is rounding error.
_LEAST_VARIANCE = 1e-12
# From a score for each bracket to the coefficients of their regression and its residual sum of squares.
Regress = Callable[[Floats], tuple[Floats, float]]


@dataclass(frozen=True)
class Approximation:
    coefficients: Floats
    sigma: float
    unit_variance: float  # times the inverse of X′X, the covariance that least squares would give the coefficients

    @property
    def estimates(self) -> Floats:
        return np.append(self.coefficients, self.sigma)


class MarginalFit:
    """The normal fit to the brackets' totals. Stretches of the line that no bracket covers count as empty brackets."""

    def __init__(self, family: LocationScale, brackets: Brackets, totals: Floats):
        if brackets.overlap or (brackets.lower == brackets.upper).any():
            detail = "This method needs one set of brackets for all rows, and no exact values. `ml` takes any."
            raise InputError("overlapping_brackets", detail)
        self.n = totals.sum()
        self.cuts = family.transform(brackets.cuts)
        self.places = np.searchsorted(brackets.cuts, brackets.lower, "right")
        self.counts = np.zeros(len(self.cuts) + 1)
        self.counts[self.places] = totals
        self.mean, self.sd = self._probit_line()
        z = (self.cuts - self.mean) / self.sd
        terms = interval_terms(NORMAL, np.append(z[0], z), np.concatenate([[-FAR], np.diff(z), [FAR]]))
        # For each bracket under the marginal fit: its probability, its mean z, and Stewart's 1 − v.
        self.shares, self.z, self.explained = np.exp(terms[0]), -terms[1], -terms[3]

    def _probit_line(self) -> tuple[float, float]:
        """The regression of Φ⁻¹(C) on the cut points, where C is the share of cases below each."""
        below, above = np.cumsum(self.counts)[:-1], np.cumsum(self.counts[::-1])[::-1][1:]
        inside: Flags = (below > 0) & (above > 0)
        cuts = self.cuts[inside]
        probits = (np.sign(above - below) * NORMAL.quantile(np.minimum(below, above) / self.n))[inside]
        if len(cuts) < 2 or np.ptp(probits) == 0:
            raise InputError("not_identified", "Stewart's marginal fit needs cases in three brackets or more.")
        deviations = cuts - cuts.mean()
        sd = (deviations @ deviations) / (deviations @ probits)
        return float(cuts.mean() - sd * probits.mean()), float(sd)

    def _result(self, coefficients: Floats, variance: float, unit_variance: float) -> Approximation:
        if not variance > _LEAST_VARIANCE * self.sd**2:
            detail = "This method's estimate of σ² is not above 0: the covariates explain too much for it. Use `ml`."
            raise InputError("no_approximation", detail)
        coefficients[0] += self.mean
        return Approximation(coefficients, float(np.sqrt(variance)), unit_variance)

    def approximate(self, regress: Regress, given: Floats | None, moment: bool) -> Approximation:
        """From the marginal conditional expectations or `given` scores, with or without section III's adjustment."""
        scores = self.sd * self.z
        if given is not None:
            scores[self.places] = given - self.mean
        coefficients, residual = regress(scores[self.places])
        if not moment:
            # Stewart's divisor d belongs to conditional expectations, so ad hoc scores have the divisor n.
            divisor = self.counts @ self.explained if given is None else self.n
            return self._result(coefficients, residual / divisor, residual / self.n)
        lambda_ = self.shares @ scores
        psi = self.shares @ scores**2
        theta = self.shares @ (scores * self.z) / self.sd
        coefficients[0] -= lambda_
        variance = (residual / self.n - psi + lambda_**2) / theta**2 + self.sd**2
        return self._result(coefficients / theta, variance, residual / self.n / theta**2)

    def rank_one(self, sample: Sample, design: Design) -> Approximation:
        """De Leeuw's section 5: inverse(Sxx)·SxG tends to βξ′, so its best rank-one part estimates β.

        The marginal fit gives ξ, and with it the scale that the rank-one part leaves open.
        """
        gram = design.gram(sample.count)
        counts = self.counts[self.places]
        by_bracket = design.group_sums(sample.count, sample.brackets.codes, len(counts))
        cross = (by_bracket - np.outer(counts, gram[0] / self.n)) / np.sqrt(counts)[:, None]
        slopes = solve_positive(gram, cross.T)
        direction = np.linalg.eigh(cross @ slopes)[1][:, -1]
        scale = direction @ (np.sqrt(counts) * self.sd * self.z[self.places]) / (self.shares @ self.z**2)
        coefficients = slopes @ direction * scale
        return self._result(coefficients, self.sd**2 - coefficients @ gram @ coefficients / self.n, np.nan)
