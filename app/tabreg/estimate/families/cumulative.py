"""Ordered categories with unknown cut points: de Leeuw's model (4), and McCullagh's (1980, JRSS B 42, 109–142).

    P(category k) = F(α_k − x′β) − F(α_{k−1} − x′β)

The design keeps its intercept and the first threshold α is 0. The ancillary parameters are the gaps between thresholds,
which keeps the likelihood concave and lets a very rare category have a very small gap without loss of digits.
"""

from dataclasses import dataclass

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.latent import Ends, LatentFamily
from tabreg.estimate.likelihood.distributions import FAR, Distribution
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, Scores, State, bordered
from tabreg.estimate.likelihood.family import least_squares
from tabreg.estimate.likelihood.interval import interval_terms
from tabreg.estimate.likelihood.sample import Sample

# Starting shares and gaps are at least this, the smallest that 1 − share can hold, so that every threshold is finite.
_LEAST_SHARE = 1e-15
# The start takes at least this much variance to lie within categories, so that a close fit does not start at infinity.
_LEAST_WITHIN = 0.01


def free_cuts(sample: Sample) -> Floats:
    """The bounds that get a threshold: one between each two neighbouring stretches that hold cases."""
    brackets = sample.brackets
    bounds = np.union1d(brackets.lower, brackets.upper)
    starting = np.bincount(np.searchsorted(bounds, brackets.lower), minlength=len(bounds))
    ending = np.bincount(np.searchsorted(bounds, brackets.upper), minlength=len(bounds))
    covered = np.cumsum(starting - ending)[:-1] > 0
    return bounds[1:][covered][:-1]


def _positions(sample: Sample) -> tuple[Floats, Floats, int]:
    """The numbers of the thresholds below and above each distinct bracket, and the number of gaps."""
    cuts = free_cuts(sample)
    brackets = sample.brackets
    low, high = np.searchsorted(cuts, brackets.lower, "right") - 1, np.searchsorted(cuts, brackets.upper)
    return np.where(low < 0, -np.inf, low), np.where(high == len(cuts), np.inf, high), len(cuts) - 1


@dataclass(frozen=True)
class Cumulative(LatentFamily):
    distribution: Distribution

    def ends(self, sample: Sample) -> Ends:
        return Ends(*_positions(sample))

    def end_slopes(self, ends: Floats, ancillary: int) -> Floats:
        return (np.arange(ancillary) < ends[:, None]).astype(np.float64)

    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        return np.append(0.0, np.cumsum(ancillary)), eta

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood:
        return _Thresholds(self, sample, design, estimates)

    def require_identified(self, sample: Sample, design: Design) -> None:
        if not len(free_cuts(sample)):
            raise InputError("not_identified", "Every case is in one category, so there is nothing to explain.")

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """Least squares on each category's marginal z, stretched until the residual has the variance of F."""
        sd = self.distribution.sd
        if larger is not None:
            points = larger.likelihood.design.dot(larger.coefficients)
            coefficients, variance = least_squares(design, sample.weight, points)
            return np.append(coefficients, larger.ancillary) * float(sd / np.sqrt(variance + sd * sd))
        low, high, size = _positions(sample)
        positions = np.arange(size + 2)
        spanned = (low[:, None] < positions) & (positions <= high[:, None])
        totals = sample.brackets.totals(sample.weight)
        shares = (totals / spanned.sum(axis=1)) @ spanned / totals.sum()
        cumulative = np.cumsum(shares)
        cuts, middles = (
            self.distribution.quantile(np.clip(each, _LEAST_SHARE, 1 - _LEAST_SHARE))
            for each in (cumulative[:-1], cumulative - shares / 2)
        )
        points = (spanned @ middles / spanned.sum(axis=1))[sample.brackets.codes]
        coefficients, variance = least_squares(design, sample.weight, points)
        within = max(sd * sd - shares @ (middles - shares @ middles) ** 2, _LEAST_WITHIN)
        stretch = sd / np.sqrt(variance + within)
        coefficients[0] -= cuts[0] + self.distribution.mean / stretch
        return np.asarray(np.append(coefficients, np.maximum(np.diff(cuts), _LEAST_SHARE)) * stretch)


class Gaps:
    """With the gaps g, each distinct bracket has one end at `near`·g and the signed width `span`·g + `open`."""

    def __init__(self, family: Cumulative, sample: Sample):
        low, high, gaps = _positions(sample)
        self.near = family.end_slopes(np.where(np.isfinite(low), low, high), gaps)
        self.open = np.select([np.isinf(low), np.isinf(high)], [-FAR, FAR])
        self.span = (family.end_slopes(high, gaps) - self.near) * (self.open == 0)[:, None]
        # Added to z, as a bracket that spans every category is certain.
        self.offset = np.where(np.isinf(low) & np.isinf(high), FAR / 4, 0.0)


class _Thresholds(Likelihood):
    """Its terms are those of `interval_terms`. With gaps g, a bracket has z = `near`·g − η and the width w = `span`·g.

    Both are linear, so ℓ_η = −ℓ_z and ℓ_g = ℓ_z·near + ℓ_w·span, and the second derivatives follow in the same way.
    """

    def __init__(self, family: Cumulative, sample: Sample, design: Design, estimates: Floats):
        super().__init__(sample, design)
        self.distribution = family.distribution
        self.start = estimates
        self.codes = sample.brackets.codes
        self.gaps = Gaps(family, sample)

    def row_terms(self, parameters: Floats) -> Floats:
        gaps = parameters[self.width :]
        z = (self.gaps.near @ gaps + self.gaps.offset).take(self.codes) - self.design.dot(parameters[: self.width])
        terms = interval_terms(self.distribution, z, (self.gaps.span @ gaps + self.gaps.open).take(self.codes))
        if (gaps <= 0).any():
            terms[0] = -np.inf
        return terms

    def row_scores(self, state: State) -> Scores:
        terms = state.terms
        ancillary = terms[1, :, None] * self.gaps.near[self.codes] + terms[2, :, None] * self.gaps.span[self.codes]
        return Scores(self.design, -terms[1], ancillary)

    def total_derivatives(self, state: State) -> tuple[Floats, Floats]:
        terms, weights = state.terms, state.weights
        near, span = self.gaps.near, self.gaps.span
        weighted = terms[1:] * weights
        zz, zw = (self.design.group_sums(values, self.codes, len(near)) for values in weighted[2:4])
        by_z, by_w, by_ww = (self.sample.brackets.totals(weighted[row]) for row in (0, 1, 4))
        # The intercept's column holds each bracket's total.
        mixed = near.T @ (zw[:, :1] * span)
        corner = near.T @ (zz[:, :1] * near) + mixed + mixed.T + span.T @ (by_ww[:, None] * span)
        gradient = np.append(-self.design.transpose_dot(weighted[0]), by_z @ near + by_w @ span)
        return gradient, bordered(self.design.gram(weighted[2]), -(near.T @ zz + span.T @ zw), corner)

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        return parameters, np.eye(len(parameters))
