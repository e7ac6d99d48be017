"""A reconstruction, as the engine and the results see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from tabreg.documents.likelihood import GoodnessOfFit, Reconstruction
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Floats, independent_columns, sums
from tabreg.estimate.likelihood.engine import Clock, Optimum, solve_positive
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.likelihood.origin import Uncertainty
from tabreg.estimate.models.reconstruction.influence import (
    MainEffects,
    backfit,
    bracket_influence,
    cell_design,
    total_influence,
)
from tabreg.estimate.models.reconstruction.joint import Joint
from tabreg.estimate.models.reconstruction.settling import probabilities, settle
from tabreg.estimate.models.reconstruction.stated import Stated
from tabreg.estimate.postestimation.goodness import SMALL_EXPECTED
from tabreg.estimate.postestimation.inference import finite

# The influence takes a figure for each cell and parameter. So many of those cost about as much as a table's row.
_FIGURES_PER_ROW = 20
# The errors are those that the rows would give, until the tables' own variance is this many times theirs. At that
# point a 95% interval still covers 93.8%.
_SLIGHT_LOSS = 1.1


@dataclass
class TwoWayOrigin:
    """The tabulation's first rows are those of `joint`."""

    tables: Tables
    stated: Stated
    joint: Joint
    measured_gap: float | None
    clock: Clock
    sensitivity: float = 0.0  # as in `Reconstruction`

    @cached_property
    def _effects(self) -> MainEffects:
        return MainEffects(self.joint.population, self.stated.covariates, self.clock)

    def settled(self, family: Family, optimum: Optimum) -> Optimum:
        """Poisson's likelihood sees the outcome only through X′y, which is right from the start."""
        if not self._has_brackets:
            return optimum
        found = settle(self.joint, self.stated.brackets, family, optimum, self.clock)
        jacobian = found.likelihood.estimates(found.state.parameters)[1][1 : found.likelihood.width]
        errors = np.sqrt(np.einsum("ij,ji->i", jacobian, solve_positive(found.information, jacobian.T)))
        moves = np.abs(found.coefficients - optimum.coefficients)[1:] / errors
        self.sensitivity = max(self.sensitivity, float(np.nanmax(moves, initial=0)))
        return found

    @property
    def _has_brackets(self) -> bool:
        return self.stated.brackets > 1

    def uncertainty(self, optimum: Optimum) -> Uncertainty:
        population, stated, likelihood = self.joint.population, self.stated, optimum.likelihood
        sample, scores, size = likelihood.sample, likelihood.scores(optimum.state), len(optimum.estimates)
        figures = len(population.weights) * size / _FIGURES_PER_ROW
        self.clock.limits.require("max_cells", figures, "The tables are too large", "Use fewer terms, or merge levels.")
        cells, brackets = self.joint.cells[sample.rows], self.joint.brackets[sample.rows]
        if self._has_brackets:
            found = bracket_influence(self._effects, scores, sample.count, cells, brackets, stated.brackets, self.clock)
        else:
            found = total_influence(self._effects, scores, sample.lower - scores.by_eta, cells)
        by_crosstab, residuals = backfit(found.by_cell, population, stated.covariates, self.clock)
        # Two factors' table is their whole distribution, and one factor's tables are all that there is to know.
        residuals *= len(stated.factors) > 2
        known = optimum.information - found.lost * (len(stated.factors) > 1)
        information = _credited(optimum.information, known, residuals.T @ (population.weights[:, None] * residuals))
        carry = solve_positive(known, information).T
        moves = residuals @ carry.T * (np.sqrt(1 - population.inclusion) * population.weights)[:, None]
        if stated.errors.cause is None:
            return Uncertainty(information, moves.T @ moves, None, None)
        # The totals X′1 are margins. So is a lone factor's u, which has no cross-tabulation to follow.
        x = cell_design(scores, cells, len(population.weights))
        by_margin = self._effects.regress(np.hstack([found.by_cell * (not by_crosstab), x]), cells)
        wider = ((0, 0), (0, 0), (0, x.shape[1]))
        slopes = stated.slopes(
            {pair: np.pad(each, wider) for pair, each in by_crosstab.items()},
            [np.pad(each, wider) for each in found.by_level],
        )
        for factor, table in zip(stated.factors, by_margin, strict=True):
            slopes.margins[factor.name] = slopes.margins.get(factor.name, 0) + table.T
        carry = linalg.block_diag(carry, np.eye(x.shape[1]))
        noise = carry @ stated.errors.covariance(slopes) @ carry.T
        return Uncertainty(information, moves.T @ moves, stated.errors.cause, noise)

    def tested(self, goodness: GoodnessOfFit, optimum: Optimum) -> GoodnessOfFit:
        """The raked counts differ from the model's only as far as the outcome's tables make them.

        So Pearson's statistic between the two is that of the tables, on their number of free counts less the
        parameters. With two brackets, or a Poisson outcome, none is left.
        """
        sample, stated = optimum.likelihood.sample, self.stated
        cells = self.joint.cells[sample.rows]
        weights = sums(cells, sample.count, len(self.joint.population.weights))
        levels = int(independent_columns(self._effects.design.gram(weights)).sum())
        filled = len(np.unique(self.joint.brackets[sample.rows]))
        df = round(levels * (filled - 1) - optimum.degrees_of_freedom)
        figures: dict[str, object] = dict.fromkeys(("pearson", "deviance", "df", "p_value"))
        if df > 0 and stated.errors.cause is None and stated.errors.tables.design is None:
            ratios = sample.count / (weights[cells] * probabilities(optimum))
            pearson = max(float(sample.count @ (ratios - 1)), 0)
            deviance = max(2 * float(special.xlogy(sample.count, ratios).sum()), 0)
            p_value = finite(special.chdtrc(df, pearson))
            figures = {"pearson": finite(pearson), "deviance": finite(deviance), "df": df, "p_value": p_value}
        small = float(np.mean(_expected(stated) < SMALL_EXPECTED))
        grouping = {"groups": levels, "grouped_by": "two_way_tables", "small_expected_share": small}
        return goodness.model_copy(update=figures | grouping)

    def description(self) -> Reconstruction | None:
        if len(self.stated.factors) < 2:
            return None
        population = self.joint.population
        return Reconstruction(
            cells=len(population.weights),
            sampled=population.is_sampled,
            sensitivity=self.sensitivity,
            measured_gap=self.measured_gap,
        )


def _credited(of_rows: Floats, known: Floats, unseen: Floats) -> Floats:
    """The information to credit: that of the rows, less any loss beyond the slight.

    The estimates have the covariance V = K⁻¹ + K⁻¹UK⁻¹, for the information K that is `known` and the `unseen` U. Its
    eigenvalues against the rows' covariance say how much is lost in each direction.
    """
    scale = np.abs(of_rows.diagonal()) ** -0.5
    of_rows, known, unseen = (each * scale * scale[:, None] for each in (of_rows, known, unseen))
    sizes, axes = np.linalg.eigh(of_rows)
    root = axes * np.sqrt(np.abs(sizes))
    spread = solve_positive(known, root)
    losses, directions = np.linalg.eigh(spread.T @ root + spread.T @ unseen @ spread)
    root = root @ directions / np.sqrt(np.maximum(losses / _SLIGHT_LOSS, 1)) / scale[:, None]
    return np.asarray(root @ root.T)


def _expected(stated: Stated) -> Floats:
    """The counts of the outcome's tables if it were independent of each factor."""
    levels, brackets = np.concatenate(stated.covariates.margins), stated.outcome[0].sum(axis=0)
    return np.outer(levels[levels > 0], brackets[brackets > 0]) / float(stated.covariates.margins[0].sum())
