"""The penalised likelihood of a free F.

An interval from z to z + w is the interval of the normal from u = h(z) to u + v = h(z + w). With p = h′(z),
e = h′(z + w) and d = e − p, the chain rule from `interval_terms` in (u, v) is

    ℓ_z = pℓ_u + dℓ_v      ℓ_zz = p²ℓ_uu + 2pdℓ_uv + d²ℓ_vv + h″(z)·(ℓ_u − ℓ_v) + h″(z + w)·ℓ_v
    ℓ_w = eℓ_v             ℓ_zw = e·(pℓ_uv + dℓ_vv) + h″(z + w)·ℓ_v        ℓ_ww = e²ℓ_vv + h″(z + w)·ℓ_v

and u and v are linear in aⱼ = exp γⱼ. The penalty is k·Σ(γⱼ₊₁ − γⱼ)²/2, for a smoothing weight k, as in Pya and Wood
(2015, Statistics and Computing 25, 543–559).

The two shape parameters after γ are the logs of the factors by which the tails' rates differ from their estimates. No
bracket bears on them. They have only a normal prior, which takes the doubt about the tails into every interval.
"""

from dataclasses import dataclass, replace

import numpy as np

from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.free.spline import MonotoneSpline
from tabreg.estimate.families.latent import Ends, LatentFamily
from tabreg.estimate.families.location_scale import Bounds, LocationScale
from tabreg.estimate.families.varying import S, ShapeDerivatives, VaryingLikelihood, W, Z
from tabreg.estimate.likelihood.distributions import FAR, NORMAL
from tabreg.estimate.likelihood.engine import Optimum, Scores, State, solve_positive
from tabreg.estimate.likelihood.interval import interval_terms
from tabreg.estimate.likelihood.sample import Sample

NORMAL_IQR = 1.3489795003921634
# The prior standard deviation of the log of a tail's rate.
TAIL_DOUBT = 0.25
# An exact value, or a narrower bracket, is widened to this share of the body's spread. Its probability over its width
# is then the density to seven digits, and v keeps twelve.
_LEAST_WIDTH = 1e-3


@dataclass(frozen=True)
class FreeShape(LatentFamily):
    """Its ancillary parameters are γ, the two of the tails, and the δ of any `scale_columns`."""

    base: LocationScale  # the normal of the same form
    sigma: float
    spline: MonotoneSpline
    scale_columns: Floats
    smoothing: float = 0.0
    distribution = NORMAL

    @property
    def shapes(self) -> int:
        return self.spline.size + 2

    def ends(self, sample: Sample) -> Ends:
        return self.base.ends(sample)

    def end_slopes(self, ends: Floats, ancillary: int) -> Floats:
        return self.base.end_slopes(ends, ancillary)

    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        """On the scale of h, where the distribution is normal."""
        ratios = np.exp(self.scale_columns @ ancillary[self.shapes :])
        ends, shifts = self.base.standardise(cuts, eta, np.array([self.sigma]))
        scores = self.spline.curve(np.exp(ancillary[: self.spline.size]), (ends[:, None] - shifts) / ratios)
        return np.clip(scores, -FAR, FAR) + shifts, shifts

    def standard_eta(self, eta: Floats, ancillary: Floats) -> Floats:
        return eta / self.sigma

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """The normal."""
        normal = self.base.guess(sample, design, larger)
        slopes = np.full(self.spline.size, np.log(self.sigma / normal[-1]))
        return np.concatenate([normal[:-1], slopes, np.zeros(2 + self.scale_columns.shape[1])])

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> "FreeLikelihood":
        return FreeLikelihood(self, sample, design, estimates)

    def is_inside(self, ancillary: Floats) -> bool:
        return True


class FreeLikelihood(VaryingLikelihood):
    """b is the change from the first estimates, in units of σ. The terms are those of the interval in (u, v)."""

    def __init__(self, family: FreeShape, sample: Sample, design: Design, estimates: Floats):
        super().__init__(sample, design, family.shapes, family.scale_columns)
        self.spline = family.spline
        self.sigma = family.sigma
        self.log_slopes = slice(self.width, self.width + self.spline.size)
        self.origin = estimates[: self.width]
        self.start = np.append(np.zeros(self.width), estimates[self.width :])
        eta = design.dot(self.origin)
        self.bounds = bounds = Bounds(family.base, sample, eta, self.sigma)
        self.residual = (bounds.near - eta) / self.sigma
        least = _LEAST_WIDTH * self.spline.unit
        self.narrow = narrow = np.flatnonzero((bounds.open == 0) & (np.abs(bounds.span) < least))
        self.residual[narrow] += (bounds.span[narrow] - least) / 2
        # What a narrow row's log-probability lacks: the log of its true width, or of dz/dy for a density.
        widths = np.log(np.abs(bounds.span))
        widths[bounds.exact] = -bounds.log_jacobian
        self.narrowing = widths[narrow] - np.log(least)
        bounds.span[narrow] = least
        self.smoothing = family.smoothing
        differences = np.diff(np.eye(self.spline.size), axis=0)
        self._roughness = differences.T @ differences

    @property
    def precision(self) -> Floats:
        """The matrix P of the penalty θ′Pθ/2, for the shape parameters."""
        precision = np.eye(self.spline.size + 2) / TAIL_DOUBT**2
        precision[:-2, :-2] = self.smoothing * self._roughness
        return precision

    def penalty(self, parameters: Floats) -> float:
        steps, tails = np.diff(parameters[self.log_slopes]), parameters[self.shapes][-2:] / TAIL_DOUBT
        return float(self.smoothing * (steps @ steps) + tails @ tails) / 2

    def at(self, parameters: Floats) -> State:
        state = super().at(parameters)
        return replace(state, value=state.value - self.penalty(parameters))

    def derivatives(self, state: State) -> tuple[Floats, Floats]:
        return self.penalised(state, *super().derivatives(state))

    def penalised(self, state: State, gradient: Floats, information: Floats) -> tuple[Floats, Floats]:
        precision, shapes = self.precision, state.parameters[self.shapes].copy()
        # P ignores the level of γ, but would multiply its rounding error.
        shapes[:-2] -= shapes[0]
        gradient, information = gradient.copy(), information.copy()
        gradient[self.shapes] -= precision @ shapes
        information[self.shapes, self.shapes] += precision
        return gradient, information

    def gauss_newton(self, state: State) -> tuple[Floats, Floats]:
        """The gradient, and the information without the terms in ℓ_u and ℓ_v. Neither has the penalty.

        Those terms have the mean 0, and the rest is never negative. With U and V the gradients of u and v, and
        r = ℓ_uv/ℓ_vv, it is −ℓ_vv·(V + rU)(V + rU)′ − (ℓ_uu − rℓ_uv)·UU′.
        """
        size, slopes = len(state.parameters), np.exp(state.parameters[self.log_slopes])
        gradient, information = np.zeros(size), np.zeros((size, size))
        for rows, design in self.blocks:
            by_u, by_v, by_uu, by_uv, by_vv = state.terms[1:Z, rows] * state.weights[rows]
            ends = self.ends(state, rows)
            # Each end's h, by η and then by the ancillary parameters.
            steepness = -self.spline.curve(slopes, ends, 1)[..., None]
            by_scale = steepness * ends[..., None] * self.scale_columns[rows]
            by_shape = [self.spline.integrals(ends) * slopes, np.zeros((*ends.shape, 2))]
            of_u, of_v = np.concatenate([steepness * state.terms[S, rows, None], *by_shape, by_scale], axis=2)
            of_v -= of_u
            gradient[: self.width] += design.transpose_dot(by_u * of_u[:, 0] + by_v * of_v[:, 0])
            gradient[self.width :] += by_u @ of_u[:, 1:] + by_v @ of_v[:, 1:]
            ratio = np.divide(by_uv, by_vv, out=np.zeros(len(by_uv)), where=by_vv != 0)
            for part, weights in ((of_v + ratio[:, None] * of_u, by_vv), (of_u, by_uu - ratio * by_uv)):
                information -= Scores(design, part[:, 0], part[:, 1:]).outer(weights)
        return gradient, information

    def degrees_of_freedom(self, state: State) -> float:
        """tr[(H + P)⁻¹H], with H from `gauss_newton`."""
        gradient, information = self.gauss_newton(state)
        return float(np.trace(solve_positive(self.penalised(state, gradient, information)[1], information)))

    def row_terms(self, parameters: Floats) -> Floats:
        bounds, s = self.bounds, self.inverse_scale(parameters)
        z, w = (self.residual - self.design.dot(parameters[: self.width])) * s, bounds.span * s
        near, far = self.spline.curve(np.exp(parameters[self.log_slopes]), np.array([z, z + w]))
        terms = np.vstack([interval_terms(NORMAL, near, far - near + bounds.open), z, w, s])
        terms[0, self.narrow] += self.narrowing
        return terms

    def ends(self, state: State, rows: slice = slice(None)) -> Floats:
        """The z of each row's two ends. An open bracket has its one end twice."""
        z = state.terms[Z, rows]
        return np.array([z, z + state.terms[W, rows]])

    def interval_derivatives(self, state: State) -> Floats:
        by_u, by_v, by_uu, by_uv, by_vv = state.terms[1:Z]
        slopes, ends = np.exp(state.parameters[self.log_slopes]), self.ends(state)
        p, e = self.spline.curve(slopes, ends, 1)
        near_bend, far_bend = self.spline.curve(slopes, ends, 2)
        d = e - p
        along_u, along_v = p * by_uu + d * by_uv, p * by_uv + d * by_vv
        by_zz = p * along_u + d * along_v + near_bend * by_u + (far_bend - near_bend) * by_v
        return np.array(
            [p * by_u + d * by_v, e * by_v, by_zz, e * along_v + far_bend * by_v, e * e * by_vv + far_bend * by_v]
        )

    def _parts(self, state: State, basis: Floats) -> tuple[Floats, Floats]:
        """The derivatives in θ of a function of z at the near end, and of its change to the far end."""
        parts = np.zeros((*basis.shape[:2], self.spline.size + 2))
        np.multiply(basis, np.exp(state.parameters[self.log_slopes]), out=parts[..., :-2])
        return parts[0], parts[1] - parts[0]

    def shape_scores(self, state: State, rows: slice) -> Floats:
        of_u, of_v = self._parts(state, self.spline.integrals(self.ends(state, rows)))
        return state.terms[1, rows, None] * of_u + state.terms[2, rows, None] * of_v

    def shape_derivatives(self, state: State, rows: slice) -> ShapeDerivatives:
        by_u, by_v, by_uu, by_uv, by_vv, z, w, s = state.terms[1:, rows, None]
        ends, weights = self.ends(state, rows), state.weights[rows, None]
        of_u, of_v = self._parts(state, self.spline.integrals(ends))
        of_p, of_d = self._parts(state, self.spline.integrals(ends, 1))
        p, d = of_p.sum(axis=1, keepdims=True), of_d.sum(axis=1, keepdims=True)
        first = by_u * of_u + by_v * of_v
        with_u, with_v = by_uu * of_u + by_uv * of_v, by_uv * of_u + by_vv * of_v
        with_z = p * with_u + d * with_v + by_u * of_p + by_v * of_d
        with_w = (p + d) * with_v + by_v * (of_p + of_d)
        second = of_u.T @ (weights * with_u) + of_v.T @ (weights * with_v) + np.diag(weights[:, 0] @ first)
        return ShapeDerivatives(first, -s * with_z, -z * with_z - w * with_w, second)

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        units = np.where(np.arange(len(parameters)) < self.width, self.sigma, 1.0)
        estimates = units * parameters
        estimates[: self.width] += self.origin
        return estimates, np.diag(units)
