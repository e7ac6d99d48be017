"""A tabulation of the rows themselves, on which a declared model is fitted by its ordinary estimator."""

from dataclasses import dataclass, field

import numpy as np
from pydantic import PrivateAttr

from tabreg.documents.base import Notice
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.model import Model
from tabreg.estimate.postestimation.sandwich import Sandwich, unit_totals
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.survey.linearisation import Strata


@dataclass(frozen=True)
class Units:
    """Where each row of the table is in the design. The people of a row have one outcome, and so one score."""

    strata: Strata
    stratum: Codes
    psu: Codes | None  # None if each person is one
    squared_weights: Floats  # Σw² over a row's people

    def covariance(self, sandwich: Sandwich, rows: Codes) -> Floats:
        """Of a model on some of the table's rows."""
        stratum, scores = self.stratum[rows], sandwich.scores
        keys = [stratum] if self.psu is None else [stratum, self.psu[rows]]
        made = list(unit_totals(scores, sandwich.counts, keys))
        strata, totals = np.concatenate([keys[0] for keys, _ in made]), np.concatenate([each for _, each in made])
        if self.psu is not None:
            return sandwich.robust(self.strata.of_psus(strata, totals))
        squares = scores.outer(self.squared_weights[rows] * self.strata.factors(stratum))
        return sandwich.robust(self.strata.centred(squares, strata, totals))


class RowTable(Tabulation):
    """It never leaves the process that read the rows."""

    _units: Units | None = PrivateAttr(None)

    def in_units(self, units: Units) -> "RowTable":
        self._units = units
        return self

    @property
    def units(self) -> Units | None:
        return self._units


@dataclass(frozen=True)
class Estimation:
    """What a model hands over to be declared. Its estimates are the coefficients, its own, and then the scale's."""

    model: Model
    estimates: Floats
    variance: Variance
    gram: Floats  # X′WX
    scores: Floats  # for each row of the table, the derivative of its people's criterion by the linear predictor
    warnings: list[Notice]
    scale: tuple[Model, Floats] | None = None  # with its own X′WX
    labels: list[str] = field(default_factory=list)  # of the outcome, if the result needs them
    # For each row, its class if the model itself makes some, such as the cases at a Tobit limit.
    classes: Codes | None = None
    counts_events: bool = False  # whether the information is about the number of events, as a logit's is
