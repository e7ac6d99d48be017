"""Outcomes with known bounds: y = x′β + σz, log y = x′β + σz, and Cameron's positive outcomes whose mean is x′β."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.distributions import EXTREME, FAR, LOGISTIC, NORMAL, Distribution
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, Scores, State, bordered
from tabreg.estimate.likelihood.family import Ends, Family, least_squares
from tabreg.estimate.likelihood.interval import interval_terms
from tabreg.estimate.likelihood.sample import Sample

_DISTRIBUTIONS = {"normal": NORMAL, "logistic": LOGISTIC, "exponential": EXTREME, "weibull": EXTREME}
# A bracket this many times wider than σ is as good as open.
_ENDLESS = 1e30


def location_scale_family(distribution: str, form: str) -> "LocationScale":
    base = _DISTRIBUTIONS[distribution]
    kind = LinearMean if base is EXTREME and form == "linear" else LocationScale
    return kind(base, logged=base is EXTREME or form == "log_linear", scaled=distribution != "exponential")


@dataclass(frozen=True)
class LocationScale(Family):
    distribution: Distribution
    logged: bool
    scaled: bool  # σ is estimated, as the one extra; otherwise it is 1

    def transform(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 0)) if self.logged else values

    def sigma(self, ancillary: Floats) -> float:
        # A NumPy number overflows to infinity where a Python one would raise.
        return np.float64(ancillary[0] if self.scaled else 1)

    def location(self, eta: Floats, sigma: float) -> tuple[Floats, Floats, float]:
        """The m in `transform`(y) = m + σz, and its derivatives in the linear predictor and in σ."""
        return eta, np.ones_like(eta), 0.0

    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        sigma = self.sigma(ancillary)
        location = self.location(eta, sigma)[0]
        origin = np.nan_to_num(location[0])
        return np.clip((self.transform(cuts) - origin) / sigma, -FAR, FAR), (location - origin) / sigma

    def ends(self, sample: Sample) -> Ends:
        return _standard_ends(self.transform(sample.brackets.lower), self.transform(sample.brackets.upper), self.scaled)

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

    def shape_within(self, sample: Sample, eta: Floats, sigma: float) -> tuple[Floats, Floats]:
        """The skewness and kurtosis that the model expects of the exact values that each row summarises."""
        return np.zeros_like(eta), np.full_like(eta, 3.0)

    def typical_values(self, sample: Sample) -> tuple[Floats, float]:
        """A value within each row's interval, on the transformed scale, and the mean variance about it."""
        brackets = sample.brackets
        low, high, weights = (
            self.transform(brackets.lower),
            self.transform(brackets.upper),
            brackets.totals(sample.weight),
        )
        known = np.where(np.isfinite(low), low, high)
        # Medians, so that a bound such as 999999999 for "no limit" does not set the scale.
        inner = np.clip(_median(known, weights), low, high)
        sizes = np.concatenate([high - low, np.abs(inner - _median(inner, weights))])
        usable = np.isfinite(sizes) & (sizes > 0)
        typical = _median(sizes[usable], np.tile(weights, 2)[usable]) if usable.any() else 1.0
        span = np.where(high - low < 30 * typical, high - low, 1.5 * typical)
        start = np.where(inner == high, high - span, np.maximum(low, inner - span))
        within = np.average(span**2 / 12, weights=weights) + np.average(sample.variance, weights=sample.weight)
        return (start + span / 2)[brackets.codes], float(within)


def _standard_ends(low: Floats, high: Floats, scaled: bool) -> Ends:
    known = np.union1d(low, high)
    known = known[np.isfinite(known)]
    centre = known[(len(known) - 1) // 2]
    spread = np.quantile(np.abs(known - centre)[known != centre], 0.5, method="lower") if len(known) > 1 else 1.0
    return Ends((low - centre) / spread, (high - centre) / spread, int(scaled))


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


class LinearMean(LocationScale):
    """The exponential and Weibull with mean x′β: log y = log x′β − log Γ(1 + σ) + σz."""

    def location(self, eta: Floats, sigma: float) -> tuple[Floats, Floats, float]:
        log_mean, slope = EXTREME.log_mean_exp(sigma)
        return np.log(eta) - log_mean, 1 / eta, -slope

    def ends(self, sample: Sample) -> Ends:
        return _standard_ends(sample.brackets.lower, sample.brackets.upper, self.scaled)

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood:
        return _PositiveMean(self, sample, design, estimates)

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """Fits the log-linear model roughly, and then a linear one to its means."""
        rough = super().guess(sample, design)
        width = len(rough) - self.scaled
        means = np.exp(np.minimum(design.dot(rough[:width]), self.typical_values(sample)[0].max()))
        relative = np.clip(means / np.average(means, weights=sample.weight), 1e-4, 1e4)
        coefficients = least_squares(design, sample.weight / relative**2, means)[0]
        coefficients[0] += max(0.0, (means / 4 - design.dot(coefficients)).max())
        return np.append(coefficients, rough[width:])


class _Scaled(Likelihood):
    """Each row has a bound `near` and a signed `span` to its other bound, and the one extra is τ, a multiple of 1/σ.

    Its terms are ℓ and the derivatives in η, τ, ηη, ητ and ττ, where η is the design's row times the coefficients.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, centre: Floats, unit: float):
        super().__init__(sample, design)
        self.family = family
        low, high = family.transform(sample.lower), family.transform(sample.upper)
        from_low = np.abs(low - centre) <= np.abs(high - centre)
        span = np.log1p((sample.upper - sample.lower) / np.maximum(sample.lower, 0)) if family.logged else high - low
        span = np.fmin(span, np.inf) / unit * (2.0 * from_low - 1)
        closed = np.abs(span) < _ENDLESS
        self.near = np.where(from_low, low, high)
        self.span, self.open = np.where(closed, span, 0.0), np.copysign(FAR, span) * ~closed
        self.exact = np.flatnonzero(sample.exact)
        self.within = sample.variance[self.exact] / unit**2
        self.log_jacobian = np.log(unit) + self.near[self.exact] * family.logged

    def tau(self, parameters: Floats) -> float:
        return np.float64(parameters[-1] if self.family.scaled else 1)

    def by_scale(self, z: Floats, slope: Floats, tau: float) -> Floats:
        """The terms for a z that falls one for one with η and has this `slope` in τ."""
        terms = interval_terms(self.family.distribution, z, tau * self.span + self.open)
        value, by_z, by_w, by_zz, by_zw, by_ww = terms
        by_w *= self.span
        by_w += slope * by_z
        by_ww *= self.span
        by_ww += 2 * slope * by_zw
        by_ww *= self.span
        by_ww += slope * slope * by_zz
        by_zw *= -self.span
        by_zw -= slope * by_zz
        by_z *= -1
        value[self.exact] += np.log(tau) - self.log_jacobian - tau * tau * self.within / 2
        by_w[self.exact] += 1 / tau - tau * self.within
        by_ww[self.exact] -= 1 / tau**2 + self.within
        if tau <= 0 and not self.open.all():
            value[:] = -np.inf
        return terms

    def row_scores(self, terms: Floats) -> Scores:
        return Scores(self.design, terms[1], terms[2 : 2 + self.family.scaled].T)

    def total_derivatives(self, terms: Floats, weights: Floats) -> tuple[Floats, Floats]:
        gradient, hessian = self.design.transpose_dot(weights * terms[1]), self.design.gram(weights * terms[3])
        if not self.family.scaled:
            return gradient, hessian
        cross, corner = self.design.transpose_dot(weights * terms[4]), np.einsum("i,i", weights, terms[5])
        return np.append(gradient, (weights * terms[2]).sum()), bordered(hessian, cross[None], np.array([[corner]]))


class _Olsen(_Scaled):
    """Olsen's concave parameters, γ = β/σ and τ = 1/σ, for the residual from the first estimates in units of their σ.

    Measured so, the information is well conditioned however large the outcome or however close the fit.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, estimates: Floats):
        self.origin, self.sigma = estimates[: len(estimates) - family.scaled], family.sigma(estimates[-1:])
        slopes = design.dot(np.append(0.0, self.origin[1:]))
        super().__init__(family, sample, design, self.origin[0] + slopes, self.sigma)
        self.residual = (self.near - self.origin[0] - slopes) / self.sigma
        self.start = np.append(np.zeros(self.width), [1.0] * family.scaled)

    def score_squares(self, state: State) -> Floats:
        """Adds the scatter of the cases that a row summarises, which needs their third and fourth moments."""
        squares = super().score_squares(state)
        if self.within.any():
            tau, estimates = self.tau(state.parameters), self.estimates(state.parameters)[0]
            skewness, kurtosis = self.family.shape_within(self.sample, self.design.dot(estimates[:-1]), estimates[-1])
            sd = np.sqrt(self.sample.variance) / estimates[-1]
            by_tau = -sd * (self.residual + (state.terms[1] + skewness * sd) / tau)
            squares += Scores(self.design, sd, by_tau[:, None]).outer(state.weights)
            squares[-1, -1] += state.weights @ (sd**4 * (kurtosis - 1 - skewness**2)) / tau**2
        return squares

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


class _PositiveMean(_Scaled):
    """The mean over a typical mean, and the shape τ. It has no concave form.

    A mean of 0 or less counts as certain to fall in the lowest bracket. That continues the likelihood smoothly, so a
    maximum that would need such a mean is found, and can be refused by name.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, estimates: Floats):
        coefficients = estimates[: len(estimates) - family.scaled]
        means = np.maximum(design.dot(coefficients), 1e-300)
        super().__init__(family, sample, design, np.log(means), 1.0)
        self.typical = float(np.average(means, weights=sample.weight))
        self.start = np.append(coefficients / self.typical, 1 / estimates[self.width :])

    def unit(self, eta: Floats) -> Floats:
        return np.where(self.open < 0, np.maximum(np.abs(eta), np.exp(self.near) / self.typical), np.abs(eta))

    def row_terms(self, parameters: Floats) -> Floats:
        tau, eta = self.tau(parameters), self.design.dot(parameters[: self.width])
        sigma, positive = 1 / tau, eta > 0
        eta = np.where(positive, eta, 1.0)
        log_mean, slope = EXTREME.log_mean_exp(sigma)
        residual = self.near - np.log(self.typical * eta) + log_mean
        terms = self.by_scale(tau * residual, residual - sigma * slope, tau)
        by_z, rate = -terms[1], tau / eta
        terms[1] *= rate
        terms[3] = (terms[3] + by_z * sigma) * rate * rate
        terms[4] = terms[4] * rate - by_z / eta
        terms[5] += by_z * sigma**3 * special.polygamma(1, 1 + sigma)
        terms[:, ~positive] = 0
        terms[0, (~positive & (self.open >= 0)) | (tau <= 0)] = -np.inf
        return terms

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        sigma = 1 / parameters[self.width :]
        slopes = np.append(np.full(self.width, self.typical), -sigma * sigma)
        return np.append(self.typical * parameters[: self.width], sigma), np.diag(slopes)
