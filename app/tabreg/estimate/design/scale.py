"""The design of `scale_terms`: the covariates w of log σ."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.design.model import Model


@dataclass(frozen=True)
class ScaleDesign:
    """log σᵢ = log σ + (wᵢ − w̄)′δ. As w̄ is the mean over all cases, σ is their geometric mean in any coding."""

    model: Model
    design: Design  # has the sample's rows
    centre: Floats  # w̄, without the intercept

    @classmethod
    def of(cls, model: Model, design: Design, counts: Floats) -> "ScaleDesign":
        return cls(model, design, design.transpose_dot(counts / counts.sum())[1:])

    @property
    def size(self) -> int:
        """The length of δ, which comes last among a fit's estimates."""
        return len(self.centre)

    @property
    def coded(self) -> Floats:
        """The matrix that gives the reported coefficients from δ, if σ is 1."""
        matrix = self.model.coding.matrix
        return matrix[:, 1:] - matrix[:, :1] * self.centre

    @cached_property
    def columns(self) -> Floats:
        return self.columns_of(self.design)

    def columns_of(self, design: Design) -> Floats:
        """w − w̄ for the rows of any design of this model."""
        slopes = [design.dot(unit) for unit in np.eye(self.model.size)[1:]]
        return np.reshape(slopes, (self.size, design.rows)).T - self.centre

    def take(self, rows: Codes) -> "ScaleDesign":
        return replace(self, design=self.design.take(rows))
