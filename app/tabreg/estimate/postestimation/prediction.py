"""Predictions and average marginal effects, with delta-method intervals.

A covariate's average marginal effect on a figure is the mean over all cases of its slope, or of its difference between
two levels, as in Stata's `margins, dydx`. The covariates that derive from it change with it, and the rest stay.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.likelihood import Estimate, LikelihoodRequest, MarginalEffect, Prediction, Probability, Quantile
from tabreg.estimate.arrays import Codes, Flags, Floats
from tabreg.estimate.design.changes import Changes
from tabreg.estimate.design.columns import FactorColumn
from tabreg.estimate.design.derived import Derivations, Values
from tabreg.estimate.design.matrix import Design, design_of
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.scale import ScaleDesign
from tabreg.estimate.families.responses import GINI, MEAN, NON_LIMIT, QUANTILES, Responder
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.inference import documents, not_estimable
from tabreg.estimate.postestimation.scale import at_unit_scale
from tabreg.estimate.postestimation.variance import ANY, Range, Variance

# Figures worked out at a time, which take 16 MB. Each has about ten working copies.
_BLOCK = 200_000
# A slope is a central difference over a step that moves no case's z by more than this, which leaves eight digits.
_STEP = 1e-4
# A row of X that is this far from the rows that were seen, in the basis's units, cannot be estimated.
_UNSEEN = 1e-7


class _Figures(TypedDict):
    mean: Estimate | None
    non_limit_probability: Estimate | None
    probabilities: list[Probability]


@dataclass(frozen=True)
class Predictor:
    request: LikelihoodRequest
    model: Model
    estimates: Floats
    variance: Variance
    responder: Responder
    clock: Clock
    warnings: list[Notice]
    scale: ScaleDesign | None = None

    @classmethod
    def of(cls, problem: FitProblem, estimates: Floats, variance: Variance, responder: Responder) -> "Predictor":
        return cls(
            problem.request,
            problem.model,
            estimates,
            variance,
            responder,
            problem.clock,
            problem.warnings,
            problem.scale,
        )

    @property
    def coefficients(self) -> Floats:
        return self.estimates[: self.model.size]

    @property
    def scale_slopes(self) -> Floats:
        return self.estimates[len(self.estimates) - (self.scale.size if self.scale else 0) :]

    @property
    def models(self) -> list[Model]:
        """That of the location, and any of the scale."""
        return [self.model] if self.scale is None else [self.model, self.scale.model]

    @property
    def first_bracket(self) -> int:
        return QUANTILES + len(self.responder.quantiles)

    @property
    def figures(self) -> int:
        return self.first_bracket + len(self.responder.scheme.labels)

    def points(self, warnings: list[Notice]) -> tuple[Floats, Floats, Flags]:
        """For the points of `predict`: the design's rows, the scale's columns, and which the data can estimate."""
        # A point may name a power that only the other model has.
        names = [name for model in self.models for name in model.names]
        rows, estimable = replace(self.model, names=names).rows_at(self.request.predict, warnings)
        if self.scale is None:
            return rows, rows[:, :0], estimable
        columns, known = replace(self.scale.model, names=names).rows_at(self.request.predict)
        return rows, columns[:, 1:] - self.scale.centre, estimable & known

    def predictions(self, intercept: Floats | None = None) -> list[Prediction]:
        """An ordinal fit gives the combination of coefficients that its reported linear predictor leaves out."""
        if not self.request.predict:
            return []
        self._require_size(len(self.request.predict))
        rows, scale_columns, estimable = self.points(self.warnings)
        self.warnings.extend(not_estimable("predict", estimable))
        reported = self
        if intercept is not None:
            estimates, variance = at_unit_scale(self.scale, self.estimates, self.variance)
            reported = replace(self, estimates=estimates, variance=variance)
        weights = rows if intercept is None else rows - intercept
        etas = np.where(estimable, weights @ reported.coefficients, np.nan)
        linear = documents(Estimate, **reported._intervals(etas, weights, ANY))
        low, high = self._ranges()
        results = []
        for row, scale_row, known, eta in zip(rows, scale_columns, estimable, linear, strict=True):
            self.clock.check()
            ratio = np.exp([scale_row @ self.scale_slopes])
            response = self.responder(np.array([row @ self.coefficients]), np.ones(1), slice(0, 1), ratio)
            gradients = np.hstack([response.by_eta * row, response.by_ancillary, response.by_log_scale * scale_row])
            columns = self._intervals(response.values * (1 if known else np.nan), gradients, (low, high))
            own = {name: column[QUANTILES : self.first_bracket] for name, column in columns.items()}
            quantiles = documents(Quantile, probability=self.responder.quantiles, **own)
            (gini,) = documents(Estimate, **{name: column[GINI : GINI + 1] for name, column in columns.items()})
            figures = self._figures(columns, known)
            results.append(
                Prediction(
                    linear_predictor=eta, quantiles=quantiles, gini=None if gini.estimate is None else gini, **figures
                )
            )
        return results

    def marginal_effects(self, problem: FitProblem) -> list[MarginalEffect]:
        if not self.request.marginal_effects:
            return []
        covariates: dict[str, Values] = {}
        for model, design in zip(self.models, self._designs(problem), strict=True):
            factors = model.basis.factors
            covariates |= {name: FactorColumn(factors[name].levels, design.codes[name]) for name in factors}
            covariates |= design.values
        self._require_size(
            sum(len(each.levels) if isinstance(each, FactorColumn) else 1 for each in covariates.values())
        )
        derivations = Derivations(
            {name: rule for model in self.models for name, rule in model.derivations.rules.items()},
            tuple(name for model in self.models for name in model.derivations.made),
        )
        changes = Changes(problem.tabulation, problem.sample.rows, derivations, covariates)
        causes = changes.causes()
        if traced := [name for name in changes.covariates if name not in (*causes, *derivations.made)]:
            message = f"The effect of {listed(traced)} is part of that of the covariate that it derives from."
            self._warn("derived_covariates", message)
        low, high = self._ranges()
        results = []
        for cause in causes:
            if obstacle := changes.obstacle(cause):
                self._warn("not_estimable", f"A marginal effect is null, because {obstacle}.")
            for level, against, change in self._effects(problem, changes, cause, withheld=obstacle is not None):
                known = not np.isnan(change[:, 0]).all()
                if not known and not obstacle:
                    message = "Some marginal effects are null, as they need cells that the data cannot estimate."
                    self._warn("not_estimable", message)
                columns = self._intervals(
                    change[:, 0], change[:, 1:], ANY if level is None else (low - high, high - low)
                )
                results.append(
                    MarginalEffect(term=cause, level=level, against=against, **self._figures(columns, known))
                )
        return results

    def _warn(self, code: str, message: str) -> None:
        if (notice := Notice(code=code, message=message)) not in self.warnings:
            self.warnings.append(notice)

    def _require_size(self, entries: int) -> None:
        size = entries * max(10 * self.figures, self.model.size / 10)
        advice = "Ask for fewer predictions, quantiles or brackets at a time."
        self.clock.limits.require("max_cells", size, "The answer would be too large", advice)

    def _ranges(self) -> Floats:
        """As (2, figures). All but the mean and the quantiles are probabilities."""
        ranges = np.tile([[0.0], [1.0]], self.figures)
        ranges[:, MEAN] = self.responder.mean_range
        ranges[:, QUANTILES : self.first_bracket] = np.array(self.responder.quantile_range)[:, None]
        return ranges

    def _effects(
        self, problem: FitProblem, changes: Changes, cause: str, withheld: bool
    ) -> Iterator[tuple[str | None, str | None, Floats]]:
        """For each level against another, or for a slope: the effect on the figures' means, beside its gradient."""
        values = changes.values(cause)
        unknown = np.full((self.figures, 1 + len(self.estimates)), np.nan)
        if not isinstance(values, FactorColumn):
            yield None, None, unknown if withheld else self._slope(problem, changes, cause)
            return

        def at(level: str) -> Floats:
            moved = None if withheld else changes.at_level(cause, level)
            return unknown if moved is None else self._average(problem, self._moved(problem, *moved))

        against = self.request.reference.get(cause, values.levels[0])
        against = against if against in values.levels else values.levels[0]
        base = at(against)
        yield from ((level, against, at(level) - base) for level in values.levels if level != against)

    def _designs(self, problem: FitProblem) -> list[Design]:
        return [problem.design] if self.scale is None else [problem.design, self.scale.design]

    def _moved(self, problem: FitProblem, codes: dict[str, Codes], values: dict[str, Floats]) -> list[Design]:
        return [
            design_of(model.basis, design.codes | codes, design.values | values, design.rows, design.kept)
            for model, design in zip(self.models, self._designs(problem), strict=True)
        ]

    def _scale_columns(self, designs: list[Design]) -> Floats:
        return np.zeros((1, 0)) if self.scale is None else self.scale.columns_of(designs[1])

    def _slope(self, problem: FitProblem, changes: Changes, cause: str) -> Floats:
        values, slopes = np.asarray(changes.values(cause)), changes.slopes(cause)

        def moved(by: float) -> list[Design]:
            return self._moved(
                problem, {}, {name: np.asarray(changes.values(name)) + by * slopes[name] for name in slopes}
            )

        spread = float(values.std()) or 1.0
        reach = spread / self._reach(problem, moved(spread))
        # A power of two keeps the sums exact, if it is above the values' last digits.
        step = float(2.0 ** np.round(np.log2(max(reach * _STEP, 64 * np.spacing(np.abs(values).max())))))
        return np.asarray((self._average(problem, moved(step)) - self._average(problem, moved(-step))) / (2 * step))

    def _reach(self, problem: FitProblem, moved: list[Design]) -> float:
        """The most that any row's z or log σ changes, or 1."""
        eta = np.append(problem.design.dot(self.coefficients), moved[0].dot(self.coefficients))
        before, after = problem.family.standard_eta(eta, self.estimates[self.model.size :]).reshape(2, -1)
        logs = (self._scale_columns(moved) - self._scale_columns(self._designs(problem))) @ self.scale_slopes
        changes = np.append((after - before) / problem.scale_ratios(self.estimates), logs)
        return float(np.fmax.reduce(np.abs(changes), initial=1.0))

    def _average(self, problem: FitProblem, designs: list[Design]) -> Floats:
        weights = problem.sample.count / problem.sample.n
        block = _BLOCK // self.figures
        total = np.zeros((self.figures, 1 + len(self.estimates)))
        for start in range(0, len(weights), block):
            self.clock.check()
            rows = slice(start, min(start + block, len(weights)))
            parts = [design.take(np.arange(rows.start, rows.stop)) for design in designs]
            columns = self._scale_columns(parts)
            ratios = np.exp(columns @ self.scale_slopes)
            response = self.responder(parts[0].dot(self.coefficients), weights[rows], rows, ratios)
            by_scale = response.by_log_scale[:, : len(columns)] @ columns
            by_coefficients = parts[0].cross(response.by_eta.T).T
            total += np.column_stack([response.values, by_coefficients, response.by_ancillary, by_scale])
        # With collinear columns, the data may not fix the linear predictor of a row that was never seen.
        unknown = any(
            np.abs(design.whole().dot(direction)).max() > _UNSEEN
            for model, design in zip(self.models, designs, strict=True)
            for direction in model.null.T
        )
        return total * np.nan if unknown else total

    def _intervals(self, values: Floats, gradients: Floats, within: Range) -> dict[str, Floats]:
        columns = self.variance.interval(values, gradients, self.request.confidence, within)
        if self.variance.kind != "classical" and (np.isfinite(values) & np.isnan(columns["std_error"])).any():
            message = f"The {self.variance.kind} errors of some predictions or effects are 0 by construction, so null."
            self._warn("zero_std_error", message)
        return columns

    def _figures(self, columns: dict[str, Floats], known: bool) -> _Figures:
        first = documents(Estimate, **{name: column[:QUANTILES] for name, column in columns.items()})
        mean, non_limit = (first[at] if first[at].estimate is not None else None for at in (MEAN, NON_LIMIT))
        if known and mean is None and self.responder.scheme.has_bounds:
            message = (
                "A predicted mean or its marginal effect is null. A log-logistic mean is infinite for σ of 1 or more, "
                "and so is that of a Pareto tail whose index is 1 or less. A linear Weibull mean must be above 0, and "
                "Tobit limits that differ by row must be given."
            )
            self._warn("no_mean", message)
        shares = {name: column[self.first_bracket :] for name, column in columns.items()}
        probabilities = documents(Probability, bracket=self.responder.scheme.labels, **shares)
        return _Figures(mean=mean, non_limit_probability=non_limit, probabilities=probabilities)
