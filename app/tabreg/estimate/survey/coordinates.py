"""A declared model's parameters, as the custodian's side and the analyst's both understand them.

Estimates travel in reference coding, against each factor's first level. Matrices travel in coordinates in which X′WX
is the identity: those of Gram and Schmidt, taking the columns in that same order. Each side uses its own X′WX, which is
why a matrix tells nothing of the counts. Parameters that are not coefficients are left as they are.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.estimate.arrays import Floats, inverse_root
from tabreg.estimate.design.coding import Row, code
from tabreg.estimate.design.model import Model


@dataclass(frozen=True)
class Coordinates:
    """Two matrices that multiply a fit's own parameters."""

    labels: list[Row]
    to_reference: Floats
    to_whitened: Floats

    @classmethod
    def of(cls, model: Model, gram: Floats, order: list[Row] | None = None) -> Self:
        """`order` is that of the declared model, if this is to be matched with one."""
        coding = code(model.basis, FitRequest(coding="reference"), model.coding.counts, model.kept, model.null)
        root = inverse_root(gram)
        # As in R, a coefficient that is collinear with earlier ones is left out.
        rows = [row for row, estimable in zip(coding.rows, coding.estimable, strict=True) if estimable]
        if root is None or len(rows) != model.size:
            raise InputError("not_identified", "Its terms are too nearly collinear. Leave one out.")
        if order is not None and (set(order) != set(rows) or len(order) != model.size):
            raise InputError("not_identified", "The tables have lost a level that the declared model has.")
        labels = order or rows
        position = {row: at for at, row in enumerate(coding.rows)}
        to_reference = coding.matrix[[position[row] for row in labels]]
        upper = np.linalg.inv(root).T
        turn, triangle = np.linalg.qr(upper @ np.linalg.inv(to_reference))
        return cls(labels, to_reference, (turn * np.sign(triangle.diagonal())).T @ upper)

    def then(self, others: int, scale: "Coordinates | None") -> "Coordinates":
        """Followed by so many other parameters, and then by the slopes of the scale."""

        def joined(own: Floats, of_scale: Floats) -> Floats:
            return np.asarray(linalg.block_diag(own, np.eye(others), of_scale[1:, 1:]))

        scale = scale or Coordinates([], np.eye(1), np.eye(1))
        return Coordinates(
            self.labels, joined(self.to_reference, scale.to_reference), joined(self.to_whitened, scale.to_whitened)
        )
