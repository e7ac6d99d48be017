"""Any latent family with covariates on its scale: log σᵢ = log σ + wᵢ′δ.

This is Harvey's (1976, Econometrica 44, 461–465) model for brackets and limits, as in Stata's `intreg, het()`, and
McCullagh's (1980, JRSS B 42, section 6) for categories, where σ = 1. The likelihood is not concave in δ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.design.scale import ScaleDesign
from tabreg.estimate.families.cumulative import Cumulative, Gaps
from tabreg.estimate.families.latent import Ends, LatentFamily
from tabreg.estimate.families.linear_mean import LinearMean
from tabreg.estimate.families.location_scale import Bounds, LocationScale
from tabreg.estimate.families.varying import S, ShapeDerivatives, VaryingLikelihood
from tabreg.estimate.likelihood.engine import Clock, Likelihood, Optimum, State, line_search, solve_positive
from tabreg.estimate.likelihood.interval import interval_terms
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.separation import describe_cells

# Another start makes some cases' σ smaller than the others' by the factor exp(2), so that they decide β at first.
_TILT = 2.0
# There are as many other starts as this many rows allow, but between these two numbers.
_START_ROWS = 200_000
_FEWEST_STARTS, _MOST_STARTS = 2, 24
# Scales that differ by exp(30), or 1e13, are 0 and infinity to each other.
_WIDEST_SPREAD = 30
# Each case tells something of order 1 about its log σ. With a variance of this much per case, it tells nothing.
_UNKNOWN_SCALE = 1e4


@dataclass(frozen=True)
class Heteroscedastic(LatentFamily):
    """Its ancillary parameters are those of `base`, and then δ."""

    base: LocationScale | Cumulative
    scale: ScaleDesign

    def __post_init__(self) -> None:
        object.__setattr__(self, "distribution", self.base.distribution)

    def ends(self, sample: Sample) -> Ends:
        return self.base.ends(sample)

    def end_slopes(self, ends: Floats, ancillary: int) -> Floats:
        return self.base.end_slopes(ends, ancillary)

    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        own, slopes = np.split(ancillary, [-self.scale.size])
        ratios = np.exp(self.scale.columns @ slopes)
        ends, shifts = self.base.standardise(cuts, eta, own)
        moved = shifts
        if isinstance(self.base, LinearMean):
            moved = shifts + (self.base.location(eta, own * ratios)[0] - self.base.location(eta, own)[0]) / own
        return (ends[:, None] - moved) / ratios + shifts, shifts

    def standard_eta(self, eta: Floats, ancillary: Floats) -> Floats:
        return self.base.standard_eta(eta, ancillary[: -self.scale.size])

    def collapsed(self, sample: Sample) -> Sample | None:
        return None

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood:
        if isinstance(self.base, Cumulative):
            return _Categories(self.base, sample, design, self.scale.columns, estimates)
        kind = _PositiveMeans if isinstance(self.base, LinearMean) else _Values
        return kind(self.base, sample, design, self.scale.columns, estimates)

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """A constant scale. If `larger` is that fit of this very design, the maximum cannot come out below it."""
        same = larger is not None and larger.likelihood.design is design
        start = larger.estimates if larger is not None and same else self.base.guess(sample, design)
        return np.append(start, np.zeros(self.scale.size))

    def other_starts(self, start: Floats, first: Optimum, clock: Clock) -> list[Floats]:
        """A local maximum fits some cases closely and gives the rest a large σ. So favour each side of each column."""
        self.refuse_boundary(first)
        sample, design = first.likelihood.sample, first.likelihood.design
        size = self.scale.size
        # A dummy has a range of 1, and most of a standardised covariate one of 2.
        tilts = np.diag(_TILT / np.minimum(np.ptp(self.scale.columns, axis=0), 2))
        tilts = np.vstack([tilts.sum(axis=0), tilts]) if size > 1 else tilts
        most = np.clip(_START_ROWS // len(sample), _FEWEST_STARTS, _MOST_STARTS)
        slopes = [sign * tilt for tilt in tilts for sign in (1, -1)][:most]
        return [self._relocated(sample, design, np.append(start[:-size], each), clock) for each in slopes]

    def _relocated(self, sample: Sample, design: Design, estimates: Floats, clock: Clock) -> Floats:
        """After a Newton step in β alone."""
        likelihood = self.likelihood(sample, design, estimates)
        state = likelihood.at(likelihood.start)
        gradient, information = likelihood.derivatives(state)
        width = likelihood.width
        step = np.pad(solve_positive(information[:width, :width], gradient[:width]), (0, len(gradient) - width))
        return likelihood.estimates((line_search(likelihood, state, step, clock) or state).parameters)[0]

    def is_inside(self, ancillary: Floats) -> bool:
        own, slopes = np.split(ancillary, [-self.scale.size])
        return self.base.is_inside(own) and bool(np.ptp(self.scale.columns @ slopes) < _WIDEST_SPREAD)

    def refuse_boundary(self, optimum: Optimum) -> None:
        likelihood, size = optimum.likelihood, self.scale.size
        assert isinstance(likelihood, VaryingLikelihood)
        if isinstance(self.base, LinearMean):
            self.base.refuse_location(likelihood.design.dot(optimum.coefficients), optimum.ancillary[0])
        columns = likelihood.scale_columns
        chosen = np.eye(len(optimum.gradient))[:, likelihood.shapes.stop :]
        covariance = chosen.T @ solve_positive(optimum.information, chosen)
        doubt = np.einsum("ij,ij->i", columns @ covariance, columns) * likelihood.sample.weight.min()
        if not self.is_inside(optimum.ancillary) or not np.isfinite(doubt).all():
            logs = self.scale.columns @ optimum.ancillary[-size:]
            doubt = np.abs(logs - np.median(logs))
        elif optimum.converged and doubt.max() < _UNKNOWN_SCALE:
            return
        cells = describe_cells(self.scale.model.basis, self.scale.design, ~(doubt < doubt.max() / 2))
        detail = (
            f"The scale of {listed(cells)} has no estimate: it runs to 0 or to infinity, or cannot be told from the "
            "coefficients. Each scale needs cases in three brackets or more. Merge levels, or use fewer `scale_terms`."
        )
        raise InputError("not_identified", detail)


class _Values(VaryingLikelihood):
    """Known bounds. As in the constant case, b is the change from the first estimates, in units of their σ.

    The first column of λ is 1, for log σ. An exact value adds −λ, and −vs²/2 if it is the mean of normal cases with
    the variance v.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, columns: Floats, estimates: Floats):
        super().__init__(sample, design, 0, np.column_stack([np.ones(len(sample)), columns]))
        self.family = family
        self.origin = estimates[: self.width]
        self.sigma: float = estimates[self.width]
        self.stride = self.sigma  # the change in η for a unit of b
        self.start = np.append(np.zeros(self.width + 1), estimates[self.width + 1 :])
        self.eta: Floats = design.dot(self.origin)
        self.bounds = Bounds(family, sample, family.location(self.eta, self.sigma)[0], self.sigma)

    def residuals(self, parameters: Floats, s: Floats) -> Floats:
        """m − μ."""
        return (self.bounds.near - self.eta) / self.sigma - self.design.dot(parameters[: self.width])

    def row_terms(self, parameters: Floats) -> Floats:
        bounds, s = self.bounds, self.inverse_scale(parameters)
        z, w = self.residuals(parameters, s) * s, bounds.span * s
        terms = np.vstack([interval_terms(self.family.distribution, z, w + bounds.open), z, w, s])
        terms[0, bounds.exact] += np.log(s[bounds.exact]) - bounds.log_jacobian - self._scatter(s) / 2
        return terms

    def _scatter(self, s: Floats) -> Floats:
        return self.bounds.within * s[self.bounds.exact] ** 2

    def predictor_derivatives(self, state: State) -> Floats:
        derivatives, scatter = super().predictor_derivatives(state), self._scatter(state.terms[S])
        derivatives[1, self.bounds.exact] += scatter - 1
        derivatives[4, self.bounds.exact] -= 2 * scatter
        return derivatives

    def shape_scores(self, state: State, rows: slice) -> Floats:
        return self.scale_columns[rows, :0]

    def shape_derivatives(self, state: State, rows: slice) -> ShapeDerivatives:
        none = self.shape_scores(state, rows)
        return ShapeDerivatives(none, none, none, np.zeros((0, 0)))

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        coefficients, (log_ratio,), slopes = np.split(parameters, [self.width, self.width + 1])
        sigma = self.sigma * np.exp(log_ratio)
        estimates = np.concatenate([self.origin + self.stride * coefficients, [sigma], slopes])
        return estimates, np.diag(np.concatenate([np.full(self.width, self.stride), [sigma], np.ones(len(slopes))]))


class _PositiveMeans(_Values):
    """The Weibull with the mean η, whose location is μ = log η − g(σ), with g = log Γ(1 + σ). So

    μ_η = 1/η        μ_ηη = −1/η²        μ_λ = −σg′        μ_λλ = −σg′ − σ²g″
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, columns: Floats, estimates: Floats):
        super().__init__(family, sample, design, columns, estimates)
        self.stride = float(np.average(self.eta, weights=sample.weight))

    def _means(self, parameters: Floats) -> Floats:
        return np.asarray(self.eta + self.stride * self.design.dot(parameters[: self.width]))

    def residuals(self, parameters: Floats, s: Floats) -> Floats:
        return (self.bounds.near - self.family.location(self._means(parameters), self.sigma / s)[0]) / self.sigma

    def unit(self, eta: Floats) -> Floats:
        return np.asarray(np.abs(self.eta / self.stride + eta))

    def predictor_derivatives(self, state: State) -> Floats:
        by_mu, by_scale, by_mu_mu, by_mu_scale, by_scale_scale = super().predictor_derivatives(state)
        sigma = self.sigma / state.terms[S]
        relative = self.stride / self._means(state.parameters)
        mu_eta = relative / self.sigma
        mu_scale = -sigma * special.digamma(1 + sigma) / self.sigma
        mu_scale_scale = mu_scale - sigma**2 * special.polygamma(1, 1 + sigma) / self.sigma
        mixed = by_mu_scale + by_mu_mu * mu_scale
        return np.array(
            [
                by_mu * mu_eta,
                by_scale + by_mu * mu_scale,
                (by_mu_mu * mu_eta - by_mu * relative) * mu_eta,
                mixed * mu_eta,
                by_scale_scale + (by_mu_scale + mixed) * mu_scale + by_mu * mu_scale_scale,
            ]
        )


class _Categories(VaryingLikelihood):
    """Ordered categories. The shape parameters are the gaps g, with z_g = s·near and w_g = s·span."""

    def __init__(self, family: Cumulative, sample: Sample, design: Design, columns: Floats, estimates: Floats):
        self.gaps = Gaps(family, sample)
        super().__init__(sample, design, self.gaps.near.shape[1], columns)
        self.distribution = family.distribution
        self.start = estimates

    def row_terms(self, parameters: Floats) -> Floats:
        gaps, codes = self.gaps, self.sample.brackets.codes
        s = self.inverse_scale(parameters)
        z = ((gaps.near @ parameters[self.shapes])[codes] - self.design.dot(parameters[: self.width])) * s
        w = (gaps.span @ parameters[self.shapes])[codes] * s
        terms = np.vstack([interval_terms(self.distribution, z + gaps.offset[codes], w + gaps.open[codes]), z, w, s])
        if (parameters[self.shapes] <= 0).any():
            terms[0] = -np.inf
        return terms

    def log_steps(self, parameters: Floats, step: Floats) -> Floats:
        return step[self.shapes] / parameters[self.shapes]

    def _slopes(self, state: State, rows: slice) -> tuple[Floats, Floats]:
        codes, s = self.sample.brackets.codes[rows], state.terms[S, rows, None]
        return s * self.gaps.near[codes], s * self.gaps.span[codes]

    def shape_scores(self, state: State, rows: slice) -> Floats:
        of_z, of_w = self._slopes(state, rows)
        return state.terms[1, rows, None] * of_z + state.terms[2, rows, None] * of_w

    def shape_derivatives(self, state: State, rows: slice) -> ShapeDerivatives:
        by_z, by_w, by_zz, by_zw, by_ww, z, w, s = state.terms[1:, rows, None]
        of_z, of_w = self._slopes(state, rows)
        first = by_z * of_z + by_w * of_w
        with_z, with_w = by_zz * of_z + by_zw * of_w, by_zw * of_z + by_ww * of_w
        weights = state.weights[rows, None]
        second = of_z.T @ (weights * with_z) + of_w.T @ (weights * with_w)
        return ShapeDerivatives(first, -s * with_z, -first - z * with_z - w * with_w, second)

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        return parameters, np.eye(len(parameters))
