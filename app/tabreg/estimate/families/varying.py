"""The likelihood of an interval whose location, scale and shape may all vary.

A row has the location μ = x′b, the log scale λ = w′δ, and an interval that starts at m and has the signed length l:

    z = (m − μ)·s        w = l·s        s = exp(−λ)

From the derivatives of ℓ in z and w, the chain rule gives

    ℓ_μ = −sℓ_z              ℓ_μμ = s²ℓ_zz              ℓ_μλ = s·(ℓ_z + zℓ_zz + wℓ_zw)
    ℓ_λ = −zℓ_z − wℓ_w       ℓ_λλ = −ℓ_λ + z²ℓ_zz + 2zwℓ_zw + w²ℓ_ww

The parameters are b, then any shape parameters θ, such as thresholds or a spline's, and then δ.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.engine import Likelihood, Scores, State, bordered
from tabreg.estimate.likelihood.sample import Sample

# The derivatives in θ take several figures for each row and parameter, so they are made for this many at a time,
# which stay in the processor's cache.
_BLOCK = 50_000
# With many parameters, fewer rows than this would spend their time adding up the blocks' matrices.
_FEWEST_ROWS = 2000
# A step of 1 in λ or in a log slope counts as this much movement, so that the engine's longest step changes them by 2.
_LOG_MOVEMENT = 10
# The rows of `State.terms` that follow the six of `interval_terms`.
Z, W, S = 6, 7, 8


@dataclass(frozen=True)
class ShapeDerivatives:
    """For some rows: ℓ_θ, ℓ_μθ and ℓ_λθ, each as (rows, shapes), and the weighted sum of ℓ_θθ."""

    first: Floats
    with_location: Floats
    with_scale: Floats
    second: Floats


class VaryingLikelihood(Likelihood):
    def __init__(self, sample: Sample, design: Design, shapes: int, scale_columns: Floats):
        super().__init__(sample, design)
        self.shapes = slice(self.width, self.width + shapes)
        self.scale_columns = scale_columns

    @abstractmethod
    def shape_scores(self, state: State, rows: slice) -> Floats:
        """ℓ_θ."""

    @abstractmethod
    def shape_derivatives(self, state: State, rows: slice) -> ShapeDerivatives: ...

    def interval_derivatives(self, state: State) -> Floats:
        """ℓ_z, ℓ_w, ℓ_zz, ℓ_zw and ℓ_ww."""
        return state.terms[1:Z]

    def inverse_scale(self, parameters: Floats) -> Floats:
        """s."""
        return np.exp(-self.scale_columns @ parameters[self.shapes.stop :])

    def predictor_derivatives(self, state: State) -> Floats:
        """ℓ_μ, ℓ_λ, ℓ_μμ, ℓ_μλ and ℓ_λλ."""
        by_z, by_w, by_zz, by_zw, by_ww = self.interval_derivatives(state)
        z, w, s = state.terms[Z:]
        by_scale = -z * by_z - w * by_w
        along_z, along_w = z * by_zz + w * by_zw, z * by_zw + w * by_ww
        return np.array(
            [-s * by_z, by_scale, s * s * by_zz, s * (by_z + along_z), z * along_z + w * along_w - by_scale]
        )

    def movement(self, parameters: Floats, step: Floats) -> float:
        eta = self.design.dot(parameters[: self.width])
        locations = np.abs(self.design.dot(step[: self.width])) / self.unit(eta)
        logs = np.append(self.scale_columns @ step[self.shapes.stop :], self.log_steps(parameters, step))
        return float(np.maximum(locations.max(), _LOG_MOVEMENT * np.abs(logs).max()))

    def log_steps(self, parameters: Floats, step: Floats) -> Floats:
        """The relative change in each shape parameter."""
        return step[self.shapes]

    def row_scores(self, state: State) -> Scores:
        by_location, by_scale = self.predictor_derivatives(state)[:2]
        by_shape = np.vstack([self.shape_scores(state, rows) for rows, _ in self.blocks])
        return Scores(self.design, by_location, np.hstack([by_shape, by_scale[:, None] * self.scale_columns]))

    def total_derivatives(self, state: State) -> tuple[Floats, Floats]:
        by_mu, by_scale, by_mu_mu, by_mu_scale, by_scale_scale = self.predictor_derivatives(state) * state.weights
        size = len(state.parameters) - self.width
        shapes = self.shapes.stop - self.width
        gradient, cross, corner = np.zeros(size), np.zeros((self.width, size)), np.zeros((size, size))
        for rows, design in self.blocks:
            weights, columns = state.weights[rows, None], self.scale_columns[rows]
            own = self.shape_derivatives(state, rows)
            gradient += np.append(weights.T @ own.first, by_scale[rows] @ columns)
            cross += design.cross(np.hstack([weights * own.with_location, by_mu_scale[rows, None] * columns]))
            corner[:shapes, :shapes] += own.second
            corner[shapes:] += columns.T @ np.hstack([weights * own.with_scale, by_scale_scale[rows, None] * columns])
        corner[:shapes, shapes:] = corner[shapes:, :shapes].T
        return np.append(self.design.transpose_dot(by_mu), gradient), bordered(
            self.design.gram(by_mu_mu), cross.T, corner
        )

    @cached_property
    def blocks(self) -> list[tuple[slice, Design]]:
        size = max(_BLOCK // (self.shapes.stop - self.width + self.scale_columns.shape[1]), _FEWEST_ROWS)
        positions = np.arange(len(self.sample))
        if len(positions) <= size:
            return [(slice(None), self.design)]
        blocks = [slice(start, start + size) for start in positions[::size]]
        return [(rows, self.design.take(positions[rows])) for rows in blocks]
