"""Outcomes with known bounds: t(y) = x′β + σz, where t is the identity or the logarithm and z has the cdf F.

    ℓ = log[F((t(b) − x′β)/σ) − F((t(a) − x′β)/σ)]      for the bracket (a, b]
    ℓ = log f((t(y) − x′β)/σ) − log σ + log t′(y)        for an exact value y

See Stewart (1982, section II), Cameron (1985, sections III and IV) and de Leeuw's (3). With a log-concave f, ℓ is
concave in γ = β/σ and τ = 1/σ (Olsen, 1978, Econometrica 46, 1211–1215; Burridge, 1981, JRSS B 43, 41–45).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats, weighted_quantiles
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.latent import Ends, LatentFamily
from tabreg.estimate.likelihood.distributions import EXTREME, FAR, Distribution
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, Scores, State, bordered
from tabreg.estimate.likelihood.family import least_squares
from tabreg.estimate.likelihood.interval import interval_terms
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.separation import perfect_fit

# A bracket this many times wider than σ is as good as open.
_ENDLESS = 1e30
# σ has run to 0 once it is lost in the rounding of η: two units in its last place, and the error of a solve over its
# range. It has run to infinity once the cut points all lie within a millionth of it.
_LAST_PLACE = 4e-16
_SOLVE_ERROR = 1e-13
_INFINITE_SIGMA = 1e6
# A mean squared residual of standardised cut points that is only rounding error.
_NO_RESIDUAL = 1e-20
# For starting values, in typical widths: a wider bracket than the first is open, and an open one is as wide as the
# second. They affect only the number of iterations.
_WIDEST_CLOSED = 30
_OPEN_WIDTH = 1.5


@dataclass(frozen=True)
class LocationScale(LatentFamily):
    distribution: Distribution
    logged: bool
    scaled: bool  # σ is estimated, as the one ancillary parameter; otherwise it is 1

    def transform(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 0)) if self.logged else values

    def sigma(self, ancillary: Floats) -> float:
        # A NumPy number overflows to infinity where a Python one would raise.
        return np.float64(ancillary[0] if self.scaled else 1)

    def location(self, eta: Floats, sigma: Floats | float) -> tuple[Floats, Floats, Floats | float]:
        """The m in `transform`(y) = m + σz, and its derivatives in the linear predictor and in σ."""
        return eta, np.ones_like(eta), 0.0

    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        sigma = self.sigma(ancillary)
        location = self.location(eta, sigma)[0]
        origin = np.nan_to_num(location[0])
        return np.clip((self.transform(cuts) - origin) / sigma, -FAR, FAR), (location - origin) / sigma

    def ends(self, sample: Sample) -> Ends:
        return standard_ends(self.transform(sample.brackets.lower), self.transform(sample.brackets.upper), self.scaled)

    def end_slopes(self, ends: Floats, ancillary: int) -> Floats:
        return ends[:, None][:, :ancillary]

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood:
        return _Olsen(self, sample, design, estimates)

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        if larger is None:
            points, within = self.typical_values(sample)
        else:
            points = larger.likelihood.design.dot(larger.coefficients)
            within = (self.sigma(larger.ancillary) * self.distribution.sd) ** 2
        coefficients, variance = least_squares(design, sample.weight, points)
        sigma = (np.sqrt(variance + within) / self.distribution.sd or 1.0) if self.scaled else 1.0
        if self.distribution is EXTREME:
            # A value far above the fit would cost exp(z), which Newton's method sheds only one unit at a time.
            residuals = (points - design.dot(coefficients)) / sigma
            coefficients[0] += sigma * special.logsumexp(residuals, b=sample.weight / sample.weight.sum())
        return np.append(coefficients, [sigma] * self.scaled)

    def require_identified(self, sample: Sample, design: Design) -> None:
        """With only open brackets, σ is told from the coefficients by cut points that the covariates do not explain."""
        ends = self.ends(sample)
        if not self.scaled or not ends.all_open:
            return
        cuts = np.where(np.isfinite(ends.low), ends.low, ends.high)[sample.brackets.codes]
        if least_squares(design, np.ones(len(cuts)), cuts)[1] < _NO_RESIDUAL:
            detail = (
                "A single cut point, or one that the covariates determine, cannot fix both the coefficients and σ. "
                "The ordinal fit estimates their ratio."
            )
            raise InputError("not_identified", detail)

    def refuse_boundary(self, optimum: Optimum) -> None:
        sample = optimum.likelihood.sample
        sigma = self.sigma(optimum.ancillary)
        self.refuse_location(optimum.likelihood.design.dot(optimum.coefficients), sigma)
        if not self.scaled or not self.ends(sample).all_open:
            return
        if not 0 < sigma < _INFINITE_SIGMA * np.ptp(self.transform(sample.brackets.cuts)):
            detail = (
                "Every case is in an open bracket, and the share below a cut point does not rise with the cut point, "
                "so σ has no finite estimate. The ordinal fit needs none."
            )
            raise InputError("not_identified", detail)

    def refuse_location(self, eta: Floats, sigma: float) -> None:
        """Refuses linear predictors that leave no error."""
        if 0 < sigma < _LAST_PLACE * np.abs(eta).max() + _SOLVE_ERROR * np.ptp(eta):
            raise perfect_fit(has_terms=bool(np.ptp(eta)))

    def typical_values(self, sample: Sample) -> tuple[Floats, float]:
        """A value within each row's interval, on the transformed scale, and the mean variance about it."""
        brackets = sample.brackets
        low, high = self.transform(brackets.lower), self.transform(brackets.upper)
        weights = brackets.totals(sample.weight)
        known = np.where(np.isfinite(low), low, high)
        # Medians, so that a bound such as 999999999 for "no limit" does not set the scale.
        inner = np.clip(_median(known, weights), low, high)
        sizes = np.concatenate([high - low, np.abs(inner - _median(inner, weights))])
        usable = np.isfinite(sizes) & (sizes > 0)
        typical = _median(sizes[usable], np.tile(weights, 2)[usable]) if usable.any() else 1.0
        span = np.where(high - low < _WIDEST_CLOSED * typical, high - low, _OPEN_WIDTH * typical)
        start = np.where(inner == high, high - span, np.maximum(low, inner - span))
        within = np.average(span**2 / 12, weights=weights) + np.average(sample.variance, weights=sample.weight)
        return (start + span / 2)[brackets.codes], float(within)


def standard_ends(low: Floats, high: Floats, scaled: bool) -> Ends:
    """Measured from the median bound, in units of the median distance from it."""
    known = np.union1d(low, high)
    known = known[np.isfinite(known)]
    centre = known[(len(known) - 1) // 2]
    spread = np.quantile(np.abs(known - centre)[known != centre], 0.5, method="lower") if len(known) > 1 else 1.0
    return Ends((low - centre) / spread, (high - centre) / spread, int(scaled))


def _median(values: Floats, weights: Floats) -> float:
    return float(weighted_quantiles(values, weights, np.array([0.5]))[0])


class Bounds:
    """Each row's bound `near` that is nearer to `centre`, and the signed `span` to its other bound, in `unit`s.

    Both are on the transformed scale. An open bracket has no span, but ±FAR in `open`.
    """

    def __init__(self, family: LocationScale, sample: Sample, centre: Floats, unit: float):
        low, high = family.transform(sample.lower), family.transform(sample.upper)
        from_low = np.abs(low - centre) <= np.abs(high - centre)
        span = np.log1p((sample.upper - sample.lower) / np.maximum(sample.lower, 0)) if family.logged else high - low
        span = np.fmin(span, np.inf) / unit * (2.0 * from_low - 1)
        closed = np.abs(span) < _ENDLESS
        self.near = np.where(from_low, low, high)
        self.span = np.where(closed, span, 0.0)
        self.open = np.copysign(FAR, span) * ~closed
        # The rows of exact values, the variance within each, and log dy/dz there.
        self.exact = np.flatnonzero(sample.exact)
        self.within = sample.variance[self.exact] / unit**2
        self.log_jacobian = np.log(unit) + self.near[self.exact] * family.logged


class ScaledLikelihood(Likelihood):
    """Its ancillary parameter is τ = `unit`/σ.

    Its terms are ℓ and the derivatives in η, τ, ηη, ητ and ττ, where η is the design's row times the coefficients.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, centre: Floats, unit: float):
        super().__init__(sample, design)
        self.family = family
        self.bounds = Bounds(family, sample, centre, unit)

    def tau(self, parameters: Floats) -> float:
        return np.float64(parameters[-1] if self.family.scaled else 1)

    def by_scale(self, z: Floats, slope: Floats, tau: float) -> Floats:
        """The chain rule from (z, w) to (η, τ), where ∂z/∂η = −1, r = ∂z/∂τ is `slope` and s = ∂w/∂τ is `span`:

            ℓ_η = −ℓ_z      ℓ_τ = rℓ_z + sℓ_w
            ℓ_ηη = ℓ_zz     ℓ_ητ = −rℓ_zz − sℓ_zw      ℓ_ττ = r²ℓ_zz + 2rsℓ_zw + s²ℓ_ww

        An exact value adds log τ, and −τ²v/2 if it is the mean of normal cases with variance v. The rows of
        `interval_terms` are overwritten in place, to save copies.
        """
        bounds = self.bounds
        terms = interval_terms(self.family.distribution, z, tau * bounds.span + bounds.open)
        value, by_z, by_w, by_zz, by_zw, by_ww = terms
        by_w *= bounds.span
        by_w += slope * by_z
        by_ww *= bounds.span
        by_ww += 2 * slope * by_zw
        by_ww *= bounds.span
        by_ww += slope * slope * by_zz
        by_zw *= -bounds.span
        by_zw -= slope * by_zz
        by_z *= -1
        value[bounds.exact] += np.log(tau) - bounds.log_jacobian - tau * tau * bounds.within / 2
        by_w[bounds.exact] += 1 / tau - tau * bounds.within
        by_ww[bounds.exact] -= 1 / tau**2 + bounds.within
        if tau <= 0 and not bounds.open.all():
            value[:] = -np.inf
        return terms

    def row_scores(self, state: State) -> Scores:
        terms = state.terms
        return Scores(self.design, terms[1], terms[2 : 2 + self.family.scaled].T)

    def total_derivatives(self, state: State) -> tuple[Floats, Floats]:
        terms, weights = state.terms, state.weights
        gradient = self.design.transpose_dot(weights * terms[1])
        hessian = self.design.gram(weights * terms[3])
        if not self.family.scaled:
            return gradient, hessian
        cross = self.design.transpose_dot(weights * terms[4])
        corner = np.einsum("i,i", weights, terms[5])
        return np.append(gradient, (weights * terms[2]).sum()), bordered(hessian, cross[None], np.array([[corner]]))


class _Olsen(ScaledLikelihood):
    """Olsen's concave parameters, γ = β/σ and τ = 1/σ, for the residual from the first estimates in units of their σ.

    Measured so, the information is well conditioned however large the outcome or however close the fit.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, estimates: Floats):
        self.origin = estimates[: len(estimates) - family.scaled]
        self.sigma = family.sigma(estimates[-1:])
        slopes = design.dot(np.append(0.0, self.origin[1:]))
        super().__init__(family, sample, design, self.origin[0] + slopes, self.sigma)
        self.residual = (self.bounds.near - self.origin[0] - slopes) / self.sigma
        self.start = np.append(np.zeros(self.width), [1.0] * family.scaled)

    def row_terms(self, parameters: Floats) -> Floats:
        tau = self.tau(parameters)
        return self.by_scale(tau * self.residual - self.design.dot(parameters[: self.width]), self.residual, tau)

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        sigma = self.sigma / self.tau(parameters)
        estimates = np.append(self.origin + sigma * parameters[: self.width], [sigma] * self.family.scaled)
        jacobian = sigma * np.eye(len(parameters))
        if self.family.scaled:
            jacobian[:, -1] = -sigma / parameters[-1] * np.append(parameters[:-1], 1)
        return estimates, jacobian
